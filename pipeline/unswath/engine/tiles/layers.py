"""What a tile hands to the grid: its channels' solutions, and what was measured with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.engine.approach import Approach
from unswath.engine.planning.spacing import Halos, Spacing
from unswath.geometry.region import Region
from unswath.geometry.regrid import MIN_OVERLAP, Layers
from unswath.geometry.tiles import Tile
from unswath.product.building.pass_image import FADE, GAINS, GUIDES, LEVEL, OWN, TB, VARIANCE
from unswath.product.metadata.ancillary import FROM_GUIDES, LAND_SEEN, measured_ancillary
from unswath.product.uncertainty import of_pass_k2, pointing_doubt_km
from unswath.solve import Method
from unswath.solve.interface import Solution
from unswath.solve.parts.coarse_mesh import CoarseMesh
from unswath.solve.parts.grid_detail import gains_and_guides
from unswath.solve.parts.guides import GuideImages
from unswath.solve.parts.resolution import at_resolution, gaussian_means
from unswath.swath import Correction, Swath

_LEVEL_CELLS = 5.0  # a sigma of about a footprint hides the detail that each pass sees differently


class TileSettings(NamedTuple):
    """What is the same for every tile of a group.

    Attributes:
        asked: The places among ``channels`` of those that the product holds. The others only guide.
        guides: For each group of finer channels, the places of those to use.
        is_guide: Whether other groups need its images.
        ancillary: The product's other variables.
    """

    approach: Approach
    region: Region
    spacing: Spacing
    halos: Halos
    correction: Correction
    channels: list[str]
    asked: list[int]
    guides: list[list[int]]
    is_guide: bool
    ancillary: tuple[str, ...]
    epoch: np.datetime64 | None
    has_rasters: bool = False

    @property
    def method(self) -> Method:
        return self.approach.method

    @property
    def adds_guide_detail(self) -> bool:
        """See `grid_detail_k`. A stated resolution would only blur it away."""
        is_guided = self.approach.uses_coast or bool(self.guides) or self.has_rasters
        return is_guided and not self.approach.resolution_km


def tile_layers(
    settings: TileSettings,
    tile: Tile,
    matrix: ApertureMatrix,
    swath: Swath,
    solutions: Sequence[Solution],
    guides: GuideImages | None,
    water: np.ndarray | None,
) -> Layers:
    def stack(field: str) -> np.ndarray:
        return np.stack([getattr(each, field) for each in solutions])

    def in_cells(width_km: float) -> np.ndarray:
        return width_km / tile.face.cells_km(matrix.origin, matrix.shape)

    method, overlap, approach = settings.method, matrix.overlap, settings.approach
    if 10 ** (method.cut_db / 10) > MIN_OVERLAP / 2:  # all that a cut response reaches is observed
        overlap = np.maximum(overlap, 3 * MIN_OVERLAP * matrix.reached)
    if solutions[0].known is not None:
        overlap = overlap * solutions[0].known
    weight = np.minimum(matrix.overlap, 1)
    if approach.resolution_km:
        solutions = [
            at_resolution(each, weight, in_cells(approach.resolution_km)) for each in solutions
        ]
    measured = measured_ancillary(swath, settings.epoch, settings.ancillary)
    smooth = {name: _mean(matrix, values)[None] for name, values in measured.items()}
    sharp = {TB: stack("tb_k")}
    if LAND_SEEN in settings.ancillary and water is not None:
        width_cells = in_cells(approach.effective_resolution_km(settings.spacing.footprint_km))
        smooth[LAND_SEEN] = gaussian_means(1 - water.sum(axis=0)[None], weight, width_cells).clip(
            0, 1
        )
    if FROM_GUIDES in settings.ancillary:
        smooth[FROM_GUIDES] = stack("guided_k")
    if settings.asked and method.solves_passes_alone:
        mesh = guides.mesh if guides else CoarseMesh(matrix)
        level_k = mesh.to_cells(mesh.local_means(sharp[TB], weight, _LEVEL_CELLS))
        smooth |= {LEVEL: level_k, FADE: _fade(matrix, mesh)}
    if settings.asked and swath.in_margin is not None:
        smooth[OWN] = matrix.average((~swath.in_margin).astype("f4"))[None]
    if settings.asked and method.has_error:
        smooth[VARIANCE] = np.stack(
            [_variance_k2(settings, tile, matrix, each) for each in solutions]
        )
    if guides and settings.adds_guide_detail:
        smooth[GAINS], sharp[GUIDES] = gains_and_guides(guides, solutions, approach.uses_coast)
    has_flags = solutions[0].flags is not None
    flags = stack("flags") if has_flags else np.zeros((len(solutions), *matrix.shape), "i1")
    return Layers(overlap, smooth, sharp, flags)


def _variance_k2(
    settings: TileSettings, tile: Tile, matrix: ApertureMatrix, solution: Solution
) -> np.ndarray:
    assert solution.variance_k2 is not None
    doubt_km = pointing_doubt_km(settings.correction, settings.method.counts_jitter)
    width_km = settings.approach.resolution_km
    figures = doubt_km / tile.face.spacing_km, width_km and width_km / settings.spacing.footprint_km
    return of_pass_k2(solution.variance_k2, solution.tb_k, matrix.reached, *figures)


def _fade(matrix: ApertureMatrix, mesh: CoarseMesh) -> np.ndarray:
    """A pass's border would be a false edge in the mean, wherever the scene has changed."""
    observed = mesh.to_cells(mesh.share_around(matrix.overlap >= MIN_OVERLAP, _LEVEL_CELLS))
    return np.maximum(2 * observed - 1, np.float32(0.01)) ** 2  # the share is half at a border


def _mean(matrix: ApertureMatrix, values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    if known.all():
        return matrix.average(values)
    weight = known.astype("f4")
    mean = matrix.average(np.where(known, values, 0), weight)
    return np.where(matrix.reached & (matrix.spread(weight) == 0), np.float32(np.nan), mean)
