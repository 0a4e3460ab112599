"""Which measurements lie in a region, and which lie near one another."""

from collections.abc import Sequence

import numpy as np

from unswath.engine.tiles.placing import PASS_GAP_SCANS
from unswath.engine.tiles.single import distance_km
from unswath.errors import UnswathError
from unswath.geometry.own_grids import resolve_grid
from unswath.geometry.region import as_bbox, describe_bbox, find_region
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.swath import Swath

_ROUNDING_KM = 0.1


def points_km(swath: Swath) -> np.ndarray:
    """Earth-centred positions, with shape (n, 3)."""
    return EARTH_RADIUS_KM * to_vectors(swath.lon_deg, swath.lat_deg).T


def in_region(swath: Swath, grid: str, bbox: Sequence[float] | None) -> np.ndarray:
    """The indices of the measurements on the grid and in the box. There must be some."""
    box = as_bbox(bbox)
    region = find_region(resolve_grid(grid), box)
    inside = np.flatnonzero(distance_km(region, swath.lon_deg, swath.lat_deg) < _ROUNDING_KM)
    if inside.size == 0:
        where = "" if box is None else f"the box {describe_bbox(box)} of "
        raise UnswathError(f"{swath.source}: no measurement lies in {where}the grid {grid}")
    return inside


def own_pass(swath: Swath, anchor: int, nearest: np.ndarray) -> np.ndarray:
    """Those of ``nearest`` made on the anchor's pass, or all if the list is in no such order."""
    apart = np.abs(swath.scan[nearest] - swath.scan[anchor])
    same = apart <= PASS_GAP_SCANS
    is_ordered = same.sum() >= 8 and np.median(apart[same][:8]) <= 4
    return nearest[same] if is_ordered else nearest
