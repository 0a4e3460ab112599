"""A tile's guides, from the map, finer channels and rasters, as all of its channels use them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.geometry.regrid import MIN_OVERLAP
from unswath.solve.parts.coarse_mesh import STEP_CELLS, CoarseMesh

COAST_K = -60.0  # all water; makes the coast's gains like a channel's: about 1 where it shows
NEAR_CELLS, WIDE_CELLS = 4.0, 12.0  # the sigmas of two windows: under one footprint, and two

FAINT_K = 0.01  # no measurement could show a guide that varies by less


class GuideImages(NamedTuple):
    """Stacks, with a layer for each guide.

    Attributes:
        whole_k: The images, which go on past their borders with no step.
        covered: From 1 where each is known, to 0 where it is not.
        shown: The places of those that are not flat here. The rest is for these alone.
        is_coast: Whether each comes from the map.
        is_raster: Whether each is a raster of the user's, whose unit is not kelvin.
        detail_k: The images less their broad means, which a channel sees for itself.
        fine_k: The detail as each measurement would read it, less its local mean.
        unseen_k: For those from the map, the detail that the footprints blur away.
        checked: On the nodes, the share of the surroundings that a finer channel covers.
    """

    mesh: CoarseMesh
    whole_k: np.ndarray
    covered: np.ndarray
    shown: np.ndarray
    is_coast: np.ndarray
    is_raster: np.ndarray
    detail_k: np.ndarray
    fine_k: np.ndarray
    unseen_k: np.ndarray
    checked: np.ndarray


def make_guides(
    matrix: ApertureMatrix,
    water: np.ndarray | None,
    channels: Sequence[tuple[np.ndarray, np.ndarray]],
    rasters: Sequence[tuple[np.ndarray, np.ndarray]] = (),
) -> GuideImages | None:
    """From the shares of sea and lake in each cell, and from groups of finer channels.

    A group is a stack of means in each cell, and the share of each cell that it observed. Each
    raster is a group of one.
    """
    coasts = [] if water is None else [(np.float32(COAST_K) * water, np.ones(1, "f4"))]
    if not (groups := [*coasts, *channels, *rasters]):
        return None
    mesh = CoarseMesh(matrix)
    whole_k, detail_k, covered = np.concatenate([_split(matrix, mesh, *g) for g in groups], axis=1)
    shown = np.flatnonzero(np.abs(detail_k).max(axis=(1, 2)) > FAINT_K)
    detail_k = detail_k[shown]
    first_raster = len(whole_k) - len(rasters)
    is_coast, is_raster = shown < 2 * len(coasts), shown >= first_raster
    fine_k, unseen_k = np.empty((shown.size, len(matrix)), "f4"), detail_k[is_coast]
    for number, image_k in enumerate(detail_k):
        fine_k[number], mean_k = fine_structure(matrix, matrix.observe(image_k))
        if is_coast[number]:
            unseen_k[number] -= mean_k
    by_channels = covered[2 * len(coasts) : first_raster].max(axis=0, initial=0, keepdims=True)
    [checked] = mesh.local_means(by_channels, np.minimum(matrix.overlap, 1), NEAR_CELLS)
    kinds = is_coast, is_raster
    return GuideImages(mesh, whole_k, covered, shown, *kinds, detail_k, fine_k, unseen_k, checked)


def fine_structure(matrix: ApertureMatrix, values_k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Measurements less their local mean, twice, so that no bend is left; and that first mean."""
    mean_k = matrix.average(values_k)
    values_k = values_k - matrix.observe(mean_k)
    return values_k - matrix.observe(matrix.average(values_k)), mean_k


def _split(
    matrix: ApertureMatrix, mesh: CoarseMesh, means_k: np.ndarray, covered: np.ndarray
) -> np.ndarray:
    """A group's ``whole_k``, ``detail_k`` and ``covered``."""
    whole_k, detail_k, covers = stacks = np.empty((3, *means_k.shape), "f4")
    covers[:] = covered = covered * matrix.reached
    broad_k = mesh.to_cells(mesh.local_means(means_k, covered, WIDE_CELLS + STEP_CELLS))
    detail_k[:] = (means_k - broad_k) * covered
    if (covered < matrix.reached).any():
        sums = mesh.blur(mesh.pool(np.vstack([covered[None], detail_k])), NEAR_CELLS)
        detail_k += (1 - covered) * mesh.to_cells(sums[1:] / (sums[0] + 1))
    whole_k[:] = detail_k + broad_k
    # The matrix takes a cell for a point, so undo the blur of averaging over it.
    bend_k = whole_k[:, 2:, 1:-1] + whole_k[:, :-2, 1:-1] - 4 * whole_k[:, 1:-1, 1:-1]
    bend_k += whole_k[:, 1:-1, 2:] + whole_k[:, 1:-1, :-2]
    bend_k *= (matrix.overlap[1:-1, 1:-1] > MIN_OVERLAP / 2) / np.float32(24)
    stacks[:2, :, 1:-1, 1:-1] -= bend_k
    return stacks
