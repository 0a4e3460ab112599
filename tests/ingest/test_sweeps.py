"""Rows that run there and back become two scans, and no other rows do."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unswath.calibration.axes import find_axes
from unswath.ingest import open_swath

from .writers import cf_dataset, make_orbit, turn_deg


def folded(orbit):
    """With each odd scan reversed, and joined to the one before it."""
    rows = {
        name: np.hstack([values[::2], values[1::2, ::-1]])
        for name in ("lon", "lat", "tb")
        for values in [getattr(orbit, name)]
    }
    return cf_dataset(replace(orbit, **rows)).assign_coords(time=("scan", orbit.time[::2]))


@given(
    lon=st.floats(-180, 180),
    lat=st.floats(-88, 88),
    heading=st.floats(0, 360),
    positions=st.integers(10, 60),
    rows_step=st.sampled_from([1, -1]),
    columns_step=st.sampled_from([1, -1]),
)
def test_the_sweeps_come_back_as_they_were_made(
    lon, lat, heading, positions, rows_step, columns_step
):
    orbit = make_orbit(12, positions, lon=lon, lat=lat, heading=heading)
    orbit.tb = 100 + np.arange(orbit.tb.size).reshape(orbit.tb.shape) / 4
    orbit.tb[5, 3] = np.nan
    flips = {"scan": slice(None, None, rows_step), "position": slice(None, None, columns_step)}
    swath = open_swath(folded(orbit).isel(flips))
    assert swath.to_and_fro and swath.dropped == {"fill value": 1}
    at = swath.scan, swath.position
    assert np.array_equal(swath.tb_k, orbit.tb[at])
    assert np.allclose(swath.lat_deg, orbit.lat[at])
    assert turn_deg(swath.azimuth_deg, orbit.azimuth[at]).max() < 2  # at the turn too
    assert (np.diff(swath.scan * rows_step * positions + swath.position) > 0).all()


@pytest.mark.parametrize(("positions", "cross_track"), [(16, False), (224, False), (96, True)])
def test_an_arc_a_circle_and_a_line_stay_whole(positions, cross_track):
    swath = open_swath(cf_dataset(make_orbit(12, positions, cross_track=cross_track)))
    assert not swath.to_and_fro
    assert (swath.scan.max(), swath.position.max()) == (11, positions - 1)


def test_smmr_s_two_sweeps_look_the_same_way(real):
    swath = open_swath(real("gsx_84.36631234.nc"), "37H")
    assert swath.position.max() == 46
    middle = swath.position == 23
    for axis in find_axes(swath)[1:]:
        agreement = (axis[:, middle][:, 1:] * axis[:, middle][:, :-1]).sum(axis=0)
        assert np.percentile(agreement, 1) > 0.9
