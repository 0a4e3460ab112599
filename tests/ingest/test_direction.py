"""Ascending and descending are the spacecraft's, whatever part of its swath is given."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import assume, given
from hypothesis import strategies as st

from unswath.ingest import open_swath
from unswath.ingest.cleaning.direction import NO_DIRECTION
from unswath.simulate import conical_orbit

NORTH_K, SOUTH_K = 250.0, 200.0
DIMS = "scan", "pixel"
START = np.datetime64("2024-01-01", "ms")


def dataset(lon, lat, north, period_ms, sensor):
    """The temperature tells the true direction."""
    tb = np.where(np.broadcast_to(north, lon.shape), NORTH_K, SOUTH_K)
    time = START + np.arange(len(lon)) * np.timedelta64(period_ms, "ms")
    arrays = {"lon": (DIMS, lon), "lat": (DIMS, lat), "tb": (DIMS, tb)}
    return xr.Dataset(arrays, {"time": ("scan", time)}, {"sensor": sensor})


def conical(scans=700, start_deg=50, looks_aft=False):
    orbit = conical_orbit(scans, start_deg=start_deg)
    lon, lat, north = (
        a.reshape(scans, -1) for a in (orbit.lon_deg, orbit.lat_deg, orbit.ascending)
    )
    if looks_aft:  # the same flight, backward and in a mirror
        lon, lat, north = -lon[::-1], lat[::-1], ~north[::-1]
    return dataset(lon.round(2), lat.round(2), north, 1900, "SSMIS")


def cross_track(scans=500, start_deg=50):
    along = np.radians(start_deg + 0.158 * np.arange(scans))[:, None]
    look = np.radians(np.linspace(-49.4, 49.4, 90))
    aside, tilt = np.arcsin(1.13 * np.sin(look)) - look, np.radians(98.7)
    x, up, out = np.cos(along) * np.cos(aside), np.sin(along) * np.cos(aside), np.sin(aside)
    y, z = up * np.cos(tilt) - out * np.sin(tilt), up * np.sin(tilt) + out * np.cos(tilt)
    lon = np.degrees(np.arctan2(y, x)) - 0.0111 * np.arange(scans)[:, None]
    return dataset(lon, np.degrees(np.arcsin(z)), np.cos(along) > 0, 2667, "MHS")


ORBITS = {"fore": conical(), "aft": conical(looks_aft=True), "cross-track": cross_track()}


def table(data):
    rows = data.to_dataframe().dropna().reset_index(drop=True)
    return rows.to_xarray().drop_vars("index").assign_attrs(data.attrs)


def cut(data, inside, is_table):
    filled = data.where(inside).isel(scan=inside.any("pixel").values)
    return table(filled) if is_table else filled


def wrong_scans(source):
    swath = open_swath(source, footprint_km=(30, 20))
    assert swath.ascending is not None
    return np.unique(swath.scan[swath.ascending != (swath.tb_k == NORTH_K)]).size


@given(st.sampled_from(list(ORBITS)), st.floats(62, 82), st.booleans())
def test_a_band_of_latitudes_near_the_turn(name, south, is_table):
    data = ORBITS[name]
    inside = (data.lat > south) & (data.lat < south + 5)
    assert wrong_scans(cut(data, inside, is_table)) <= 5  # ten seconds, at the turn itself


@given(
    st.sampled_from(list(ORBITS)), st.integers(0, 400), st.booleans(), st.booleans(), st.booleans()
)
def test_a_cut_out_at_either_edge(name, first, is_left, is_table, is_timed):
    data = ORBITS[name].isel(scan=slice(first, first + 60))
    edge = (data.pixel < 14) if is_left else (data.pixel > 75)
    assume(np.ptp(data.tb.values) == 0)
    data = cut(data, edge & (data.tb > 0), is_table)
    assert wrong_scans(data if is_timed else data.drop_vars("time")) <= 5


def test_two_columns_tell_only_far_from_the_turn():
    narrow = ORBITS["fore"].isel(pixel=slice(0, 2))
    assert wrong_scans(narrow.isel(scan=slice(0, 50))) == 0
    swath = open_swath(narrow, footprint_km=(30, 20))
    assert swath.ascending is None and NO_DIRECTION in swath.notes


def two_satellites(later_s, sample_ms=0):
    tables = []
    for number, start_deg in enumerate((10, 130)):
        data = cross_track(40, start_deg)
        late = (1000 * later_s * number + sample_ms * data.pixel).astype("m8[ms]")
        tables.append(table(data.assign_coords(time=data.time + late)))
    return xr.concat(tables, "index")


@pytest.mark.parametrize("later_s", [0, 1, 50, 900])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_two_satellites_that_are_not_named(later_s, is_sorted):
    both = two_satellites(later_s)
    assert wrong_scans(both.sortby("time") if is_sorted else both) == 0


@pytest.mark.parametrize("heading", ["satellite", "Platform", "sat_id", "spacecraft name"])
def test_a_platform_column_parts_rows_that_alternate(heading, tmp_path):
    rows = two_satellites(0, sample_ms=19).sortby("time").to_dataframe()
    rows.to_csv(path := tmp_path / "both.csv", index=False)
    swath = open_swath(path, footprint_km=(30, 20))
    assert swath.ascending is None and NO_DIRECTION in swath.notes
    rows[heading] = np.where(rows.tb == NORTH_K, "NOAA-19", "MetOp-B")
    rows.to_csv(path, index=False)
    assert wrong_scans(path) == 0


def test_two_spacecraft_latitudes_in_turn():
    both = two_satellites(1)
    sc_lat = both.lat.values.reshape(-1, 90)[:, 44:46].mean(axis=1).repeat(90)
    assert wrong_scans(both.assign(sc_lat=("index", sc_lat))) == 0
