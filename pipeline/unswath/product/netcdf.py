"""The product as a NetCDF-4 file.

The NetCDF library compresses on one thread, and is not safe on a full disk. So it writes only
the header; the chunks are compressed in parallel and added in memory, where nothing can fail.
"""

import io
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import netCDF4
import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.region import Window
from unswath.product.atomic import write_atomically
from unswath.product.model import Product
from unswath.product.mosaic import CHUNK_CELLS
from unswath.product.variables import describe_axes, describe_crs

_ZLIB_LEVEL = 1


def write_product(product: Product, path: Path, workers: int = 1) -> None:
    """Write the file whole or not at all. Empty chunks are not stored."""
    chunk_shape = tuple(min(cells, CHUNK_CELLS) for cells in product.window.shape)
    try:
        content = io.BytesIO(_header(product, chunk_shape))
    except (OSError, RuntimeError) as error:
        cause = f"the temporary folder is full or read-only ({error})"
        raise UnswathError(f"cannot write {path}: {cause}") from None

    def compress(chunk: Window) -> dict[str, bytes]:
        packed = {}
        for name, values in product.chunks[chunk].items():
            whole = np.full(chunk_shape, product.images[name].empty)
            whole[chunk.within(chunk)] = values
            shuffled = np.ascontiguousarray(whole.view("u1").reshape(-1, whole.itemsize).T)
            deflate = zlib.compressobj(_ZLIB_LEVEL, strategy=zlib.Z_RLE)
            packed[name] = deflate.compress(shuffled.data) + deflate.flush()
        return packed

    with h5py.File(content, "r+") as file, ThreadPoolExecutor(workers) as pool:
        stored = {name: file[name] for name in product.images}
        for name, variable in product.images.items():
            if "_FillValue" not in variable.attrs:  # an empty cell's count and flag are values
                del stored[name].attrs["_FillValue"]
        for chunk, packed in zip(product.chunks, pool.map(compress, product.chunks), strict=True):
            offset = tuple(span.start for span in chunk.within(product.window))
            for name, data in packed.items():
                stored[name].id.write_direct_chunk(offset, data)
    write_atomically(path, content.getbuffer())


def _header(product: Product, chunk_shape: tuple[int, ...]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="unswath-") as folder:
        path = Path(folder, "header.nc")
        with netCDF4.Dataset(path, "w") as file:
            file.setncatts(product.attrs)
            for axis, (values, attrs) in describe_axes(product.grid, product.window).items():
                file.createDimension(axis, values.size)
                file.createVariable(axis, "f8", (axis,)).setncatts(attrs)
                file[axis][:] = values
            for name, (empty, attrs) in product.images.items():
                image = file.createVariable(
                    name,
                    empty.dtype,
                    ("y", "x"),
                    compression="zlib",
                    complevel=_ZLIB_LEVEL,
                    shuffle=True,
                    chunksizes=chunk_shape,
                    fill_value=empty,
                )
                image.setncatts({key: value for key, value in attrs.items() if key != "_FillValue"})
            file.createVariable("crs", "i4").setncatts(describe_crs(product.grid, product.window))
            file["crs"].assignValue(0)
        return path.read_bytes()
