"""From patterns and lists to the inputs that they stand for."""

import glob
import os
from collections.abc import Iterator
from typing import Any

from unswath.errors import UnswathError
from unswath.ingest.sources.addresses import address_of, paired
from unswath.support.text import is_url


def inputs_of(given: Any) -> list[Any]:
    """Each granule once, in the order given. A pattern's files come in the order of their names."""
    is_several = isinstance(given, list | tuple | Iterator) and not hasattr(given, "read")
    sources: dict[str | int, Any] = {}
    for item in given if is_several else [given]:
        address = address_of(item)
        if address is None or is_url(address):
            sources.setdefault(address or id(item), item)
        else:
            for path in matching_files(address):
                sources.setdefault(os.path.realpath(os.path.expanduser(path)), path)
    if not sources:
        raise UnswathError("there is no input to open: the list is empty.")
    return paired(list(sources.values()))


def matching_files(text: str) -> list[str]:
    """A file's own name is no pattern, whatever it holds."""
    pattern = os.path.expanduser(text)
    if os.path.exists(pattern) or not any(mark in pattern for mark in "*?["):
        return [text]
    if not (names := sorted(glob.glob(pattern, recursive=True))):
        raise UnswathError(f"no file matches {text}")
    return names
