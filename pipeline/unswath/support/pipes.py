"""A command whose reader has gone, as under `| head`, goes on and ends as it would have."""

import io
import sys
from typing import Any


class _Outlet(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except ConnectionError:
            return memoryview(data).nbytes


def outlive_readers() -> None:
    """From now on, what cannot reach standard output or standard error is dropped."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and not stream.isatty():
            outlet = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
            text = io.TextIOWrapper(outlet, stream.encoding, stream.errors, line_buffering=True)
            setattr(sys, name, text)
