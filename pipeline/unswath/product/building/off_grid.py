"""What to say when measurements miss the grid or the box."""

from collections.abc import Sequence

import numpy as np

from unswath.errors import NothingOnGrid
from unswath.geometry.grids import GRIDS, WHOLE_EARTH, bbox_width_deg, in_bbox
from unswath.geometry.region import describe_bbox
from unswath.product.building.target import Target
from unswath.swath import Swath

_GAP_DEG = 5


def nothing_on_grid(
    sources: Sequence[str], swaths: Sequence[Swath], target: Target, cut: str
) -> NothingOnGrid:
    """``swaths`` may be samples. ``cut`` is from `describe_cut`."""
    names = ", ".join(sources[:3]) + (f" and {len(sources) - 3} more" if len(sources) > 3 else "")
    lon_deg = np.concatenate([swath.lon_deg for swath in swaths])
    lat_deg = np.concatenate([swath.lat_deg for swath in swaths])
    where = "" if target.bbox is None else f"the box {describe_bbox(target.bbox)} of "
    place = f"it lies between latitudes {lat_deg.min():.1f} and {lat_deg.max():.1f}, and "
    _, south_deg, _, north_deg = target.bbox or target.region.domain
    # A whole orbit has every longitude, but only a few of them at any one latitude.
    level = (lat_deg >= south_deg) & (lat_deg <= north_deg)
    if level.any() and not level.all():
        place += f"between latitudes {south_deg:g} and {north_deg:g} it is "
        lon_deg = lon_deg[level]
    return NothingOnGrid(
        f"{names}: the swath misses {where}the grid {target.region.grid.name}; "
        f"{place}at {_longitudes(lon_deg)}{cut and f'. {cut}'}"
    )


def _longitudes(lon_deg: np.ndarray) -> str:
    """
    >>> _longitudes(np.array([178.0, -179.0, 20.0, 22.0]))
    'longitudes 20.0 to 22.0 and 178.0 to -179.0'
    """
    ordered = np.unique(lon_deg.astype("f8").round(1))
    ends = np.flatnonzero(np.diff(ordered, append=ordered[0] + 360) > _GAP_DEG)
    if ends.size == 0:
        return "all longitudes"
    starts = np.roll(ends + 1, 1) % ordered.size
    runs = [
        f"{a:.1f} to {b:.1f}" for a, b in sorted(zip(ordered[starts], ordered[ends], strict=True))
    ]
    return f"longitudes {' and '.join(runs[:4])}{' and others' if len(runs) > 4 else ''}"


def count_cut(swath: Swath, target: Target) -> int:
    """The measurements that are lost to a limit that a CRS has and the user did not ask for."""
    grid, domain = target.region.grid, target.region.domain
    if grid.name in GRIDS or grid.domain == WHOLE_EARTH or domain == WHOLE_EARTH:
        return 0
    if target.bbox is not None and bbox_width_deg(grid.domain) < 360:
        return 0  # a box lifts every limit but a band of latitudes
    asked = in_bbox(swath.lon_deg, swath.lat_deg, target.bbox or WHOLE_EARTH)
    return int((asked & ~in_bbox(swath.lon_deg, swath.lat_deg, grid.domain)).sum())


def describe_cut(lost: int, total: int, target: Target) -> str:
    """A sentence on what `count_cut` found, or ""."""
    if not lost:
        return ""
    grid = target.region.grid
    advice = " Give --bbox to map another area." if bbox_width_deg(grid.domain) < 360 else ""
    return (
        f"The grid {grid.name} ends with its CRS's area of use ({describe_bbox(grid.domain)}), "
        f"which leaves out {lost:,} of {total:,} measurements.{advice}"
    )
