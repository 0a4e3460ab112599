"""Checksums for the files of numba's cache, which has none.

numba runs whatever machine code it finds, so one flipped bit can crash a run or change its result.
A file is sound if there is an empty one beside it, named after it and its checksum.
"""

import zlib
from contextlib import suppress
from pathlib import Path


def vouch_for(folder: Path) -> None:
    """Record the files as they are now. One that cannot be recorded is only compiled again."""
    for path in _cached(folder):
        with suppress(OSError):
            _mark(path).touch()


def discard_damaged(folder: Path) -> None:
    """Delete the index and data of each function that has a file which is not as recorded."""
    paths = _cached(folder)
    damaged = {_function(path) for path in paths if not _is_sound(path)}
    for path in paths:
        if _function(path) in damaged:
            path.unlink(missing_ok=True)


def _cached(folder: Path) -> list[Path]:
    return list(folder.glob("*/*.nb[ic]"))


def _function(path: Path) -> str:
    """Its files are named as in ``module.function-12.py312.nbi`` and ``...py312.1.nbc``."""
    return path.name.rpartition(".py")[0]


def _is_sound(path: Path) -> bool:
    try:
        return _mark(path).exists()
    except OSError:
        return False


def _mark(path: Path) -> Path:
    return path.with_name(f"{path.name}.{zlib.crc32(path.read_bytes()):08x}")
