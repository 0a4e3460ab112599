"""Which measurements to keep from the methods, so that they can be scored on them.

Single measurements would be too easy: their neighbours overlap them and share their scan's
errors. A gap about a footprint wide asks for real interpolation, yet every method still covers it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from unswath.diagnose.nearby import points_km
from unswath.engine.planning.spacing import typical_footprint_km
from unswath.engine.planning.survey import spread_over
from unswath.engine.tiles.placing import PASS_GAP_SCANS
from unswath.geometry.sphere import EARTH_RADIUS_KM
from unswath.swath import Swath

_ONE_RUN_IN = 6
_RUN_FOOTPRINTS = 0.75
_MIN_SCANS = 5
_ORDERED_SHARE = 0.7
_PROBES, _NEIGHBOURS = 500, 40


class Withheld(NamedTuple):
    """A mask over the swath, and its pattern in words."""

    mask: np.ndarray
    pattern: str


def withhold(swath: Swath) -> Withheld:
    """Runs of scans, or strips of ground where a flat list has no recognisable scans."""
    width_km = _RUN_FOOTPRINTS * typical_footprint_km(swath)
    if step_km := scan_step_km(swath):
        scans = swath.scan - swath.scan.min()
        length = max(min(round(width_km / step_km), int(scans.max() + 1) // _MIN_SCANS), 1)
        run, pattern = scans // length, f"runs of {length} scan{'s' * (length > 1)}"
    else:
        north_km = EARTH_RADIUS_KM * np.radians(swath.lat_deg - swath.lat_deg.min())
        run, pattern = north_km // width_km, f"strips {width_km:.0f} km wide"
    return Withheld(run % _ONE_RUN_IN == 2, pattern)


def scan_step_km(swath: Swath) -> float | None:
    """The distance from one scan to the next, or None if they are not lines side by side."""
    if np.unique(swath.scan).size < _MIN_SCANS:
        return None
    points = points_km(swath)
    probes = spread_over(np.arange(len(swath)), _PROBES)
    away_km, near = KDTree(points).query(points[probes], min(_NEIGHBOURS, len(swath)))
    apart = np.abs(swath.scan[near] - swath.scan[probes, None])
    step_km = np.median(np.where(apart == 1, away_km, np.inf).min(axis=1))
    # Where scans are real, a pass's nearest measurement is in the same scan or the next.
    nearest = 1 + (apart[:, 1:] <= PASS_GAP_SCANS).argmax(axis=1)
    is_ordered = np.mean(apart[np.arange(probes.size), nearest] <= 1) > _ORDERED_SHARE
    return float(step_km) if is_ordered and 0 < step_km < np.inf else None
