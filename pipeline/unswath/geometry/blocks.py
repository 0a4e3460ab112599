"""Blocks of a grid's cells: which of them a tile covers, and where their corners lie."""

from collections.abc import Callable

import numpy as np

from unswath.geometry.cells import BLOCK_CELLS, Grid
from unswath.geometry.lattice import Face
from unswath.geometry.mesh import Mesh
from unswath.geometry.region import Window
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_lonlat, to_vectors

_SQUARE_CELLS = 8  # of the lattice; small enough to stay nearly a parallelogram on the grid
_MAX_STRETCH = 20  # a square that is longer than this on the grid has been torn by a cut in the map
_TOLERANCE_KM = 0.005

_NODES = np.linspace(0, BLOCK_CELLS, 4)
_CORNERS = np.arange(BLOCK_CELLS + 1.0)
_CUBIC = np.vander(_CORNERS / BLOCK_CELLS, 4) @ np.linalg.inv(np.vander(_NODES / BLOCK_CELLS, 4))
_CHECK = 4  # the corner where cubic interpolation is worst


def covering_blocks(
    grid: Grid, window: Window, face: Face, origin: tuple[int, int], cells: np.ndarray
) -> np.ndarray:
    """Top-left cells, with shape (n, 2), of the blocks of ``window`` under a lattice mask."""
    for axis in (0, 1):
        starts = np.arange(0, cells.shape[axis], _SQUARE_CELLS)
        cells = np.logical_or.reduceat(cells, starts, axis=axis)
    top, left = (
        index * _SQUARE_CELLS + start
        for index, start in zip(np.nonzero(cells), origin, strict=True)
    )
    if isinstance(grid, Mesh):
        middles = face.to_vectors(top + _SQUARE_CELLS / 2, left + _SQUARE_CELLS / 2)
        pairs = grid.blocks_near(middles, _SQUARE_CELLS * face.spacing_km)
        low = np.concatenate(
            [np.empty((2, 0)), *(np.unique(each[1:], axis=1) for each in pairs)], 1
        )
        return _blocks_in_boxes(low, low + BLOCK_CELLS - 1, window)

    def project(which: np.ndarray | slice, points: int) -> np.ndarray:
        steps = np.linspace(-1.5, _SQUARE_CELLS + 0.5, points)
        down, right = (offsets.ravel() for offsets in np.meshgrid(steps, steps))
        vectors = face.to_vectors(top[which, None] + down, left[which, None] + right)
        return np.stack(grid.to_cells(*to_lonlat(vectors)))

    corners = project(slice(None), 2)
    low, high = corners.min(axis=2), corners.max(axis=2)
    cell_ratio = face.spacing_km * 1000 / np.array(grid.sides_m)[:, None]
    with np.errstate(invalid="ignore"):
        whole = (high - low < _MAX_STRETCH * (_SQUARE_CELLS + 2) * cell_ratio).all(axis=0)
    points = project(~whole, _SQUARE_CELLS + 3).reshape(2, -1)
    pad = _MAX_STRETCH / 2 * cell_ratio * np.ones_like(points)
    if points.size and grid.is_cylindrical:  # toward a pole, a step spans ever more columns
        lat_deg = np.nan_to_num(grid.to_lonlat(*points)[1], posinf=0, neginf=0)
        stretch = 1.5 / np.maximum(
            np.cos(np.radians(lat_deg)), face.spacing_km / 2 / EARTH_RADIUS_KM / np.pi
        )
        pad[1] = np.maximum(pad[1], stretch * cell_ratio[1])
    low = np.concatenate([low[:, whole], points - pad], axis=1)
    high = np.concatenate([high[:, whole], points + pad], axis=1)
    return _blocks_in_boxes(low, high, window)


def _blocks_in_boxes(low: np.ndarray, high: np.ndarray, window: Window) -> np.ndarray:
    low = np.maximum(low, [[window.top], [window.left]])
    high = np.minimum(high, [[window.bottom - 0.5], [window.right - 0.5]])
    inside = (low <= high).all(axis=0)
    boxes = (np.concatenate([low, high])[:, inside] // BLOCK_CELLS).astype("i8")
    distinct = np.unique(np.ascontiguousarray(boxes.T).view("V32")).view("i8").reshape(-1, 4)
    found = {
        (row, col)
        for top, left, bottom, right in distinct.tolist()
        for row in range(top, bottom + 1)
        for col in range(left, right + 1)
    }
    return np.array(sorted(found), "i8").reshape(-1, 2) * BLOCK_CELLS


def corner_vectors(grid: Grid, blocks: np.ndarray) -> np.ndarray:
    """Unit vectors at the corners of the blocks' cells, with shape (3, n, 33, 33).

    PROJ is asked for 16 points a block and the rest are interpolated, unless that proves
    inexact, as it does near the top and bottom of the global grids. A mesh's cells share no
    corners, so it has 64 by 64.
    """
    if isinstance(grid, Mesh):
        return grid.own_corners(blocks)

    def exact(which: np.ndarray | slice, steps: np.ndarray) -> np.ndarray:
        top, left = blocks[which].T[..., None, None]
        row, col = np.broadcast_arrays(top + steps[:, None], left + steps)
        with np.errstate(invalid="ignore"):
            return to_vectors(*grid.to_lonlat(row, col))

    corners = _CUBIC @ exact(slice(None), _NODES) @ _CUBIC.T
    checks = np.array([_CHECK, BLOCK_CELLS - _CHECK])
    error = corners[:, :, checks[:, None], checks] - exact(slice(None), _CORNERS[checks])
    inexact = ~(np.abs(error).max(axis=(0, 2, 3)) * EARTH_RADIUS_KM < _TOLERANCE_KM)
    corners[:, inexact] = exact(inexact, _CORNERS)
    return corners


def on_cells(
    grid: Grid, window: Window, of_corners: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """A stack of images over a window, from a function of `corner_vectors` that fills blocks."""
    tops, lefts = (
        np.arange(window[n] // BLOCK_CELLS * BLOCK_CELLS, window[n + 2], BLOCK_CELLS)
        for n in (0, 1)
    )
    blocks = np.stack(np.meshgrid(tops, lefts, indexing="ij"), axis=-1).reshape(-1, 2)
    values = of_corners(corner_vectors(grid, blocks))
    values = values.reshape(-1, tops.size, lefts.size, BLOCK_CELLS, BLOCK_CELLS).swapaxes(2, 3)
    whole = Window(tops[0], lefts[0], tops[-1] + BLOCK_CELLS, lefts[-1] + BLOCK_CELLS)
    return values.reshape(-1, *whole.shape)[:, *window.within(whole)]


def cell_sides_km(grid: Grid, window: Window) -> np.ndarray:
    """Each cell's height and width on the ground, as a stack of two. 0 off the Earth."""
    return np.nan_to_num(on_cells(grid, window, _sides_km)).astype("f4")


def _sides_km(corners: np.ndarray) -> np.ndarray:
    stride = corners.shape[-1] // BLOCK_CELLS  # 2 where each cell has corners of its own
    first, second = np.s_[:-1:stride], np.s_[1::stride]
    falling = corners[..., second, second] - corners[..., first, first]
    rising = corners[..., first, second] - corners[..., second, first]
    return np.linalg.norm([falling - rising, falling + rising], axis=1) * (EARTH_RADIUS_KM / 2)
