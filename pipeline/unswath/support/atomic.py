"""Files appear whole under their final name, or not at all.

A writer fills `.NAME.TOKEN.part`, and meanwhile holds `.NAME.TOKEN.lock`. The system releases that
when the writer dies, which tells a leftover from work in progress.
"""

import errno
import glob
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from unswath.errors import UnswathError

if sys.platform != "win32":
    import fcntl

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_TOKEN_BYTES = 4
_LONGEST_NAME_BYTES = 255


class DiskFullError(UnswathError):
    """There is no room for this file, so there is little hope for the next."""


def check_destination(path: Path, inputs: Iterable[Path] = (), is_folder: bool = False) -> None:
    """Refuse, before any work is done, a name that cannot or must not be written."""
    try:
        if not path.parent.is_dir():
            cause = f"the folder {path.parent} does not exist"
        elif is_folder and path.exists() and not path.is_dir():
            cause = "it is a file, and this format is a folder"
        elif not is_folder and path.exists() and not path.is_file():
            cause = "it is a folder" if path.is_dir() else "it is not an ordinary file"
        elif not os.access(path.parent, os.W_OK):
            cause = f"the folder {path.parent} is read-only"
        elif path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            cause = "it is also an input"
        else:
            return
    except OSError as error:
        cause = error.strerror or str(error)
    raise UnswathError(f"cannot write {path}: {cause}")


def check_folder(path: Path) -> None:
    """Refuse a folder that could be neither made nor written in, and change nothing."""
    try:
        nearest = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
        if not nearest.is_dir():
            cause = f"{nearest} is not a folder"
        elif not os.access(nearest, os.W_OK | os.X_OK):
            cause = f"the folder {nearest} is read-only"
        elif any(len(os.fsencode(part)) > _LONGEST_NAME_BYTES for part in path.parts):
            cause = os.strerror(errno.ENAMETOOLONG)
        else:
            return
    except OSError as error:
        cause = error.strerror or str(error)
    raise UnswathError(f"cannot write in {path}: {cause}")


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    with file_atomically(path) as temporary:
        temporary.write_bytes(content)


@contextmanager
def file_atomically(path: Path) -> Iterator[Path]:
    """A temporary name in the same folder. The file is then flushed to the disk, and renamed."""
    try:
        with scratch_file(path) as temporary:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
    except OSError as error:
        raise write_fault(path, error) from None
    _flush(path.parent)


@contextmanager
def scratch_file(path: Path) -> Iterator[Path]:
    """An unused name beside ``path``, safe from `remove_leftovers` meanwhile. Nothing keeps it."""
    while True:
        temporary = _temporary(path)
        lock = temporary.with_suffix(".lock")
        try:
            with lock.open("xb") as held:
                if sys.platform != "win32":
                    with suppress(OSError):  # where nobody can lock, nobody takes it for free
                        fcntl.flock(held, fcntl.LOCK_EX)
                if lock.exists():  # or it was taken for a leftover before it was held
                    try:
                        yield temporary
                    finally:
                        _discard(temporary)
                    return
        finally:
            _discard(lock)


def reserve(file: IO[bytes], size_bytes: int) -> None:
    """Grow a file, so that a full disk shows here and not inside a library that mishandles it."""
    try:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size_bytes)
    except OSError as error:
        if error.errno in _NO_ROOM:  # any other means that this file system cannot reserve
            raise


def check_room(path: Path, size_bytes: int) -> None:
    """Raises the system's own error unless so much could be written beside ``path``."""
    with tempfile.TemporaryFile(dir=path.parent) as trial:
        reserve(trial, size_bytes)


@contextmanager
def folder_atomically(path: Path) -> Iterator[Path]:
    """A temporary folder to fill, which then takes the place of ``path`` and all that it held."""
    target = path.resolve()
    try:
        with scratch_file(target) as temporary, scratch_file(target) as former:
            temporary.mkdir()
            yield temporary
            for each in (*temporary.rglob("*"), temporary):
                _flush(each)
            try:
                # No portable call swaps two folders, so for a moment there is none.
                if target.exists():
                    target.rename(former)
                temporary.rename(target)
            finally:
                if former.exists() and not target.exists():
                    former.rename(target)
    except OSError as error:
        raise write_fault(path, error) from None
    _flush(target.parent)


def remove(path: Path) -> None:
    """Delete a file or a folder. A folder loses its name first, so none is left in part."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path.rename(_temporary(path)))
    else:
        path.unlink(missing_ok=True)


def _discard(path: Path) -> None:
    """Delete a temporary file or folder, as far as the system allows."""
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def _flush(path: Path) -> None:
    with suppress(OSError):  # not every system can flush a folder, which makes a name durable
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _temporary(path: Path) -> Path:
    return path.with_name(f"{_hidden(path)}.{secrets.token_hex(_TOKEN_BYTES)}.part")


def write_fault(path: Path, error: OSError) -> UnswathError:
    """The error to raise when the system refuses to write ``path``."""
    kind = DiskFullError if error.errno in _NO_ROOM else UnswathError
    return kind(f"cannot write {path}: {error.strerror or error}")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_fault(path, error) from None


def remove_leftovers(path: Path) -> None:
    """Delete what killed writers of ``path`` left, and nothing of those that are alive."""
    for name in {path.absolute(), Path(os.path.realpath(path))}:  # a folder is written past a link
        start, token = f"{_hidden(name)}.", "[0-9a-f]" * 2 * _TOKEN_BYTES
        with suppress(OSError):
            for leftover in list(name.parent.glob(f"{glob.escape(start)}{token}.*")):
                stem = leftover.name[: len(start) + 2 * _TOKEN_BYTES]
                # GDAL names its own temporary files after the one that it writes.
                is_ours = leftover.name.startswith((f"{stem}.part", f"{stem}.lock"))
                if is_ours and _remove_if_free(leftover.with_name(f"{stem}.lock")):
                    _discard(leftover)


def _remove_if_free(lock: Path) -> bool:
    try:
        if sys.platform == "win32":
            lock.unlink()  # which is refused while the file is open
        else:
            with lock.open("r+b") as held:
                fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock.unlink()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


def _hidden(path: Path) -> str:
    # 60 characters of up to 4 bytes leave room for the rest of a 255-byte name.
    return f".{path.name[:60]}"
