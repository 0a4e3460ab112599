"""The bytes of an open file, from their start."""

import copy
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from unswath.errors import UnswathError

# Threads that share an open file share its position. Different files seldom share a lock.
_LOCKS = [threading.RLock() for _ in range(61)]


@contextmanager
def open_stream(source: Any) -> Iterator[Any]:
    """Something to `read` from. A caller's own file stays open, and at the place where it was."""
    # An fsspec OpenFile is copied, because it keeps count of what it opens.
    opened = _borrow(source) if hasattr(source, "read") else copy.copy(source)
    with opened as stream:
        yield stream


def is_stream(source: Any) -> bool:
    """Whether an object is an open file, or fsspec's promise of one."""
    return hasattr(source, "read") or (hasattr(source, "fs") and hasattr(source, "__enter__"))


@contextmanager
def plain_errors() -> Iterator[None]:
    """Each file system raises errors of its own, and all of them mean the same to the user."""
    try:
        yield
    except (UnswathError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:
        detail = str(error).partition("\n")[0] or type(error).__name__
        raise UnswathError(f"it cannot be read ({detail.rstrip('.')}).") from None


@contextmanager
def _borrow(file: Any) -> Iterator[Any]:
    if getattr(file, "closed", False):
        raise UnswathError("the file is closed. Pass it while it is open.")
    with _LOCKS[id(file) % len(_LOCKS)]:
        # The bytes under a text file are right whatever encoding it was opened with.
        raw = file.buffer if isinstance(file, io.TextIOWrapper) else file
        if not (hasattr(raw, "seekable") and raw.seekable()):
            yield raw
            return
        place = raw.tell()
        raw.seek(0)
        try:
            yield raw
        finally:
            raw.seek(place)
