"""Any file as a plain one on this machine: itself, or a temporary copy, fetched and unpacked."""

import importlib
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from unswath.errors import UnswathError
from unswath.ingest.sources import transfer
from unswath.ingest.sources.addresses import address_of
from unswath.ingest.sources.kinds import COMPRESSIONS, HEAD_BYTES, TEXT, kind_of
from unswath.ingest.sources.streams import open_stream, plain_errors
from unswath.support.text import is_url

# Whole granules take tens of MB, and a day of swaths in one file several hundred.
MAX_COPY_MB = 2000
MAX_UNPACKED_MB = 1000
# About five million rows, or a day of one SSMIS channel.
MAX_TEXT_MB = 400

_CHUNK_BYTES = 2**20
_MAX_LAYERS = 2  # a server may compress what is compressed already


def local_file(source: Any, open_files: ExitStack) -> tuple[Path, str]:
    """The file and its kind. A copy lasts until `open_files` closes."""
    address = address_of(source)
    if address is None:
        with plain_errors(), open_stream(source) as stream:
            path, kind = _copy(stream, open_files, "it holds", MAX_COPY_MB)
    elif is_url(address):
        path, kind = _download(address, open_files)
    else:
        path = Path(address).expanduser()
        if path.exists() and not path.is_file():
            what = "a directory" if path.is_dir() else "a pipe or a device"
            raise UnswathError(f"it is {what}, not a file.")
        kind = _kind(path)
    for _ in range(_MAX_LAYERS):
        if kind in COMPRESSIONS:
            path, kind = _unpack(path, kind, open_files)
    if kind in COMPRESSIONS:
        raise UnswathError("it is compressed three times or more. Unpack it first.")
    return path, kind


def _kind(path: Path) -> str:
    with path.open("rb") as file:
        return kind_of(file.read(HEAD_BYTES))


def _download(url: str, open_files: ExitStack) -> tuple[Path, str]:
    path = _temporary(open_files)
    try:
        transfer.copy(url, path, limit_bytes=MAX_COPY_MB * 10**6)
    except transfer.TooLargeError:
        raise _too_large("it holds", MAX_COPY_MB) from None
    except OSError as error:
        raise _no_room(error) from None
    return path, _kind(path)


def _unpack(path: Path, compression: str, open_files: ExitStack) -> tuple[Path, str]:
    try:
        with importlib.import_module(compression).open(path) as stream:
            return _copy(stream, open_files, "it unpacks to", MAX_UNPACKED_MB)
    except UnswathError:
        raise
    except Exception as error:  # each of the three modules has errors of its own
        raise OSError(f"{compression}: {error}") from None


def _copy(stream: Any, open_files: ExitStack, holds: str, limit_mb: int) -> tuple[Path, str]:
    head = b""
    while len(head) < HEAD_BYTES and (more := _read(stream, HEAD_BYTES)):
        head += more
    kind = kind_of(head)
    limit_mb = MAX_TEXT_MB if kind == TEXT else limit_mb
    too_large = _too_large(holds, limit_mb)
    if isinstance(size := getattr(stream, "size", None), int) and size > limit_mb * 1e6:
        raise too_large
    path, chunk = _temporary(open_files), head
    with path.open("wb", buffering=0) as file:
        while chunk:
            if file.tell() + len(chunk) > limit_mb * 1e6:
                raise too_large
            _write(file, chunk)
            chunk = _read(stream, _CHUNK_BYTES)
    return path, kind


def _read(stream: Any, count: int) -> bytes:
    chunk = stream.read(count)
    return chunk.encode() if isinstance(chunk, str) else chunk


def _write(file: Any, chunk: bytes) -> None:
    try:
        while chunk:
            chunk = chunk[file.write(chunk) :]
    except OSError as error:
        raise _no_room(error) from None


def _temporary(open_files: ExitStack) -> Path:
    import tempfile

    return Path(open_files.enter_context(tempfile.TemporaryDirectory(prefix="unswath-")), "input")


def _too_large(holds: str, limit_mb: int) -> UnswathError:
    return UnswathError(
        f"{holds} more than the limit of {limit_mb:,} MB. Split it, for example by orbit."
    )


def _no_room(error: OSError) -> UnswathError:
    return UnswathError(
        f"its temporary copy cannot be written ({error.strerror}). "
        "Set TMPDIR to a folder with more room."
    )
