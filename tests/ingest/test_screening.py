"""Flaws lose only the measurements that they touch, and wrong units never pass in silence."""

import numpy as np
import pytest

from unswath.errors import NoMeasurementsError, UnswathError
from unswath.ingest import drop_repeats, open_swath

from .writers import cf_dataset, make_orbit, turn_deg


def test_each_flaw_is_counted_once(orbit):
    data = cf_dataset(orbit)
    data.tb_37v[0, :6] = [-9999, 0, 65535, np.inf, 5, 400]
    data.lat[1, 10:13] = [-9999.9, 95, np.nan]
    data.lon[2, 10:12] = data.lat[2, 10:12] = 0
    data.lon[3, 40] -= 30
    data.lon[4, [19, 21]] = np.nan
    data.lon[5] = data.tb_37v[5] = np.nan
    swath = open_swath(data)
    assert swath.dropped == {
        "fill value": 4 + 2 + 2 + 2 + 90,
        "impossible position": 2,
        "impossible temperature": 2,
    }
    kept = np.isin(orbit.lon + 1j * orbit.lat, swath.lon_deg + 1j * swath.lat_deg)
    assert turn_deg(swath.azimuth_deg, orbit.azimuth[kept]).max() < 1
    assert set(swath.major_km) == {44}


def test_a_swath_may_pass_through_the_origin():
    orbit = make_orbit(lon=0, lat=-9, heading=0)
    orbit.lon, orbit.lat = orbit.lon - orbit.lon[9, 45], orbit.lat - orbit.lat[9, 45]
    assert open_swath(cf_dataset(orbit)).dropped == {}


@pytest.mark.parametrize("fill", [np.nan, -9999.9, 0, 65535])
def test_only_fills(fill, orbit):
    orbit.tb[:] = fill
    with pytest.raises(NoMeasurementsError, match=r"only fill values \(2,160"):
        open_swath(cf_dataset(orbit, sensor=""))


def test_no_scans_at_all(orbit):
    with pytest.raises(NoMeasurementsError, match="empty"):
        open_swath(cf_dataset(orbit).isel(scan=slice(0, 0)))


def test_swapped_axes_are_swapped_back(orbit):
    data = cf_dataset(orbit)
    data.lon[:], data.lat[:] = orbit.lat, orbit.lon
    swath = open_swath(data)
    np.testing.assert_array_equal(swath.lat_deg, orbit.lat.ravel())
    assert "swapped" in swath.notes[0]


def test_a_few_bad_latitudes_are_not_a_swap():
    data = cf_dataset(make_orbit(lon=10, lat=20))
    data.lat[3] = 99.0
    swath = open_swath(data)
    assert (swath.dropped, swath.notes) == ({"impossible position": 90}, ())


@pytest.mark.parametrize(("units", "scale", "shift"), [("degC", 1, -273.15), ("°F", 1.8, -459.67)])
def test_declared_units_are_converted(units, scale, shift, orbit):
    data = cf_dataset(orbit)
    data.tb_37v[:] = orbit.tb * scale + shift
    data.tb_37v.attrs["units"] = units
    for name in ("lon", "lat"):
        data[name] = np.radians(data[name]).assign_attrs(units="radians")
    swath = open_swath(data)
    np.testing.assert_allclose(swath.tb_k, orbit.tb.ravel(), atol=1e-3)
    np.testing.assert_allclose(swath.lat_deg, orbit.lat.ravel())


@pytest.mark.parametrize(
    ("names", "change", "cause"),
    [
        (["tb_37v"], lambda tb: tb - 273.15, "Celsius"),
        (["tb_37v"], lambda tb: tb / 10 + 10, "Celsius"),
        (["tb_37v"], lambda tb: tb * 100, "scale_factor"),
        (["lon", "lat"], lambda angle: angle * 100, "not degrees"),
        (["lon", "lat"], np.radians, "radians"),
    ],
)
def test_undeclared_units_are_named(names, change, cause, orbit):
    data = cf_dataset(orbit)
    for name in names:
        data[name][:] = change(data[name].values)
    with pytest.raises(UnswathError, match=cause) as caught:
        open_swath(data)
    assert not isinstance(caught.value, NoMeasurementsError)


def test_repeated_scans_in_one_file(orbit):
    swath = open_swath(cf_dataset(orbit).isel(scan=[*range(24), 7, 23, 7]))
    assert swath.dropped == {"repeated": 270}
    assert swath.scan.max() == 23


def test_repeats_across_granules(orbit):
    data = cf_dataset(orbit).assign_coords(time=("scan", orbit.time))
    first, second = (open_swath(data.isel(scan=slice(*ends))) for ends in [(0, 14), (10, 24)])
    untimed = open_swath(data.drop_vars("time"))
    next_day = open_swath(data.assign_coords(time=data.time + np.timedelta64(1, "D")))

    kept = drop_repeats([first, second, first, next_day])
    assert [len(swath) // 90 for swath in kept] == [14, 10, 0, 24]
    assert [swath.dropped.get("repeated") for swath in kept] == [None, 360, 1260, None]
    assert [len(swath) // 90 for swath in drop_repeats([second, untimed])] == [14, 10]
    assert drop_repeats([first])[0] is first
