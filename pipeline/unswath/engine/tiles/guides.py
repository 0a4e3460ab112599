"""One tile's guides: the coastline, the finer channels' images and the user's rasters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.coastline import water_fractions
from unswath.geometry.lattice import Face
from unswath.geometry.regrid import MIN_OVERLAP
from unswath.geometry.sphere import to_lonlat
from unswath.geometry.tiles import Tile
from unswath.ingest.rasters.raster import GuideRaster

_KNOWN_SHARE = 0.1  # of a cell: a raster's mean over so much of it stands for the whole
_BLOCK_CELLS = 8


class TileImages(NamedTuple):
    """A solved tile's core, as a guide for others. ``tb_k`` has an image for each channel."""

    origin: tuple[int, int]
    spacing_km: float
    observed: np.ndarray
    tb_k: np.ndarray


def core_images(tile: Tile, matrix: ApertureMatrix, images_k: Sequence[np.ndarray]) -> TileImages:
    corner = np.subtract((tile.top, tile.left), matrix.origin)
    (top, left), (bottom, right) = np.maximum(corner, 0), np.maximum(corner + tile.size, 0)
    core = np.s_[top:bottom, left:right]
    origin = matrix.origin[0] + top, matrix.origin[1] + left
    observed = matrix.overlap[core] >= MIN_OVERLAP
    tb_k = np.stack([each[core] for each in images_k]) * observed
    return TileImages(origin, tile.face.spacing_km, observed, tb_k)


def finer_channels(
    face: Face, matrix: ApertureMatrix, tiles: Sequence[TileImages | None], wanted: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The means of the wanted channels in this lattice's cells, and the share of each observed."""
    sums = np.zeros((1 + len(wanted), *matrix.shape), "f4")
    for tile in filter(None, tiles):
        ratio = tile.spacing_km / face.spacing_km
        axes = zip(matrix.origin, matrix.shape, tile.origin, tile.observed.shape, strict=True)
        (rows, fine_rows, down), (cols, fine_cols, right) = (_shares(*each, ratio) for each in axes)
        fine = fine_rows, fine_cols
        images = np.concatenate([tile.observed[None, *fine], tile.tb_k[wanted, *fine]], dtype="f4")
        sums[:, rows, cols] += down @ images @ right.T
    covered = np.where(sums[0] > 0.999, np.float32(1), sums[0])
    return sums[1:] / np.maximum(sums[0], 1e-6), covered


def _shares(
    first: int, count: int, first_fine: int, count_fine: int, ratio: float
) -> tuple[slice, slice, np.ndarray]:
    """Along one axis: the coarse and fine cells that meet, and each fine one's share of each."""
    edges = (first_fine - 0.5 + np.arange(count_fine + 1)) * ratio - (first - 0.5)
    start, stop = np.clip([np.floor(edges[0]), np.ceil(edges[-1])], 0, count).astype("i8")
    fine = np.flatnonzero((edges[1:] > start) & (edges[:-1] < stop))
    fine_start = fine[0] if fine.size else 0
    below = (edges[fine_start : fine_start + fine.size + 1] - np.arange(start, stop)[:, None]).clip(
        0, 1
    )
    return (
        slice(start, stop),
        slice(fine_start, fine_start + fine.size),
        np.diff(below).astype("f4"),
    )


def raster_on_lattice(
    face: Face, matrix: ApertureMatrix, raster: GuideRaster
) -> tuple[np.ndarray, np.ndarray]:
    """The same as `finer_channels` gives. It is read only where a response reaches."""
    row, col = np.indices([cells + 1 for cells in matrix.shape]) - 0.5
    corners = face.to_vectors(row + matrix.origin[0], col + matrix.origin[1])
    means, known = _bridge_gaps(*raster.cell_means(corners, matrix.reached))
    return means[None], known


def _bridge_gaps(means: np.ndarray, covered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A narrow gap takes its neighbours' values, or the pattern of gaps would pass for detail."""
    from scipy.ndimage import gaussian_filter

    known = np.minimum(covered / np.float32(_KNOWN_SHARE), 1)
    near_sums, near_known = gaussian_filter(np.stack([means * known, known]), 1, axes=(1, 2))
    lent = (1 - known) / np.maximum(near_known, np.float32(_KNOWN_SHARE))
    sums, known = means * known + lent * near_sums, known + lent * near_known
    return sums / np.maximum(known, np.float32(1e-6)), known


def water_on_lattice(face: Face, matrix: ApertureMatrix) -> np.ndarray:
    """The shares of sea and of lake apart, since either may be frozen when the other is not."""
    size = _BLOCK_CELLS
    first = np.array(matrix.origin) // size * size
    blocks = (np.array(matrix.origin) + matrix.shape - first) // size + 1

    def shares(row: np.ndarray, col: np.ndarray, side_cells: float) -> np.ndarray:
        vectors = face.to_vectors(row + first[0], col + first[1]).astype("f4")
        return water_fractions(*to_lonlat(vectors), side_cells * face.spacing_km)

    # Most blocks lie wholly on land or at sea, and one look at each finds the others.
    row, col = np.indices(blocks) * size + (size - 1) / 2
    coarse = shares(row, col, 1.55 * size)
    mixed = (np.abs(coarse - 0.5) < 0.4999).any(axis=0)
    water = np.rint(coarse).repeat(size, axis=1).repeat(size, axis=2)
    top, left = np.array(matrix.origin) - first
    frame = np.s_[..., top : top + matrix.shape[0], left : left + matrix.shape[1]]
    row, col = np.nonzero(mixed.repeat(size, axis=0).repeat(size, axis=1)[frame] & matrix.reached)
    water = water[frame]
    water[:, row, col] = shares(row + top, col + left, 1)
    return water
