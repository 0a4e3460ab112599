"""From a tile's lattice to the cells of a map grid.

A grid cell's value is the mean over points spread through it, about one for each lattice cell.
A tile sums the points that fall in its core, so cells that straddle tiles simply add up.
"""

import math
from typing import NamedTuple

import numpy as np

from unswath.geometry.blocks import BLOCK_CELLS, corner_vectors, covering_blocks
from unswath.geometry.region import Region
from unswath.geometry.sphere import EARTH_RADIUS_KM
from unswath.geometry.tiles import Tile
from unswath.support.compiled import kernel

# A point is observed where the responses, each peaking at 1, add up to -8 dB.
MIN_OVERLAP = 10**-0.8

# Every patch has these layers: the share of each cell that was observed, and the responses' sum.
SHARE, OVERLAP = "share", "overlap"

_RIM_CELLS = 2  # the reach of cubic interpolation
_BATCH_BLOCKS = 64
_MAX_POINTS_A_SIDE = 64
_TURN_POINTS = 256  # few enough to stay in the nearest cache

# An observed point. On the grid: its cell of a block, and its share of that.
# On the lattice: a flat index, the fractions of a cell beyond it, and the cubic's weights.
_POINT = np.dtype(
    [(name, "u4") for name in ("cell", "at")]
    + [(name, "f4") for name in ("share", "down", "right")]
    + [(name, "f4", 4) for name in ("tall", "wide")]
)


class Layers(NamedTuple):
    """A tile's images by name, each a stack with the shape (count, rows, cols).

    Attributes:
        overlap: One image: the sum of the responses.
        smooth: These are interpolated linearly,
        sharp: and these by a cubic.
        flags: One stack of bits, taken from the nearest cell.
    """

    overlap: np.ndarray
    smooth: dict[str, np.ndarray]
    sharp: dict[str, np.ndarray]
    flags: np.ndarray


class Patch(NamedTuple):
    """What one tile adds to a grid.

    Attributes:
        blocks: Top-left cells, with shape (n, 2).
        sums: Shape (n, layers, 32, 32). The first is `SHARE`, and the others are times that.
        flags: Shape (n, count, 32, 32).
        names: Each name's place among the layers.
    """

    blocks: np.ndarray
    sums: np.ndarray
    flags: np.ndarray
    names: dict[str, slice]


def regrid(
    region: Region, tile: Tile, origin: tuple[int, int], layers: Layers, known: np.ndarray
) -> Patch:
    """The images start at ``origin`` on the tile's face, and have values where ``known``."""
    top, left = tile.top - origin[0], tile.left - origin[1]
    core = np.s_[max(top, 0) : max(top + tile.size, 0), max(left, 0) : max(left + tile.size, 0)]
    observed = np.zeros(known.shape, bool)
    observed[core] = layers.overlap[core] > MIN_OVERLAP / 8
    blocks = covering_blocks(region.grid, region.window, tile.face, origin, observed)

    stacks = {OVERLAP: layers.overlap[None], **layers.smooth, **layers.sharp}
    images = np.concatenate(list(stacks.values()), dtype="f4")
    _fill_rim(images, known)
    names, count = {SHARE: slice(0, 1)}, 1
    for name, stack in stacks.items():
        names[name], count = slice(count, count + len(stack)), count + len(stack)
    first_sharp = len(images) - sum(map(len, layers.sharp.values()))

    sums = np.zeros((len(blocks), count, BLOCK_CELLS, BLOCK_CELLS), "f4")
    flags = np.zeros((len(blocks), len(layers.flags), BLOCK_CELLS, BLOCK_CELLS), "i1")
    face = tile.face
    frame = np.array([face.diameter_cells, *origin, top - 0.5, left - 0.5, tile.size], "f8")
    points = np.empty(_TURN_POINTS + _MAX_POINTS_A_SIDE**2, _POINT)
    used = np.zeros(len(blocks), bool)
    for start in range(0, len(blocks), _BATCH_BLOCKS):
        batch, filled = slice(start, start + _BATCH_BLOCKS), used.sum()
        corners = face.turn(corner_vectors(region.grid, blocks[batch]))
        out = sums[filled:], flags[filled:], used[batch]
        _add_blocks(
            corners, frame, face.spacing_km, images, first_sharp, layers.flags, points, *out
        )
    return Patch(blocks[used], sums[: used.sum()], flags[: used.sum()], names)


def _fill_rim(images: np.ndarray, known: np.ndarray) -> None:
    """Carry values outward into the unknown cells that interpolation at an observed point reads."""
    needed = images[0] >= MIN_OVERLAP
    for _ in range(_RIM_CELLS):
        needed = _grown(needed)
    flat, cols = images.reshape(len(images), -1)[1:], known.shape[1]
    around = (np.arange(-1, 2)[:, None] * cols + np.arange(-1, 2)).ravel()
    known, missing = known.ravel().copy(), np.flatnonzero(needed & ~known)
    for _ in range(_RIM_CELLS):
        beside = known[missing[:, None] + around]
        ready = beside.any(axis=1)
        cells, beside, missing = missing[ready], beside[ready], missing[~ready]
        values = np.where(beside, flat[:, cells[:, None] + around], 0)
        flat[:, cells] = values.sum(axis=2) / beside.sum(axis=1)
        known[cells] = True


def _grown(mask: np.ndarray) -> np.ndarray:
    tall = mask | np.roll(mask, 1, 0) | np.roll(mask, -1, 0)
    return tall | np.roll(tall, 1, 1) | np.roll(tall, -1, 1)


