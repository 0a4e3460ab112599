"""The product as other people's tools see it."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rioxarray
import xarray as xr
from compliance_checker.base import BaseCheck
from compliance_checker.suite import CheckSuite

from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.geometry.grids import find_grid
from unswath.geometry.region import find_region
from unswath.product.building.target import find_target
from unswath.product.metadata.attributes import describe_extent
from unswath.product.metadata.variables import Period
from unswath.simulate import conical_orbit

pytestmark = pytest.mark.filterwarnings("ignore:The ioos_sos checker", "ignore:Use `@` matmul")

DAY = Period(*np.array(["2024-01-01T12", "2024-01-01", "2024-01-02"], "M8[s]"), "A day.")
SWATH = replace(conical_orbit(6, start_deg=60), tb_k=np.linspace(200, 210, 540, dtype="f4"))


@pytest.fixture(
    scope="module",
    params=[
        ("EASE2_N25km", None),
        ("EASE2_N25km", DAY),
        ("PS_N25km", DAY),
        ("EASE2_M25km", DAY),
        ("EPSG:4326@0.25deg", None),
    ],
    ids=lambda param: f"{param[0]}-{'job' if param[1] else 'single'}",
)
def stored(request, tmp_path_factory):
    grid, period = request.param
    made = make_product(
        swath_inputs([SWATH]),
        find_target(grid, lonlat=grid == "PS_N25km"),
        find_approach("bandlimited"),
        Resources(),
    )
    made = replace(made, product=replace(made.product, period=period))
    path = tmp_path_factory.mktemp("product") / "product.nc"
    made.save(path)
    return made, path


def test_the_compliance_checker_finds_no_cf_error(stored):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(stored[1])) as file:
        results, crashes = suite.run_all(file, ["cf:1.11"], skip_checks=[])["cf:1.11"]
    failed = [each for each in results if each.value[0] < each.value[1]]
    errors = [text for each in failed if each.weight == BaseCheck.HIGH for text in each.msgs]
    # For this projection the checker's table has a string where a tuple belongs, so it asks for
    # an attribute for each letter of longitude_of_central_meridian.
    spurious = " is a required attribute for grid mapping lambert_cylindrical_equal_area"
    assert len(results) > 10 and not crashes
    assert [text for text in errors if text[1:] != spurious] == []


def test_rioxarray_reads_the_crs_and_the_transform(stored):
    made, path = stored
    grid, (top, left, _, _) = made.product.grid, made.product.window
    expected = grid.step[0], 0, grid.x(left), 0, grid.step[1], grid.y(top)
    with rioxarray.open_rasterio(f"netcdf:{path}:tb") as through_gdal:
        for image in (xr.load_dataset(path).tb, made.to_dataset().tb, through_gdal):
            assert image.rio.crs.to_epsg() == pyproj.CRS(grid.crs).to_epsg()
            np.testing.assert_allclose(image.rio.transform()[:6], expected, rtol=0, atol=1e-3)


def test_the_file_is_the_dataset(stored):
    made, path = stored
    dataset = xr.load_dataset(path)
    xr.testing.assert_identical(dataset, made.to_dataset())
    assert dataset.tb.dims == ("time",) * bool(made.product.period) + made.product.grid.dims
    assert dataset.tb.count() > 100


@pytest.mark.parametrize(
    ("grid", "bbox", "limits"),
    [
        ("EASE2_N25km", None, (-180, 0, 180, 90)),
        ("EASE2_S25km", None, (-180, -90, 180, 0)),
        ("EASE2_M25km", None, (-180, -84.44, 180, 84.44)),
        ("EASE2_M03km", (10, 20, 30, 40), (10, 20, 30, 40)),
        ("EASE2_N03km", (179, 60, -179, 61), (179, 60, -179, 61)),
    ],
)
def test_geospatial_limits(grid, bbox, limits):
    region = find_region(find_grid(grid), bbox)
    attrs = describe_extent(region.grid, region.window)
    found = [attrs[f"geospatial_{key}"] for key in ("lon_min", "lat_min", "lon_max", "lat_max")]
    assert found == pytest.approx(limits, abs=0.1)
