import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from unswath.errors import UnswathError
from unswath.ingest import open_swath

from .writers import cf_dataset, make_orbit, turn_deg


def as_list(orbit, order, sensor="SSMIS", **extra):
    columns = {"lon": orbit.lon, "lat": orbit.lat, "tb_37v": orbit.tb, **extra}
    variables = {name: ("row", values.ravel()[order]) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"sensor": sensor})


@given(
    lon=st.floats(-180, 180),
    lat=st.floats(-89.9, 89.9),
    heading=st.floats(0, 360),
    scans=st.sampled_from([12, 90, 150]),
    transposed=st.booleans(),
    cross_track=st.booleans(),
)
def test_the_scan_line_gives_the_long_axis_anywhere(
    lon, lat, heading, scans, transposed, cross_track
):
    orbit = make_orbit(scans, lon=lon, lat=lat, heading=heading, cross_track=cross_track)
    data = cf_dataset(orbit, sensor="").rename(scan="a", position="b")
    swath = open_swath(data.transpose("b", "a") if transposed else data, footprint_km=(44, 26))
    assert turn_deg(swath.azimuth_deg, orbit.azimuth).max() < 1


def test_plain_dimension_names_outrank_the_shape(orbit):
    # Straight north-south scans, on a track that curves along a parallel.
    orbit.lat, orbit.lon = np.meshgrid(np.linspace(60, 70, 90), np.linspace(0, 8, 24))
    assert turn_deg(open_swath(cf_dataset(orbit).transpose()).azimuth_deg, 90).max() < 0.1


def test_the_file_s_azimuth_comes_first_and_its_gaps_are_filled(orbit):
    stated = np.full(orbit.tb.shape, -30.0)
    stated[0] = -9999
    swath = open_swath(
        cf_dataset(orbit).assign(sensor_azimuth_angle=(("scan", "position"), stated))
    )
    assert set(swath.azimuth_deg[90:]) == {150}
    assert turn_deg(swath.azimuth_deg[:90], orbit.azimuth[0]).max() < 1


def test_a_list_with_holes_keeps_its_scan_lines(orbit):
    order = np.flatnonzero(np.random.default_rng(0).random(orbit.tb.size) > 0.1)
    swath = open_swath(as_list(orbit, order))
    assert turn_deg(swath.azimuth_deg, orbit.azimuth.ravel()[order]).max() < 4
    np.testing.assert_array_equal(swath.scan, order // 90)


@pytest.mark.parametrize("arrangement", ["shuffled", "by latitude", "along the track"])
def test_a_list_in_another_order_gets_round_footprints(arrangement):
    orbit = make_orbit(60)
    order = {
        "shuffled": np.random.default_rng(0).permutation(orbit.tb.size),
        "by latitude": np.argsort(orbit.lat, axis=None),
        "along the track": np.arange(orbit.tb.size).reshape(60, 90).T.ravel(),
    }[arrangement]
    swath = open_swath(as_list(orbit, order))
    np.testing.assert_allclose([swath.major_km, swath.minor_km], np.sqrt(44 * 26), rtol=1e-6)
    assert "round footprint" in " ".join(swath.notes)
    assert swath.ascending is None


def test_times_put_a_shuffled_list_back_in_order(orbit):
    order = np.random.default_rng(0).permutation(orbit.tb.size)
    time = orbit.time[:, None] + np.arange(90) * np.timedelta64(8, "ms")
    swath = open_swath(as_list(orbit, order, time=time))
    assert turn_deg(swath.azimuth_deg, orbit.azimuth.ravel()[order]).max() < 1
    np.testing.assert_array_equal(swath.scan, order // 90)


def test_ascending_turns_at_the_top_of_the_orbit():
    orbit = make_orbit(200, lon=0, lat=78, heading=50)
    data = cf_dataset(orbit).assign(sc_lat=("scan", orbit.nadir_lat))
    rising = open_swath(data).ascending[::90]
    assert abs(rising.sum() - orbit.nadir_lat.argmax()) <= 1
    assert rising[0] and not rising[-1]


def test_scans_stored_in_reverse_are_numbered_by_time(orbit):
    data = cf_dataset(orbit).assign_coords(time=("scan", orbit.time))
    swath = open_swath(data.isel(scan=slice(None, None, -1)))
    assert (swath.scan[0], swath.scan[-1], swath.ascending.all()) == (23, 0, True)


def test_a_sounder_s_incidence_comes_from_the_file_or_from_whole_scans():
    orbit = make_orbit(positions=96, cross_track=True)
    data = cf_dataset(orbit, "ATMS").rename(tb_37v="tb_88qv")
    by_place = open_swath(data)
    cut = {"position": slice(0, 50)}
    with pytest.raises(UnswathError, match="incidence angle"):
        open_swath(data.isel(cut))
    data["sensor_zenith_angle"] = (("scan", "position"), orbit.incidence)
    stated = open_swath(data.isel(cut))
    np.testing.assert_allclose(stated.major_km[:50], by_place.major_km[:50], rtol=1e-4)
    assert stated.major_km[0] > 4 * stated.major_km[48]