@kernel
def _cell_axes(corners: np.ndarray, block: int, i: int, j: int) -> tuple[float, float, float]:
    """One component of a cell's centre, of its downward side and of its rightward side."""
    stride = corners.shape[1] // BLOCK_CELLS  # 2 where each cell has corners of its own
    i, j = i * stride, j * stride
    a, b = corners[block, i, j], corners[block, i, j + 1]
    c, d = corners[block, i + 1, j], corners[block, i + 1, j + 1]
    return (a + b + c + d) / 4, (c + d - a - b) / 2, (b + d - a - c) / 2


@kernel
def _linear(image: np.ndarray, cols: int, at: int, down: float, right: float) -> np.float32:
    """From a flattened image. Unsigned indices need no wrap-round test."""
    first, below, one = np.uint64(at), np.uint64(at + cols), np.uint64(1)
    upper = image[first] + right * (image[first + one] - image[first])
    lower = image[below] + right * (image[below + one] - image[below])
    return upper + down * (lower - upper)


@kernel
def _cubic(image: np.ndarray, cols: int, at: int, tall: np.ndarray, wide: np.ndarray) -> np.float32:
    value = np.float32(0)
    for b in range(4):
        column = np.float32(0)
        for a in range(4):
            column += tall[a] * image[np.uint64(at + (a - 1) * cols + b - 1)]
        value += wide[b] * column
    return value


@kernel
def _catmull_rom(t: np.float32, weights: np.ndarray) -> None:
    """The weights of four values in a row, at ``t`` from the second to the third."""
    weights[0], weights[1] = t * (t * (2 - t) - 1) / 2, 1 + t * t * (3 * t - 5) / 2
    weights[2], weights[3] = t * (1 + t * (4 - 3 * t)) / 2, t * t * (t - 1) / 2


@kernel
def _find_points(
    corners: np.ndarray,
    block: int,
    first: int,
    frame: np.ndarray,
    spacing_km: float,
    overlap: np.ndarray,
    points: np.ndarray,
) -> tuple[np.ndarray, int]:
    """About a turn's points, from the ``first`` of a block's cells on; and the next cell."""
    diameter, origin_row, origin_col = frame[0], frame[1], frame[2]
    top, left = max(frame[3], 1.0), max(frame[4], 1.0)
    bottom = min(frame[3] + frame[5], overlap.shape[0] - 2.0)
    right = min(frame[4] + frame[5], overlap.shape[1] - 2.0)
    flat, count = overlap.ravel(), 0
    for cell in range(first, BLOCK_CELLS**2):
        if count >= _TURN_POINTS:
            return points[:count], cell
        i, j = divmod(cell, BLOCK_CELLS)
        x, x_down, x_right = _cell_axes(corners[0], block, i, j)
        y, y_down, y_right = _cell_axes(corners[1], block, i, j)
        z, z_down, z_right = _cell_axes(corners[2], block, i, j)
        if not z > 0:  # off the Earth, or on its far side
            continue
        height_km = EARTH_RADIUS_KM * math.sqrt(x_down**2 + y_down**2 + z_down**2)
        width_km = EARTH_RADIUS_KM * math.sqrt(x_right**2 + y_right**2 + z_right**2)
        rows = min(max(int(height_km / spacing_km + 0.5), 1), _MAX_POINTS_A_SIDE)
        cols = min(max(int(width_km / spacing_km + 0.5), 1), _MAX_POINTS_A_SIDE)
        for p in range(rows):
            for q in range(cols):
                u, v = (p + 0.5) / rows - 0.5, (q + 0.5) / cols - 0.5
                px, py = x + u * x_down + v * x_right, y + u * y_down + v * y_right
                pz = z + u * z_down + v * z_right
                scale = diameter / (pz + math.sqrt(px * px + py * py + pz * pz))
                row, col = px * scale - origin_row, py * scale - origin_col
                on_face = pz >= abs(px) and pz >= abs(py)
                if not (on_face and top <= row < bottom and left <= col < right):
                    continue
                point = points[count]
                point.cell, point.share = cell, 1 / (rows * cols)
                point.at = int(row) * overlap.shape[1] + int(col)
                point.down, point.right = row - int(row), col - int(col)
                _catmull_rom(point.down, point.tall)
                _catmull_rom(point.right, point.wide)
                seen = _linear(flat, overlap.shape[1], point.at, point.down, point.right)
                count += 1 if seen >= MIN_OVERLAP else 0  # or the next point takes its place
    return points[:count], BLOCK_CELLS**2


@kernel
def _add_blocks(
    corners: np.ndarray,
    frame: np.ndarray,
    spacing_km: float,
    images: np.ndarray,
    first_sharp: int,
    flags: np.ndarray,
    points: np.ndarray,
    sums: np.ndarray,
    flag_sums: np.ndarray,
    used: np.ndarray,
) -> None:
    """Only the blocks that prove ``used`` take a place in the sums.

    Layers lie a page apart and would evict each other from the cache, so each has its own turn.
    """
    cols, place = images.shape[2], 0
    for block in range(used.size):
        cell = 0
        while cell < BLOCK_CELLS**2:
            found, cell = _find_points(corners, block, cell, frame, spacing_km, images[0], points)
            used[block] |= found.size > 0
            out = sums[place, 0].ravel()
            for p in found:
                out[p.cell] += p.share
            for k in range(len(images)):
                image, out = images[k].ravel(), sums[place, 1 + k].ravel()
                if k >= first_sharp:
                    for p in found:
                        out[p.cell] += p.share * _cubic(image, cols, p.at, p.tall, p.wide)
                else:
                    for p in found:
                        out[p.cell] += p.share * _linear(image, cols, p.at, p.down, p.right)
            for k in range(len(flags)):
                bits, out_bits = flags[k].ravel(), flag_sums[place, k].ravel()
                for p in found:
                    out_bits[p.cell] |= bits[p.at + (p.down >= 0.5) * cols + (p.right >= 0.5)]
        place += used[block]
