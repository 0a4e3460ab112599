"""Recognise an input by its content, and hand it to the reader of that format.

Each reader but the commonest is imported when it is needed, which keeps the start quick.
"""

import importlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from unswath.errors import UnswathError, faults_named
from unswath.ingest.granule import Block, Granule
from unswath.ingest.readers import amsr3, cf, hdf5, satpy
from unswath.ingest.readers.variables import (
    Attributes,
    Variable,
    from_netcdf,
    refuse_short_classic_file,
)
from unswath.ingest.sources import kinds
from unswath.ingest.sources.addresses import Source, address_of, beside, files_of, label_of
from unswath.ingest.sources.local import local_file
from unswath.ingest.sources.stores import is_store, open_store, zipped_store
from unswath.ingest.sources.streams import is_stream
from unswath.support.hdf import library_lock

# A dataset, group or attribute that marks each format, and the module that reads it.
_HDF5_READERS = {
    "FileHeader": "gpm",
    "Latitude of Observation Point for 89A": "amsr2",
    "Brightness_Temperature/tb_lat": "smap",
    "All_Data": "atms",
}


@contextmanager
def open_granule(source: Source) -> Iterator[Granule]:
    """The input, held open. Every fault met while it is open is reported under its name."""
    with _reported_as(label_of(source)), ExitStack() as open_files:
        source, *companions = files_of(source)
        yield _open(source, companions, open_files)


def is_providers_own(path: Path) -> bool:
    """Whether it is a granule in one of the providers' own layouts, which xarray cannot tell."""
    import h5py

    try:
        with library_lock(), h5py.File(path, "r") as file:
            has_groups = any(isinstance(each, h5py.Group) for each in file.values())
            marks = [mark in file or (has_groups and mark in file.attrs) for mark in _HDF5_READERS]
            marks.append(any(map(amsr3.TEMPERATURE.fullmatch, file)))
    except (OSError, RuntimeError, KeyError):
        return False
    return any(marks)


@contextmanager
def _reported_as(label: str) -> Iterator[None]:
    try:
        with faults_named(label):
            yield
    except FileNotFoundError:
        raise UnswathError(f"{label}: no such file.") from None
    except IsADirectoryError:
        raise UnswathError(f"{label}: it is a directory, not a file.") from None
    except PermissionError:
        raise UnswathError(f"{label}: no permission to read it.") from None
    except BlockingIOError:
        raise UnswathError(f"{label}: another program is still writing it.") from None
    except (OSError, RuntimeError) as error:  # how netCDF4 and h5py report damage
        detail = getattr(error, "strerror", None) or error
        raise UnswathError(
            f"{label}: it cannot be read, and is probably truncated or damaged "
            f"({detail}). Download or copy it again."
        ) from error


def _open(source: Any, companions: list[Any], open_files: ExitStack) -> Granule:
    if satpy.is_scene(source):
        return _read_groups("Satpy", satpy.scene_groups(source), source)
    if hasattr(source, "to_dataarray") and "FileHeader" in source.attrs and not source.variables:
        # Unless it is told a group, xarray.open_dataset gives only a GPM granule's attributes.
        if not Path(origin := source.encoding.get("source", "")).is_file():
            raise UnswathError("it is only the root of a granule. Use xarray.open_datatree.")
        source = origin
    if hasattr(source, "coords") or isinstance(source, dict):
        return _read_groups("xarray", source, source)
    if is_store(source):
        return _read_groups("Zarr", open_store(source), source)
    if address_of(source) is None and not is_stream(source):
        raise UnswathError(
            "expected a path, a URL, an open file, a Zarr store, an xarray object or a Satpy Scene."
        )
    path, kind = local_file(source, open_files)
    if kind == kinds.ZIP:
        return _read_groups("Zarr", open_store(zipped_store(path, open_files)), source)
    if kind == kinds.TEXT:
        from unswath.ingest.readers.csv_table import read_table

        return cf.read("CSV", *read_table(path))
    return _open_container(path, kind, open_files, partial(_open_beside, source, companions))


def _read_groups(format_name: str, data: Any, source: Any) -> Granule:
    from unswath.ingest.readers import gpm, gpm_tree, in_memory

    groups = in_memory.groups_of(data)
    if gpm.is_in(tree := gpm_tree.as_hdf5(groups, label_of(source))):
        return gpm.read(tree)
    return _read_variables(format_name, *in_memory.as_variables(groups))


def _read_variables(format_name: str, variables: list[Variable], attrs: Attributes) -> Granule:
    if amsr3.is_in(variables):
        return amsr3.read(variables, attrs)
    return cf.read(format_name, variables, attrs)


def _open_container(path: Path, kind: str, open_files: ExitStack, near: Callable) -> Granule:
    """The libraries' lock is held to open, to read a channel and to close, but not in between."""
    open_files.callback(_close, handles := ExitStack())
    with library_lock():
        granule = _recognise(path, kind, handles, partial(near, handles))
    channels = [replace(each, read=partial(_read, each.read)) for each in granule.channels]
    return replace(granule, channels=channels)


def _read(read: Callable[[], list[Block]]) -> list[Block]:
    with library_lock():
        return read()


def _close(handles: ExitStack) -> None:
    with library_lock():
        handles.close()


def _recognise(path: Path, kind: str, handles: ExitStack, near: hdf5.Beside) -> Granule:
    # netCDF4 looks first, so that the commonest input does not pay for importing h5py.
    import netCDF4

    is_classic = kind == kinds.CLASSIC
    refusal: Exception | None = None
    try:
        dataset = netCDF4.Dataset(path.resolve())
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        refusal = error
    else:
        with ExitStack() as peek:
            peek.enter_context(dataset)
            names = {f"{g}/{name}" for g in dataset.groups for name in dataset[g].variables}
            # A flat CF export may keep the attributes of the granule that it came from.
            names |= {*dataset.variables, *dataset.groups}
            names |= {*(dataset.ncattrs() if dataset.groups else ())}
            if is_classic or names.isdisjoint(_HDF5_READERS):
                if _has_strings(dataset):  # netCDF can crash if such a file is open twice at once
                    handles.enter_context(library_lock())
                handles.push(peek.pop_all())
                if is_classic:
                    refuse_short_classic_file(dataset, path.stat().st_size)
                return _read_variables("CF NetCDF", *from_netcdf(dataset))
    if not is_classic:
        import h5py

        file = handles.enter_context(h5py.File(path, "r"))
        for mark, reader in _HDF5_READERS.items():
            if mark in file or mark in file.attrs:
                return importlib.import_module(f"{__package__}.{reader}").read(file, near)
    raise OSError(getattr(refusal, "strerror", None) or str(refusal))


def _has_strings(group: Any) -> bool:
    own = any(variable.dtype is str for variable in group.variables.values())
    return own or any(map(_has_strings, group.groups.values()))


def _open_beside(
    source: Any, companions: list[Any], open_files: ExitStack, pattern: str
) -> Iterator[Any]:
    import h5py

    for neighbour in companions or reversed(beside(source, pattern)):
        with _reported_as(f"its companion {label_of(neighbour)}"):
            file = open_files.enter_context(h5py.File(local_file(neighbour, open_files)[0], "r"))
        yield file
