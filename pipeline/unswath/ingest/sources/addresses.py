"""What an input is called, where it lies, and what lies beside it."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from unswath.errors import UnswathError, without_secrets
from unswath.ingest.sources import transfer
from unswath.support.text import is_url, is_web

if TYPE_CHECKING:
    import xarray as xr

Source: TypeAlias = (
    "str | os.PathLike | IO | xr.Dataset | xr.DataArray | xr.DataTree | Sequence[Source]"
)

# NOAA names a granule's two files alike, from the spacecraft to the time at which it starts.
_ATMS_FILE = re.compile(r"(?:^|[/\\])(SATMS|GATMO)(_[^_/\\]+_d\d{8}_t\d+_)[^/\\]*$")


def paired(sources: Sequence[Any]) -> list[Any]:
    """The inputs, with each ATMS granule's files as one input, wherever each of them lies.

    >>> paired(["geo/GATMO_j01_d20240101_t0001_e.h5", "sdr/SATMS_j01_d20240101_t0001_e.h5", "a.nc"])
    [('sdr/SATMS_j01_d20240101_t0001_e.h5', 'geo/GATMO_j01_d20240101_t0001_e.h5'), 'a.nc']
    """
    names = [_ATMS_FILE.search(label_of(source)) for source in sources]
    positions: dict[str, list[Any]] = {name[2]: [] for name in names if name and name[1] == "SATMS"}
    inputs = []
    for source, name in zip(sources, names, strict=True):
        if name and name[1] == "GATMO" and name[2] in positions:
            positions[name[2]].append(source)
        else:
            inputs.append((source, positions.get(name[2], []) if name else []))
    # Of two processings, the later is tried first.
    return [
        (source, *sorted(others, key=label_of, reverse=True)) if others else source
        for source, others in inputs
    ]


def files_of(source: Source) -> list[Any]:
    """The input itself, followed by any files that were given for its positions."""
    if not isinstance(source, list | tuple):
        return [source]
    if len(inputs := paired(source)) != 1:
        raise UnswathError(
            "several files are one input only if they are the SATMS and GATMO of one granule. "
            "Open each granule by itself, or all of them with open_swaths."
        )
    return list(inputs[0]) if isinstance(inputs[0], tuple) else inputs


def address_of(source: Any) -> str | None:
    """The path or URL that a source is, or None if it is an open file or an object in memory."""
    if isinstance(source, str):
        return source
    if isinstance(source, Path | os.DirEntry) or (
        isinstance(source, os.PathLike) and not hasattr(source, "read")
    ):
        return str(source) if is_url(str(source)) else os.fspath(source)
    return None


def is_on_disk(source: Source) -> bool:
    """Whether it can be read twice, as a pipe cannot, and cheaply, as a URL cannot."""
    paths = files_of(source)
    return all(
        isinstance(p, str | os.PathLike) and (os.path.isfile(p) or os.path.isdir(p)) for p in paths
    )


def label_of(source: Source) -> str:
    """What messages and products call an input."""
    if isinstance(source, list | tuple) and source:
        return max(map(label_of, source), key=lambda label: "SATMS_" in label)
    if (address := address_of(source)) is not None:
        return without_secrets(address)
    name = None
    if hasattr(source, "dims"):
        name = getattr(source, "encoding", {}).get("source")
    elif hasattr(source, "read") or hasattr(source, "fs"):
        name = getattr(source, "path", None) or getattr(source, "name", None)
    return without_secrets(name) if isinstance(name, str) else f"<{type(source).__name__}>"


def beside(source: Any, pattern: str) -> list[Any]:
    """The sources in the same folder whose names match a glob pattern, in the order of names."""
    address = address_of(source)
    if address is None and hasattr(source, "fs"):
        return _matches(source.fs, source.path, pattern)
    address = address or getattr(source, "name", None)
    if not isinstance(address, str):
        return []
    if is_web(address):  # which has no listings
        folder = address.partition("?")[0].rpartition("/")[0]
        return [] if "*" in pattern else [f"{folder}/{pattern}"]
    if is_url(address):
        return _matches(*transfer.locate(address), pattern)
    return sorted(Path(address).expanduser().parent.glob(pattern))


def _matches(filesystem: Any, path: str, pattern: str) -> list[Any]:
    from fsspec.core import OpenFile

    folder, slash, _ = path.rpartition("/")
    return [
        OpenFile(filesystem, name) for name in sorted(filesystem.glob(folder + slash + pattern))
    ]
