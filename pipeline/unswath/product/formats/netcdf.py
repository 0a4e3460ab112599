"""The product as a NetCDF-4 file.

The NetCDF library compresses slowly, and is not safe on a full disk. So it writes only the header,
and h5py adds the compressed chunks, in room that has been reserved.
"""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

from unswath.product.formats.spool import ZLIB_LEVEL, Spool, spooled
from unswath.product.model import PRODUCT_MARKS, Header, Product, Stored, Write, read_part
from unswath.support.atomic import DiskFullError, check_room, file_atomically, reserve
from unswath.support.hdf import library_lock

_INDEX_BYTES_AN_IMAGE, _INDEX_BYTES_A_CHUNK = 8192, 128  # at most, in HDF5's B-trees
_HEAP_BYTES = 2**18  # by which HDF5 may grow a file for one more attribute


@contextmanager
def writing(product: Product, path: Path, workers: int) -> Iterator[Write]:
    with spooled(product, path, shuffle=True, turn=product.header.is_transposed) as spool:
        yield spool.add
        _store(product.header, spool, path)


def _store(header: Header, spool: Spool, path: Path) -> None:
    with file_atomically(path) as temporary:
        try:
            start = _without_images(header, spool.chunk_shape)
        except (OSError, RuntimeError) as error:
            cause = f"the temporary folder is full or read-only ({error})"
            raise DiskFullError(f"cannot write {path}: {cause}") from None
        with temporary.open("x+b") as content:
            reserve(content, len(start) + _room_bytes(header, spool))
            content.write(start)
            with library_lock(), h5py.File(content, "r+") as file:  # closing trims what is spare
                for name, image in header.images.items():
                    stored, times = file[name].id, (0,) * (len(header.dims_of(name)) - 2)
                    if times:
                        file[name].resize(1, axis=0)
                    for corner, packed in spool.chunks(name, with_empty=not image.has_fill):
                        stored.write_direct_chunk(times + corner, packed)


def _room_bytes(header: Header, spool: Spool) -> int:
    """The most that the images can take."""
    blocks, images = len(spool.blocks), header.images
    empties = sum(len(spool.empty_block(name)) for name in images if not images[name].has_fill)
    index = len(images) * (_INDEX_BYTES_AN_IMAGE + blocks * _INDEX_BYTES_A_CHUNK)
    return spool.size_bytes + blocks * empties + index


def _without_images(header: Header, chunk_shape: tuple[int, ...]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="unswath-") as folder:
        path = Path(folder, "header.nc")
        with library_lock(), netCDF4.Dataset(path, "w") as file:
            file.setncatts(header.attrs)
            for name, (dims, values, attrs) in header.arrays.items():
                for dim, size in zip(dims, values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, None if dim == "time" else size)  # for ncrcat
                file.createVariable(name, values.dtype, dims).setncatts(attrs)
                file[name][tuple(map(slice, values.shape))] = values
            for name, (empty, attrs) in header.images.items():
                dims = header.dims_of(name)
                image = file.createVariable(
                    name,
                    empty.dtype.name,
                    dims,
                    compression="zlib",
                    complevel=ZLIB_LEVEL,
                    shuffle=True,
                    chunksizes=(1, *chunk_shape)[-len(dims) :],
                    fill_value=attrs.get("_FillValue", False),  # GDAL takes any fill for no-data
                )
                image.setncatts({key: value for key, value in attrs.items() if key != "_FillValue"})
        return path.read_bytes()


def set_attributes(path: Path, attrs: dict[str, str | None]) -> None:
    with file_atomically(path) as temporary:
        shutil.copy(path, temporary)
        check_room(path, _HEAP_BYTES + 4 * len(str(attrs)))
        with library_lock(), netCDF4.Dataset(temporary.resolve(), "a") as file:
            for name, text in attrs.items():
                if text is not None:
                    file.setncattr(name, text)
                elif name in file.ncattrs():
                    file.delncattr(name)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with library_lock(), netCDF4.Dataset(path.resolve()) as file:
        file.set_auto_maskandscale(False)
        yield file


def is_product(path: Path) -> bool:
    with _opened(path) as file:
        return set(file.ncattrs()) >= PRODUCT_MARKS


def read_header(path: Path) -> Header:
    with _opened(path) as file:
        attrs = file.__dict__
        variables = (
            Stored(name, each.dimensions, each.dtype, each.__dict__, partial(_load, each))
            for name, each in file.variables.items()
        )
        return Header.of_stored(attrs, variables if attrs.keys() >= PRODUCT_MARKS else ())


def _load(variable: Any) -> np.ndarray:
    return np.asarray(variable[...])


def read_images(path: Path, names: Sequence[str], rows: slice, cols: slice) -> list[np.ndarray]:
    with _opened(path) as file:

        def is_transposed(name: str) -> bool:
            return getattr(file[file[name].dimensions[-1]], "axis", "") == "Y"

        return [read_part(file[name], rows, cols, is_transposed(name)) for name in names]
