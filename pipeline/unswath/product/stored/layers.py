"""One variable of many stored products, as an array that reads only what is sliced."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unswath.geometry.region import Window
from unswath.product.stored.catalogue import Catalogue, Image

_STORAGE_ATTRS = "_FillValue", "missing_value", "scale_factor", "add_offset", "coordinates"


class StoredLayers:
    """One channel's variable, with the shape (steps, rows, columns) of the whole catalogue."""

    ndim = 3

    def __init__(self, catalogue: Catalogue, channel: str, base: str) -> None:
        holders = [
            [e.images[channel] for e in step if channel in e.images] for step in catalogue.steps
        ]
        self._images: list[list[Image]] = [[h[base] for h in step if base in h] for step in holders]
        self._window = catalogue.window
        self.shape = len(holders), *self._window.shape
        found = [image.variable for step in self._images for image in step]
        self._empty = found[0].decoded(np.array([found[0].empty]))[0]
        # An older product may lack a count, which is not to say that it counted none.
        self.is_partial = len(found) < sum(map(len, holders))
        if self._empty.dtype.kind in "iu" and self.is_partial:
            self._empty = np.float32(np.nan)
        self.dtype = self._empty.dtype
        hidden = (*_STORAGE_ATTRS, *(("units", "calendar") if self.dtype.kind == "M" else ()))
        self.attrs = {
            k: v for k, v in common_attrs([v.attrs for v in found]).items() if k not in hidden
        }

    def __getitem__(self, index: tuple[slice | int, ...]) -> np.ndarray:
        index = (*index, slice(None), slice(None), slice(None))[:3]
        steps, rows, cols = (
            np.arange(size)[at] for size, at in zip(self.shape, index, strict=True)
        )
        shape = *steps.shape, *rows.shape, *cols.shape
        steps, rows, cols = np.atleast_1d(steps, rows + self._window.top, cols + self._window.left)
        values = np.full((steps.size, rows.size, cols.size), self._empty)
        for layer, step in zip(values, steps, strict=True):
            for image in self._images[step]:
                top, left, bottom, right = image.window
                down, across = (rows >= top) & (rows < bottom), (cols >= left) & (cols < right)
                if down.any() and across.any():
                    row, col = rows[down], cols[across]
                    part = Window(*map(int, (row.min(), col.min(), row.max() + 1, col.max() + 1)))
                    picked = np.ix_(row - part.top, col - part.left)
                    layer[np.ix_(down, across)] = image.read(part)[picked]
        return values.reshape(shape)


def common_attrs(all_attrs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Those that every product has, with one value."""

    def same(one: Any, other: Any) -> bool:
        are_text = isinstance(one, str) and isinstance(other, str)
        return one == other if are_text else np.array_equal(one, other)

    return {
        key: value
        for key, value in all_attrs[0].items()
        if all(key in attrs and same(attrs[key], value) for attrs in all_attrs)
    }
