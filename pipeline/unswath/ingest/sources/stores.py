"""Zarr stores: folders, URLs, zip files and store objects."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from unswath.ingest.sources import transfer
from unswath.ingest.sources.addresses import address_of
from unswath.ingest.sources.kinds import unreadable
from unswath.ingest.sources.streams import plain_errors
from unswath.support.text import is_url, is_web

_MARKS = ("zarr.json", ".zgroup")


def is_store(source: Any) -> bool:
    """Whether a source is a Zarr store, and so one input although it may be a folder."""
    address = address_of(source)
    if address is None:
        return type(source).__module__.startswith(("zarr.storage", "fsspec.mapping"))
    if not is_url(address):
        return any(Path(address, mark).expanduser().is_file() for mark in _MARKS)
    if is_web(address):
        return address.rstrip("/").endswith(".zarr")
    # A bucket that may not be listed refuses to say that a name is absent.
    return any(transfer.size_bytes(f"{address.rstrip('/')}/{mark}") for mark in _MARKS)


def zipped_store(path: Path, open_files: ExitStack) -> Any:
    """The store in a zip file. Any other zip file is refused."""
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        names = []
    if not set(_MARKS) & set(names):
        raise unreadable("a zip archive or a workbook; unpack it, or save the sheet as CSV")
    from zarr.storage import ZipStore

    return open_files.enter_context(ZipStore(path, mode="r"))


def open_store(source: Any) -> dict[str, Any]:
    """Each group's Dataset by its path, unread and undecoded."""
    import xarray as xr
    from fsspec import FSMap
    from zarr.storage import FsspecStore

    store: Any = address_of(source) or source
    if isinstance(store, str) and store.startswith("s3://"):
        filesystem, path = transfer.locate(store)
        store = filesystem.get_mapper(path)
    if isinstance(store, str) and not is_url(store):
        store = Path(store).expanduser()
    elif isinstance(store, FSMap):
        store = FsspecStore.from_mapper(store, read_only=True)
    # A web server has no listings, so there the store's own summary must do.
    summary = isinstance(store, str) and is_web(store)
    with plain_errors():
        return xr.open_groups(store, engine="zarr", decode_cf=False, consolidated=summary)
