"""A product's blocks, compressed as they are computed and kept on disk until the last has come.

So a writer starts with a final header, takes the blocks in a fixed order, knows how much room it
needs, and holds no library's lock during the solve.
"""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Final

import numpy as np

# On a day of AMSR2, zlib inside netCDF4 takes 5 times as long as this, and inside zarr 10 times.
from isal import isal_zlib

from unswath.geometry.region import Window
from unswath.product.model import Product
from unswath.support.atomic import write_fault

ZLIB_LEVEL: Final = 1


class Spool:
    """Each block is a zlib stream of ``block_shape`` cells, as NetCDF and Zarr store a chunk.

    With ``shuffle``, the cells' first bytes come first, then their second, as in HDF5's filter.
    With ``turn``, the columns come first.
    """

    def __init__(
        self, product: Product, path: Path, file: IO[bytes], shuffle: bool, turn: bool
    ) -> None:
        self._window, side = product.window, product.block_cells
        self.blocks = self._window.blocks(side)  # the empty ones included
        self._path, self._file, self._shuffle = path, file, shuffle
        self._empties = {name: image.empty for name, image in product.header.images.items()}
        self._spans: dict[tuple[str, Window], tuple[int, int]] = {}
        self._empty_blocks: dict[str, bytes] = {}
        self._lock = threading.Lock()
        self.block_shape = tuple(min(cells, side) for cells in product.window.shape)
        self._order = slice(None, None, -1 if turn else 1)
        self.chunk_shape = self.block_shape[self._order]
        self.size_bytes = 0

    def add(self, block: Window, variables: dict[str, np.ndarray]) -> None:
        for name, values in variables.items():
            packed = self._pack(name, values)
            with self._lock:
                self._append(packed)
                self._spans[name, block] = self.size_bytes, len(packed)
                self.size_bytes += len(packed)

    def chunks(self, name: str, with_empty: bool) -> Iterator[tuple[tuple[int, ...], bytes]]:
        """The row and column in the image at which each block starts, and its stream."""
        for block in self.blocks:
            if with_empty or (name, block) in self._spans:
                rows, cols = block.within(self._window)
                yield (rows.start, cols.start)[self._order], self._packed(name, block)

    def values(self, name: str, block: Window) -> np.ndarray:
        assert not self._shuffle
        raw = isal_zlib.decompress(self._packed(name, block))
        whole = np.frombuffer(raw, self._empties[name].dtype).reshape(self.block_shape)
        return whole[block.within(block)]

    def empty_block(self, name: str) -> bytes:
        if name not in self._empty_blocks:
            self._empty_blocks[name] = self._pack(name, np.empty((0, 0), self._empties[name].dtype))
        return self._empty_blocks[name]

    def _packed(self, name: str, block: Window) -> bytes:
        if (name, block) not in self._spans:
            return self.empty_block(name)
        start, length = self._spans[name, block]
        self._file.seek(start)
        return self._file.read(length)

    def _pack(self, name: str, values: np.ndarray) -> bytes:
        empty = self._empties[name]
        whole = np.ascontiguousarray(values, empty.dtype)
        if whole.shape != self.block_shape:
            whole = np.full(self.block_shape, empty)
            whole[: values.shape[0], : values.shape[1]] = values
        whole = np.ascontiguousarray(whole.transpose((0, 1)[self._order]))
        if self._shuffle:
            whole = np.ascontiguousarray(whole.view("u1").reshape(-1, whole.itemsize).T)
        return isal_zlib.compress(whole.data, ZLIB_LEVEL)

    def _append(self, packed: bytes) -> None:
        try:
            while packed:  # a filling disk takes a part first, and refuses only the rest
                packed = packed[self._file.write(packed) :]
        except OSError as error:
            raise write_fault(self._path, error) from None


@contextmanager
def spooled(
    product: Product, path: Path, shuffle: bool = False, turn: bool = False
) -> Iterator[Spool]:
    """An empty spool, in a file beside ``path``. It has no name, so a kill leaves nothing."""
    try:
        file = tempfile.TemporaryFile(buffering=0, dir=path.parent)  # noqa: SIM115
    except OSError as error:
        raise write_fault(path, error) from None
    with file:
        yield Spool(product, path, file, shuffle, turn)
