"""Products in CDO, NCO and GDAL, which read the stored numbers in their own ways."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from unswath import open_products, reconstruct
from unswath.product.metadata.variables import Period

DAYS = "1999-12-31", "2000-01-01", "2031-07-09"


def tool(name, *words):
    if not shutil.which(name):
        pytest.skip(f"{name} is not on the PATH; .ci/run installs CDO and NCO")
    done = subprocess.run([name, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def days(shop):
    """A job's products of two channels, of which each sees another part of the box."""
    for number, day in enumerate(DAYS):
        orbit = {"start_deg": 60 + number / 2, "start_time": f"{day}T06:00:01"}
        swaths = [shop.swath(channel=name, **orbit) for name in ("37V", "37H")]
        period = Period(*(np.datetime64(day, "s") + 3600 * h for h in (12, 0, 24)), "")
        shop.write(f"{day}.nc", *swaths, period=period, bbox=(-40, 55, 5, 72), method="edge")
    return [f"{day}.nc" for day in DAYS]


@pytest.mark.parametrize("join", [["cdo", "-s", "mergetime"], ["ncrcat"]], ids=["cdo", "nco"])
def test_joined_days_equal_the_stack(days, join):
    tool(*join, *days, "all.nc")
    joined, stack = xr.load_dataset("all.nc"), open_products(days)
    for name in (*stack.data_vars, "time"):
        np.testing.assert_array_equal(joined[name], stack[name], name)
    assert joined.observation_time_37v.mean(["x", "y"]).dt.year.values.tolist() == [
        1999,
        2000,
        2031,
    ]


def test_all_days_store_their_numbers_alike(days):
    """Which is what Kerchunk and VirtualiZarr need."""

    def coding(path):
        with netCDF4.Dataset(path) as file:
            assert file.dimensions["time"].isunlimited()
            return {
                name: (each.dtype, each.chunking(), each.filters(), getattr(each, "units", ""))
                for name, each in file.variables.items()
            }

    assert coding(days[0]) == coding(days[1]) == coding(days[2])


def test_the_manuals_recipe_lets_ncra_skip_empty_cells(days):
    right = open_products(days).load()
    manual = (Path(__file__).parents[2] / "docs/outputs.md").read_text()
    recipe = shlex.split(re.search(r"^ncatted .*", manual, re.M)[0])[:-2]
    for day in days:
        tool(*recipe, day, f"for_nco_{day}")
    tool("ncra", *(f"for_nco_{day}" for day in days), "mean.nc")
    assert (right.tb_37v.count("time") == 1).any()
    mean = xr.load_dataset("mean.nc").isel(time=0)
    np.testing.assert_allclose(mean.tb_37v, right.tb_37v.mean("time"), atol=1e-3)


def mesh(mapping=None, axes=True):
    """A template on a rotated pole, over the pass."""
    pole = {"grid_north_pole_latitude": 28.0, "grid_north_pole_longitude": 162.0}
    pole["grid_mapping_name"] = "rotated_latitude_longitude"
    axis = np.arange(-3, 3, 0.2)
    to_degrees = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(pole), 4326, always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(axis, axis))
    coords = {"lon": (("rlat", "rlon"), lon), "lat": (("rlat", "rlon"), lat)}
    for name, word in (("rlon", "grid_longitude"), ("rlat", "grid_latitude")) if axes else ():
        coords[name] = name, axis, {"standard_name": word, "units": "degrees"}
    variables = {"tas": (("rlat", "rlon"), 0 * lon, {"grid_mapping": "pole"})}
    return xr.Dataset(variables | {"pole": ((), 0, pole if mapping is None else mapping)}, coords)


def in_km():
    axes = {"x": np.arange(300, 700, 20.0), "y": np.arange(7300, 6600, -20.0)}
    coords = {name: (name, each, {"units": "km"}) for name, each in axes.items()}
    return xr.Dataset({"crs": ((), 0, pyproj.CRS(32627).to_cf())}, coords)


GRIDS = {
    **{n: {"grid": n} for n in ("EASE2_N25km", "EASE2_M25km", "EASE2_T25km", "PS_N25km")},
    "UTM": {"grid": "EPSG:32627@20km"},
    "Lambert": {"grid": "EPSG:3057@20km"},
    "Mercator": {"grid": "EPSG:3857@40km"},
    "degrees": {"grid": "EPSG:4326@0.25deg"},
    "feet": {"grid": "+proj=tmerc +lon_0=-20 +x_0=90000 +units=ft +datum=WGS84@20km"},
    "kilometres": {"like": in_km()},
    "rotated": {"like": mesh()},
    "places alone": {"like": mesh(axes=False)},
}


@pytest.mark.parametrize("where", GRIDS.values(), ids=GRIDS)
def test_cdo_regrids_every_grid(shop, where):
    shop.write("a.nc", shop.swath(30, start_deg=55), **{"grid": None} | where)
    tool("cdo", "-s", "remapbil,lon=-19.5_lat=63.3", "-selname,tb", "a.nc", "b.nc")
    assert xr.load_dataset("b.nc").tb.item() == pytest.approx(shop.scene_k(-19.5, 63.3), abs=0.1)


def test_gdal_finds_a_rotated_pole_where_it_is(shop):
    shop.write("a.nc", shop.swath(30, start_deg=55), grid=None, like=mesh())
    with rasterio.open("NETCDF:a.nc:tb") as file:
        to_degrees = pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326, always_xy=True)
        assert to_degrees.transform(*file.xy(14, 15)) == pytest.approx((-18, 62), abs=0.01)
    assert open_products("a.nc").crs.grid_north_pole_latitude == 28


@pytest.mark.parametrize(
    "template",
    [mesh(axes=False), mesh({}), mesh(pyproj.CRS(4326).to_cf())],
    ids=["no axes", "no mapping", "that of the places"],
)
def test_no_false_grid_mapping_is_stated(shop, template):
    shop.write("a.nc", swath := shop.swath(30, start_deg=55), grid=None, like=template)
    with rasterio.open("NETCDF:a.nc:tb") as file:
        assert not file.crs
    for product in (reconstruct(swath, like=template, method="ave"), open_products("a.nc")):
        assert "grid_mapping" not in product.tb.attrs | product.tb.encoding
        assert "crs_wkt" not in product.crs.attrs and product.tb.count() > 100
