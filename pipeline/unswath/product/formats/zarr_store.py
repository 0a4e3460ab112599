"""The product as a Zarr store, laid out as xarray lays one out.

It is written in version 2 with zlib and consolidated metadata, which the most tools read.
"""

import base64
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from unswath.errors import UnswathError
from unswath.product.formats.spool import ZLIB_LEVEL, Spool, spooled
from unswath.product.model import PRODUCT_MARKS, Header, Product, Stored, Write, read_part
from unswath.support.atomic import folder_atomically

_DIMS = "_ARRAY_DIMENSIONS"
_ZLIB: Any = {"id": "zlib", "level": ZLIB_LEVEL}


@contextmanager
def writing(product: Product, path: Path, workers: int) -> Iterator[Write]:
    with spooled(product, path, turn=product.header.is_transposed) as spool:
        yield spool.add
        _store(product.header, spool, path)


def _store(header: Header, spool: Spool, path: Path) -> None:
    shape = spool.chunk_shape
    with folder_atomically(path) as folder:
        group = zarr.create_group(folder, zarr_format=2, attributes=_plain(header.attrs))

        def create(name: str, dims: Sequence[str], attrs: dict[str, Any], **layout: Any) -> Any:
            attrs = {key: value for key, value in attrs.items() if key != "_FillValue"}
            described = _plain(attrs) | {_DIMS: list(dims)}
            return group.create_array(name, attributes=described, compressors=_ZLIB, **layout)

        # xarray takes a fill value for a missing one, so counts, flags and axes must have none.
        unfilled = {"fill_value": None, "config": {"write_empty_chunks": True}}
        for name, (dims, values, attrs) in header.arrays.items():
            layout = {"shape": values.shape, "chunks": values.shape, "dtype": values.dtype}
            create(name, dims, attrs, **layout, **unfilled)[...] = values
        for name, image in header.images.items():
            dims = header.dims_of(name)
            times = (1,) * (len(dims) - 2)
            cells = tuple(header.arrays[dim].values.size for dim in dims[-2:])
            layout = {"shape": times + cells, "chunks": times + shape}
            fill = image.empty if image.has_fill else None
            create(name, dims, image.attrs, **layout, dtype=image.empty.dtype, fill_value=fill)
            # The chunks are compressed already, and the format gives each a file of its own.
            for (row, col), packed in spool.chunks(name, with_empty=not image.has_fill):
                key = "0." * len(times) + f"{row // shape[0]}.{col // shape[1]}"
                (folder / name / key).write_bytes(packed)
        zarr.consolidate_metadata(folder, zarr_format=2)


def set_attributes(path: Path, attrs: dict[str, str | None]) -> None:
    with folder_atomically(path) as folder:
        shutil.copytree(path, folder, dirs_exist_ok=True)
        stored = zarr.open_group(folder, zarr_format=2, use_consolidated=False).attrs
        stored.put({k: v for k, v in (dict(stored) | attrs).items() if v is not None})
        zarr.consolidate_metadata(folder, zarr_format=2)


def _plain(attrs: dict[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in attrs.items()}


def _opened(path: Path) -> Any:
    marks = {2: ".zgroup", 3: "zarr.json"}
    version: Any = next((number for number, name in marks.items() if (path / name).is_file()), None)
    if version is None:
        raise UnswathError("it is a folder, and not a Zarr store")
    return zarr.open_group(path.resolve(), mode="r", zarr_format=version)


def _described(array: Any) -> tuple[tuple[str, ...], dict[str, Any]]:
    """Its dimensions and CF attributes, from either version of Zarr."""
    attrs = dict(array.attrs)
    dims = attrs.pop(_DIMS, None) or getattr(array.metadata, "dimension_names", None) or ()
    fill = array.fill_value if array.metadata.zarr_format == 2 else attrs.pop("_FillValue", None)
    if isinstance(fill, str):  # how xarray keeps a float in version 3
        fill = np.frombuffer(base64.b64decode(fill), "<f8")[0]
    if fill is not None and array.dtype.kind in "fiu":
        attrs["_FillValue"] = array.dtype.type(fill)
    if "flag_masks" in attrs:
        attrs["flag_masks"] = np.array(attrs["flag_masks"], array.dtype)
    return tuple(dims), attrs


def is_product(path: Path) -> bool:
    return set(_opened(path).attrs) >= PRODUCT_MARKS


def read_header(path: Path) -> Header:
    group = _opened(path)
    attrs, variables = dict(group.attrs), []
    arrays = group.arrays() if attrs.keys() >= PRODUCT_MARKS else ()
    for name, array in sorted(arrays, key=lambda each: (each[0][:2] != "tb", each[0])):
        dims, own = _described(array)
        variables.append(Stored(name, dims, array.dtype, own, partial(_load, array)))
    return Header.of_stored(attrs, variables)


def _load(array: Any) -> np.ndarray:
    return np.asarray(array[...] if array.ndim else 0, array.dtype)


def read_images(path: Path, names: Sequence[str], rows: slice, cols: slice) -> list[np.ndarray]:
    group = _opened(path)

    def is_transposed(name: str) -> bool:
        return group[_described(group[name])[0][-1]].attrs.get("axis") == "Y"

    return [read_part(group[name], rows, cols, is_transposed(name)) for name in names]
