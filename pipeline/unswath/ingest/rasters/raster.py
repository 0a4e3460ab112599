"""A raster that is read a piece at a time, and its means over any cells on the Earth.

Each cell is taken for a box along the raster's axes, with the same centre and spread. A box is at
least one of the raster's cells wide, which makes its mean a bilinear interpolation.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from unswath.geometry.cells import Grid
from unswath.geometry.region import Window
from unswath.geometry.sphere import to_lonlat

PIECE_CELLS = 2**19
PIECE_COLS = 1024

_TORN_M = 2e6  # a cell that is wider on the map lies across a cut in it


@dataclass(frozen=True, eq=False)
class GuideRaster:
    """It is small, unless it holds an array, and it pickles.

    Attributes:
        window: The cells of ``grid`` that it has.
        read: Gives the values in a window of ``grid``, with NaN in the gaps.
        resolution_km: The size of its finest detail.
        is_visible: Whether the process that calls it can read the values. None for an array.
        piece_cols: The width of one read. A file in strips is read in whole rows.
        offset, scale: Its means are of ``(value - offset) * scale``.
    """

    name: str
    grid: Grid
    window: Window
    read: Callable[[Window], np.ndarray]
    resolution_km: float
    is_visible: Callable[[], bool] | None = None
    piece_cols: int = PIECE_COLS
    offset: float = 0.0
    scale: float = 1.0

    def pieces(self, within: Window) -> Iterator[Window]:
        """They keep to the raster's own rows and columns, and so to its file's chunks."""
        within, whole = within.overlap(self.window), self.window
        rows, cols = max(PIECE_CELLS // self.piece_cols, 1), self.piece_cols
        for top in range(within.top - (within.top - whole.top) % rows, within.bottom, rows):
            for left in range(within.left - (within.left - whole.left) % cols, within.right, cols):
                if (piece := Window(top, left, top + rows, left + cols).overlap(within)).cells:
                    yield piece

    def held(self, window: Window) -> "GuideRaster":
        """A part of it in memory, to send to a process that cannot read it."""
        values = np.empty(window.shape, "f4")
        for piece in self.pieces(window):
            values[piece.within(window)] = self._scaled(piece)
        read = partial(_cut, values, window)
        return replace(self, window=window, read=read, is_visible=None, offset=0.0, scale=1.0)

    def cell_means(self, corners: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean in each cell, and the share of it that has values; both 0 unless ``wanted``.

        ``corners`` are unit vectors with shape (3, ..., rows + 1, cols + 1), or with twice the rows
        and columns if each cell has four of its own.
        """
        turn_cols = _columns_in_a_turn(self.grid)
        stride = 1 if corners.shape[-1] == wanted.shape[-1] + 1 else 2
        boxes = np.where(wanted, _boxes(self.grid, corners, stride, turn_cols), np.nan)
        sums = np.zeros((2, boxes[0].size))
        for shift in (0, -turn_cols, turn_cols) if turn_cols else (0,):
            self._add_sums(boxes.reshape(4, -1) + np.array([[0], [shift], [0], [shift]]), sums)
        total, known = sums.reshape(2, *boxes.shape[1:])
        share = np.nan_to_num(known / ((boxes[2] - boxes[0]) * (boxes[3] - boxes[1])))
        means = np.divide(total, known, out=np.zeros_like(total), where=share > 1e-3)
        covered = np.where(share > 0.999, 1, share * (share > 1e-3))
        return means.astype("f4"), covered.astype("f4")

    def _add_sums(self, boxes: np.ndarray, sums: np.ndarray) -> None:
        """Of the values in each box, and of the area that has values."""
        inside = np.flatnonzero(_meet(boxes, self.window))
        if not inside.size:
            return
        boxes = boxes[:, inside]
        for piece in self.pieces(_around(boxes)):
            if (which := np.flatnonzero(_meet(boxes, piece))).size:
                own = boxes[:, which]
                piece = piece.overlap(_around(own))
                values, own = self._scaled(piece), own - np.array(piece[:2] * 2)[:, None]
                is_known = np.isfinite(values)
                sums[0, inside[which]] += _box_sums(np.where(is_known, values, 0), own)
                sums[1, inside[which]] += _box_sums(is_known, own)

    def _scaled(self, window: Window) -> np.ndarray:
        return (self.read(window).astype("f8") - self.offset) * self.scale


def _cut(values: np.ndarray, whole: Window, window: Window) -> np.ndarray:
    return values[window.within(whole)]


def _columns_in_a_turn(grid: Grid) -> float:
    """Round the Earth; 0 if the map's sides do not join."""
    if not grid.is_cylindrical:
        return 0.0
    _, col = grid.to_cells(grid.middle_lon_deg + np.array([-45.0, 45.0]), np.zeros(2))
    return 4 * abs(float(col[1] - col[0]))


def _boxes(grid: Grid, corners: np.ndarray, stride: int, turn_cols: float) -> np.ndarray:
    """Top, left, bottom and right, in fractional cells of ``grid``; NaN off its map."""
    places = np.array(grid.to_cells(*to_lonlat(corners)))
    places[~np.isfinite(places)] = np.nan
    first, second = np.s_[:-1:stride], np.s_[1::stride]
    start = places[..., first, first]
    steps = [
        places[..., i, j] - start for i, j in ((first, second), (second, first), (second,) * 2)
    ]
    for step in steps if turn_cols else ():
        step[1] -= turn_cols * np.rint(step[1] / turn_cols)
    right, down, across = steps
    middle = start + (right + down + across) / 4
    size = np.maximum(np.hypot(across + right - down, across + down - right) / 2, 1)
    if not turn_cols:
        size[size > max(_TORN_M / grid.spacing_m, 1)] = np.nan
    return np.concatenate([middle - size / 2, middle + size / 2])


def _meet(boxes: np.ndarray, window: Window) -> np.ndarray:
    top, left, bottom, right = boxes
    in_rows = (bottom > window.top) & (top < window.bottom)
    return in_rows & (right > window.left) & (left < window.right)


def _around(boxes: np.ndarray) -> Window:
    low, high = np.floor(boxes[:2].min(axis=1)), np.ceil(boxes[2:].max(axis=1))
    return Window(*map(int, (*low, *high)))


def _box_sums(values: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """From a summed-area table, which is bilinear between the cells' corners."""
    from scipy.ndimage import map_coordinates

    table = np.zeros(np.add(values.shape, 1))
    table[1:, 1:] = values.cumsum(axis=1, dtype="f8").cumsum(axis=0)

    def up_to(row: np.ndarray, col: np.ndarray) -> np.ndarray:
        return map_coordinates(table, [row, col], order=1, mode="nearest")

    top, left, bottom, right = boxes
    return up_to(bottom, right) - up_to(top, right) - up_to(bottom, left) + up_to(top, left)
