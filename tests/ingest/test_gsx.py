"""NSIDC's GSX files, and SMMR, whose antenna swings to and fro."""

import numpy as np
import pytest
import xarray as xr

from unswath.ingest import open_swath, open_swaths

from .writers import cf_dataset, turn_deg


@pytest.mark.parametrize("name", ["efov_37V", "linked"])
def test_the_file_s_field_of_view_is_a_full_width(name, orbit):
    data = cf_dataset(orbit)
    data["efov_19V"] = "ellipse", [70, 45], {"units": "kilometer"}
    if name == "linked":
        data.tb_37v.attrs["gsx_field_of_view"] = name = "efov_high"
    data[name] = "ellipse", [37, 28], {"units": "kilometer", "comment": "semi-major axis"}
    swath = open_swath(data)
    assert (set(swath.major_km), set(swath.minor_km)) == ({37}, {28})


def test_a_burst_is_dropped_and_an_island_is_not(orbit):
    scan, position = np.indices(orbit.tb.shape)
    sigma_scans = 121 / 2.355 / 12.5
    orbit.tb = 90 + 60 * np.exp(-((scan - 12) ** 2 + (position - 70) ** 2) / (2 * sigma_scans**2))
    orbit.tb[10:12, 20:26] += 100
    swath = open_swath(cf_dataset(orbit, "SMMR").rename(tb_37v="tb_6h"))
    assert swath.dropped == {"burst": 6 * 10}
    assert swath.tb_k.max() == 150


def test_the_real_smmr_pass(real):
    path = real("gsx_84.36031151.nc")
    swaths = open_swaths(path, ["all"])
    assert [s.channel for s in swaths] == [f"{ghz}{p}" for ghz in (6, 10, 18, 21, 37) for p in "VH"]
    last = swaths[-1]
    assert (last.sensor, last.platform, last.notes) == ("SMMR", "NIMBUS7", ())
    assert (last.major_km[0], last.minor_km[0], list(last.dropped)) == (21, 14, ["fill value"])

    unknown = xr.load_dataset(path).assign_attrs(sensor="NEW > A New Radiometer")
    bare = unknown.drop_vars([name for name in unknown if "azimuth" in name or "craft" in name])
    swath = open_swath(bare, "37H", nedt_k=1)
    assert (swath.sensor, swath.notes) == ("NEW", ())
    assert np.median(turn_deg(swath.azimuth_deg, last.azimuth_deg)) < 3
