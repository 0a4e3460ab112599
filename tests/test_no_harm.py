"""The default method damages no real pass. benchmarks/harm.py checks the whole of each."""

import pytest
from reference import data
from reference.harm import GRID, measure_harm

from unswath import open_swaths, reconstruct

# A file, and the first and last scans of the cut
CUTS = {
    "smmr_east_of_japan": ("gsx_84.36031151.nc", 240, 287),  # 147.3 E, 35.7 N
    "smmr_coast_of_brazil": ("gsx_84.36231179.nc", 1270, 1335),  # 46 to 38 W, 9 to 2 S
    "smmr_new_guinea": ("gsx_84.36331193.nc", 1392, 1459),  # 143 to 152 E, 6.5 S to 1 N
    "smmr_last_day_of_1984": ("gsx_84.36631234.nc", 300, 351),
    "f13": (data.F13, 140, 180),
    "hurricane_core": (data.HURRICANE, 108, 148),
    "ssmis": ("orbit", 600, 700),
    "mhs_metopb": ("1C.METOPB.MHS.*.V05A.HDF5", 1000, 1040),
    "mhs_noaa19": ("1C.NOAA19.MHS.*.V05A.HDF5", 1000, 1040),
}


def cut(swaths, first, last):
    """The scans are the first channel's. A channel with more of them is cut in proportion."""
    scans = swaths[0].scan.max() + 1
    numbers = [each.scan // round((each.scan.max() + 1) / scans) for each in swaths]
    return [s.select((first <= n) & (n <= last)) for s, n in zip(swaths, numbers, strict=True)]


@pytest.mark.parametrize(("pattern", "first", "last"), CUTS.values(), ids=CUTS)
def test_a_real_pass_is_not_harmed(real, pattern, first, last):
    path = real(pattern)
    source = data.hurricane() if pattern == data.HURRICANE else path
    swaths = cut(open_swaths(source, ["all"]), first, last)
    harm = measure_harm(reconstruct(swaths, GRID), reconstruct(swaths, GRID, method="ave"))
    assert harm.moved_km2 <= 20_000, harm
    assert harm.warmest_k <= 340, harm
    assert harm.coldest_k >= 50, harm
