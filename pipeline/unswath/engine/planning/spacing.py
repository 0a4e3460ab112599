"""How fine a lattice to solve on, and how far around a tile to look."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.geometry.grids import Grid
from unswath.solve import Method
from unswath.swath import Swath

# A grid cell's side in footprints, and the coarsening that costs its mean under 5% in RMS error
_COARSENING = (0.45, 0.72, 1.2, 4.8), (1.0, 1.55, 2.15, 4.1)
# Scans lie about 10 km apart, so narrower footprints than this overlap too little to be sharpened
# much. Where the grid cannot show even that, they get a brief solve on a coarser lattice.
NARROW_KM, _NARROW_COARSENING = 17.0, ((0.25, 0.45, 0.7, 1.2), (1.5, 2.0, 3.3, 4.1))
# So does a channel that is this much wider than such a one, if that brings it the detail.
_MUCH_FINER, _GUIDED_COARSENING = 3.0, 1.2

_REACH_MAJORS = 1.2  # beyond this many long axes from every measurement, no cell is observed
_GUIDE_MARGIN_KM = 250.0  # any channel may guide a coarser one, which looks this much further


class Halos(NamedTuple):
    """How far a footprint shows, and how far outside a tile, a face or a region it counts."""

    reach_km: float
    tile_km: float
    face_km: float
    region_km: float


class Spacing(NamedTuple):
    """``finest_km`` is the finest footprint in its chain of guides that is solved briefly."""

    footprint_km: float
    cell_km: float
    coarsening: float
    is_brief: bool
    finest_km: float

    @property
    def is_narrow(self) -> bool:
        return self.footprint_km < NARROW_KM


def choose_spacing(swath: Swath, method: Method, grid: Grid, finer: Sequence[Spacing]) -> Spacing:
    footprint_km, usual, brief = typical_footprint_km(swath), 1.0, 0.0
    if method.coarsens:
        side = min(grid.sides_m) / 1000 / footprint_km
        usual = _coarsening(side, *_COARSENING)
        if footprint_km < NARROW_KM and side >= _NARROW_COARSENING[0][0]:
            brief = _coarsening(side, *_NARROW_COARSENING)
        if _MUCH_FINER * min((its.finest_km for its in finer), default=np.inf) <= footprint_km:
            brief = max(brief, _GUIDED_COARSENING)
    coarsening = max(usual, brief)
    cell_km = coarsening * footprint_km / method.cells_per_footprint
    finest_km = min([footprint_km if brief else np.inf, *(its.finest_km for its in finer)])
    return Spacing(footprint_km, cell_km, coarsening, brief > 0, finest_km)


def _coarsening(side: float, sides: Sequence[float], coarsenings: Sequence[float]) -> float:
    return float(np.interp(math.log(side), np.log(sides), coarsenings))


def choose_halos(
    swath: Swath, spacing: Spacing, grid: Grid, approach: Approach, has_finer_guide: bool
) -> Halos:
    method, longest_km = approach.method, float(swath.major_km.max())
    reach_km = _REACH_MAJORS * longest_km
    tile_km, region_km = (
        reach_km
        + max(footprints * spacing.footprint_km * spacing.coarsening, longest_km)
        + 1.3 * (approach.resolution_km or 0)
        for footprints in method.halos_footprints(approach.tile_size, has_finer_guide)
    )
    least_km = _GUIDE_MARGIN_KM * method.takes_guides
    bucket_km = 1.5 * grid.bucket_cells * max(grid.sides_m) / 1000
    return Halos(reach_km, tile_km, max(tile_km, least_km), max(region_km, least_km, bucket_km))


def typical_footprint_km(swath: Swath) -> float:
    """The geometric mean of the two widths of one of the smaller footprints."""
    width_km = float(np.percentile(np.sqrt(swath.major_km * swath.minor_km), 10))
    # Sixteen steps an octave: the lattice stays put when a few measurements come or go.
    return 2 ** (round(16 * math.log2(width_km)) / 16)
