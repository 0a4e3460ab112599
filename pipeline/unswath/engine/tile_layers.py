"""What a tile hands to the grid: its channels' solutions, and what was measured with them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.engine.spacing import Halos, Spacing
from unswath.geometry.region import Region
from unswath.geometry.regrid import MIN_OVERLAP, Layers
from unswath.geometry.tiles import Tile
from unswath.product.building.pass_image import FADE, GAINS, GUIDES, LEVEL, TB, VARIANCE
from unswath.product.metadata.ancillary import FROM_GUIDES, LAND_SEEN, measured_ancillary
from unswath.solve import Method
from unswath.solve.interface import Solution
from unswath.solve.parts.coarse_mesh import CoarseMesh
from unswath.solve.parts.guides import COAST_K, GuideImages
from unswath.solve.parts.resolution import gaussian_means
from unswath.swath import Swath

_LEVEL_CELLS = 5.0  # a sigma of about a footprint hides the detail that each pass sees differently


class TileSettings(NamedTuple):
    """What is the same for every tile of a group.

    Attributes:
        channels, iterations: The name of each channel, and rSIR's count for it.
        guides: For each group of finer channels, the places of those to use.
        is_guide: Whether other groups need its images.
        ancillary: The product's other variables.
    """

    method: Method
    region: Region
    spacing: Spacing
    halos: Halos
    channels: list[str]
    iterations: list[int]
    uses_coast: bool
    guides: list[list[int]]
    is_guide: bool
    resolution_km: float | None
    effective_resolution_km: float
    ancillary: tuple[str, ...]
    epoch: np.datetime64 | None

    @property
    def adds_guide_detail(self) -> bool:
        """See `add_guide_detail`. A stated resolution would only blur it away."""
        return (self.uses_coast or bool(self.guides)) and not self.resolution_km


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

    method, overlap = settings.method, matrix.overlap
    if 10 ** (method.cut_db / 10) > MIN_OVERLAP / 2:  # all that a cut response reaches is observed
        overlap = np.maximum(overlap, 3 * MIN_OVERLAP * matrix.reached)
    if solutions[0].known is not None:
        overlap = overlap * solutions[0].known
    weight = np.minimum(matrix.overlap, 1)
    measured = measured_ancillary(swath, settings.epoch, settings.ancillary)
    smooth = {name: _mean(matrix, values)[None] for name, values in measured.items()}
    sharp = {TB: stack("tb_k")}
    if LAND_SEEN in settings.ancillary and water is not None:
        width_cells = settings.effective_resolution_km / tile.face.cells_km(
            matrix.origin, matrix.shape
        )
        smooth[LAND_SEEN] = gaussian_means(1 - water.sum(axis=0)[None], weight, width_cells).clip(
            0, 1
        )
    if method.is_guided:
        mesh = guides.mesh if guides else CoarseMesh(matrix)
        level_k = mesh.to_cells(mesh.local_means(sharp[TB], weight, _LEVEL_CELLS))
        smooth |= {FROM_GUIDES: stack("guided_k"), LEVEL: level_k, FADE: _fade(matrix, mesh)}
    if guides and settings.adds_guide_detail:
        units = np.ones((len(guides.whole_k), 1, 1), "f4")
        units[: 2 * settings.uses_coast] = COAST_K  # those two go in as shares of water
        smooth[GAINS] = (stack("gains") * (units * guides.covered)).reshape(-1, *matrix.shape)
        sharp[GUIDES] = guides.whole_k / units
    variances = {VARIANCE: stack("variance_k2")} if method.has_error else {}
    has_flags = solutions[0].flags is not None
    flags = stack("flags") if has_flags else np.zeros((len(solutions), *matrix.shape), "i1")
    return Layers(overlap, smooth, variances, sharp, flags)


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
