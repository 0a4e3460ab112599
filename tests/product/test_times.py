"""A product's times are those of its own region, and lose nothing in any format."""

import numpy as np
import pytest
import xarray as xr

from unswath import open_products, reconstruct
from unswath.product.metadata.variables import measured_period

SECOND = np.timedelta64(1, "s")


@pytest.fixture
def new_year(shop):
    """A pass of ten minutes, which starts just before midnight."""
    return shop.swath(320, start_deg=35, start_time="2023-12-31T23:57", positions=20)


def box_at(swath, scan, half_deg):
    middle = np.flatnonzero(swath.scan == scan)[10]
    lon, lat = float(swath.lon_deg[middle]), float(swath.lat_deg[middle])
    return lon - half_deg, lat - half_deg, lon + half_deg, lat + half_deg


@pytest.mark.parametrize("method", ["bucket", "ave", "guided"])
def test_the_coverage_is_that_of_the_measurements_in_the_box(new_year, method):
    west, south, east, north = box = box_at(new_year, 20, 1)
    product = reconstruct(new_year, "EPSG:4326@0.05deg", bbox=box, method=method, calibrate=False)
    lon, lat = new_year.lon_deg, new_year.lat_deg
    inside = new_year.time[(west < lon) & (lon < east) & (south < lat) & (lat < north)]
    _, start, end, _ = measured_period(product.attrs)
    assert abs(start - inside.min()) <= SECOND and abs(end - inside.max()) <= SECOND


def test_a_box_between_the_measurements_has_the_time_of_those_around_it(shop, new_year):
    west, south, east, north = box_at(new_year, 20, 0.02)
    box = west + 0.1, south, east + 0.1, north
    made = shop.write("a.nc", new_year, grid="EPSG:4326@0.01deg", bbox=box).to_dataset()
    assert made.tb.measurements_in_image == 0
    assert abs(open_products("a.nc").time[0] - made.observation_time.mean()) < 60 * SECOND


def test_boxes_of_one_pass_are_still_one_step(shop, new_year):
    for name, scan in (("a.nc", 20), ("b.nc", 300)):
        shop.write(name, new_year, bbox=box_at(new_year, scan, 1))
    assert open_products("a.nc").time.dt.year == 2023 and open_products("b.nc").time.dt.year == 2024
    assert open_products("*.nc").time.size == 1


@pytest.mark.parametrize("name", ["a.nc", "a.tif", "a.zarr"])
def test_times_keep_their_seconds(shop, name):
    swath = shop.swath(start_time="2071-05-06T07:08:09")
    right = shop.write(name, swath).to_dataset().observation_time
    xr.testing.assert_equal(open_products(name).observation_time[0].drop_vars("time"), right)
    assert abs(right.mean() - swath.time[len(swath) // 2]) < 3 * SECOND
    assert np.unique(right.dt.second).size > 8
