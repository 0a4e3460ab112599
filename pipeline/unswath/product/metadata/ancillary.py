"""The variables that only some products have, and that are averaged into cells as ``tb`` is."""

from collections.abc import Collection

import numpy as np

from unswath.swath import Swath

TIME = "observation_time"
INCIDENCE = "incidence_angle"
FROM_GUIDES = "tb_from_guides"
CORRELATION = "tb_error_correlation"
SHARED_WITH = "shared_with"  # its attribute: the channels that were fitted together
LAND = "land_fraction"
LAND_SEEN = "seen_land_fraction"


def measured_ancillary(
    swath: Swath, epoch: np.datetime64 | None, names: Collection[str]
) -> dict[str, np.ndarray]:
    """Each measurement's value of those that come with it, and NaN where it is unknown."""
    unknown, ancillary = np.full(len(swath), np.nan, "f4"), {}
    if TIME in names:
        second = np.timedelta64(1, "s")
        ancillary[TIME] = unknown if swath.time is None else (swath.time - epoch) / second
    if INCIDENCE in names:
        ancillary[INCIDENCE] = unknown if swath.incidence_deg is None else swath.incidence_deg
    return ancillary
