"""What is too large to attempt. Each check takes no time and comes before the work."""

import math
from collections.abc import Sequence

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.cleaning.footprints import STAND_IN_KM
from unswath.swath import Swath

TILE_SIZE_RANGE = (16, 4096)
MAX_RESOLUTION_KM = 250
MAX_RESOLUTION_FOOTPRINTS = 30
MAX_RASTERS = 8  # each one more fits a little by chance
MAX_ITERATIONS = 1000
MAX_TILES = 200_000
MAX_IMAGE_CELLS = 1_000_000_000
MAX_FOOTPRINT_RATIO = 40  # the longest footprint over the typical small one

_FINEST_FOOTPRINTS = 0.7  # a sharper Gaussian passes waves that the footprint all but stops


def check_count(count: float, limit: int, what: str, advice: str) -> None:
    if count > limit:
        raise UnswathError(
            f"this request has about {count:,.0f} {what} and the limit is {limit:,}: {advice}"
        )


def check_resolution(swaths: Sequence[Swath], resolution_km: float) -> None:
    """Refuse a resolution that the coarsest channel cannot reach, or that wastes the finest."""
    widths_km = [np.percentile(np.sqrt(each.major_km * each.minor_km), 90) for each in swaths]
    finest_km = math.ceil(_FINEST_FOOTPRINTS * max(widths_km))
    coarsest_km = math.floor(MAX_RESOLUTION_FOOTPRINTS * min(widths_km))
    if resolution_km < finest_km:
        worst, cause = np.argmax(widths_km), f"the finest that it can is {finest_km} km"
    elif resolution_km > coarsest_km:
        worst, cause = np.argmin(widths_km), f"the coarsest for it is {coarsest_km} km"
    else:
        return
    swath = swaths[int(worst)]
    raise UnswathError(
        f"{swath.source}: channel {swath.channel} cannot support a resolution of "
        f"{resolution_km:g} km; {cause}"
    )


def check_footprints(swath: Swath, footprint_km: float, spacing_km: float) -> None:
    longest_km, narrowest_km = swath.major_km.max(), swath.minor_km.min()
    if narrowest_km < 2 * STAND_IN_KM:
        cause = "is unknown, and only the method bucket can do without"
    elif longest_km > MAX_FOOTPRINT_RATIO * footprint_km:
        cause = f"is over {MAX_FOOTPRINT_RATIO} times as long as others are wide"
    elif narrowest_km < 1.1 * spacing_km:
        cause = f"is {narrowest_km:g} km wide, too narrow beside a typical {footprint_km:.3g} km"
    else:
        return
    raise UnswathError(f"{swath.source}: a footprint of channel {swath.channel} {cause}")
