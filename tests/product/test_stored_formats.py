"""NetCDF, GeoTIFF and Zarr, as GDAL, rioxarray and xarray read them."""

import errno
import os
import platform
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr

import unswath
from unswath.product.formats import writing
from unswath.product.metadata.variables import Period
from unswath.product.stored.reading import open_product
from unswath.simulate import write_swath

pytestmark = pytest.mark.filterwarnings("ignore:Use `@` matmul")

DAY = Period(*np.array(["2024-01-01T12", "2024-01-01", "2024-01-02"], "M8[s]"), "A day.")
NAMES = {"a.nc": "netcdf:a.nc:tb", "a.tif": "a.tif", "a.zarr": 'ZARR:"a.zarr":/tb'}
SOUTH_UP = xr.Dataset(coords={"lat": np.arange(50.25, 72, 0.5), "lon": np.arange(-39.5, 15)})
FEET = "+proj=laea +lat_0=60 +lon_0=-15 +datum=WGS84 +units=us-ft@20km"


@pytest.mark.parametrize(
    "grid",
    [
        "EASE2_N25km",
        "EASE2_M36km",
        "PS_N25km",
        "EPSG:4326@0.25deg",
        "ESRI:54008@25km",
        FEET,
        SOUTH_UP,
    ],
    ids=["polar", "global", "sea ice", "degrees", "sinusoidal", "feet", "south up"],
)
def test_every_tool_finds_the_same_value_at_the_same_place(shop, grid):
    swath = shop.swath()
    made = shop.write("a.nc", swath, grid=grid)
    expected = made.to_dataset().tb
    lon_deg, lat_deg = swath.lon_deg[400], swath.lat_deg[400]

    def place(crs):
        return pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon_deg, lat_deg)

    def nearest(image, crs):
        return float(
            image.sel(dict(zip(image.dims[::-1], place(crs), strict=True)), method="nearest")
        )

    value_k = nearest(expected, expected.crs.crs_wkt)
    assert value_k == pytest.approx(shop.scene_k(lon_deg, lat_deg), abs=0.5)
    for name, for_gdal in NAMES.items():
        made.save(Path(name))
        with rasterio.open(for_gdal) as file:
            assert next(file.sample([place(file.crs.to_wkt())]))[0] == value_k
        with rioxarray.open_rasterio(for_gdal, masked=True) as raster:
            assert nearest(raster[0], raster.rio.crs.to_wkt()) == value_k
        with xr.open_dataset(name, decode_coords="all") as dataset:
            image = dataset.band_data[0] if name == "a.tif" else dataset.tb
            assert nearest(image, image.rio.crs.to_wkt()) == value_k
        assert float(
            shop.run("series", name, "--at", lon_deg, lat_deg).split()[1].split(",")[2]
        ) == pytest.approx(value_k, abs=1e-3)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("period", [None, DAY], ids=["single", "job"])
def test_a_product_comes_back_whole(shop, name, period):
    swaths = shop.swath(), shop.swath(tb_k=180, channel="19H")
    box = -40, 50, 60, 72  # wider than a chunk, and partly empty
    made = shop.write(name, *swaths, grid="EASE2_N12.5km", bbox=box, lonlat=True, period=period)
    expected = made.to_dataset()
    xr.testing.assert_identical(
        open_product(Path(name)), expected.isel(time=0, missing_dims="ignore")
    )
    if name != "a.tif":
        xr.testing.assert_identical(xr.load_dataset(name), expected)
    assert expected.lon.dims == ("y", "x") and "lat" in expected.tb_19h.coords
    assert "19H" in shop.run("info", name)


def test_a_geotiff_is_cloud_optimised_with_named_bands(shop):
    made = shop.write("a.TIF", grid="EASE2_N12.5km", method="bandlimited", bbox=(-40, 50, 60, 72))
    with rasterio.open("a.TIF") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and file.overviews(1)
        assert file.descriptions[:3] == ("tb", "tb_uncertainty", "tb_bucket")
        assert file.units[0] == "K" and np.isnan(file.nodata) and file.tags()["platform"] == "F13"
        flags = file.read(file.descriptions.index("quality_flag") + 1)
    np.testing.assert_array_equal(flags, made.image("quality_flag"))


@pytest.mark.parametrize("name", NAMES)
def test_a_single_cell_is_a_product_too(shop, name):
    lon_deg, lat_deg = shop.swath().lon_deg[400], shop.swath().lat_deg[400]
    shop.write(name, bbox=(lon_deg, lat_deg, lon_deg + 1e-6, lat_deg + 1e-6))
    assert "1 rows by 1 columns" in shop.run("info", name)
    assert unswath.reconstruct(shop.swath(), name, method="ave").tb.count() == 1


def test_the_suffix_picks_the_format(shop):
    write_swath(shop.swath(), "in.nc")
    words = "reconstruct", "in.nc", "--grid", "EASE2_N25km", "--method", "bucket", "-o"
    for name, start in (("a.tiff", b"II*"), ("a.v2", b"\x89HDF"), ("a", b"\x89HDF")):
        shop.run(*words, name)
        assert Path(name).read_bytes().startswith(start)
    assert "unswath plot" in shop.run(*words, "a.PNG", code=1)
    assert "unswath series" in shop.run(*words, "a.csv", code=1)
    Path("a").rename("released.tif")  # release 0.1.0 wrote NetCDF under any name
    assert "Unswath product" in shop.run("info", "released.tif")
    Path("mine.zarr").mkdir()
    Path("mine.zarr/thesis").write_text("years of work")
    assert "holds no Unswath product" in shop.run(*words, "mine.zarr", code=1)
    assert os.listdir("mine.zarr") == ["thesis"]


@pytest.mark.parametrize("step", ["rglob", "rename"])
def test_a_store_is_replaced_whole_or_not_at_all(shop, monkeypatch, step):
    shop.write("a.zarr", shop.swath(tb_k=200), lonlat=True)
    usual = getattr(Path, step)

    def full(path, *arguments):
        if path.suffix == ".part" and not (path / "lon").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, *arguments)

    with monkeypatch.context() as patch, pytest.raises(unswath.UnswathError, match="No space"):
        patch.setattr(Path, step, full)
        shop.write("a.zarr", shop.swath(tb_k=210))
    assert os.listdir() == ["a.zarr"] and xr.load_dataset("a.zarr").tb_bucket.max() == 200
    shop.write("a.zarr", shop.swath(tb_k=210))
    assert os.listdir() == ["a.zarr"] and "lon" not in os.listdir("a.zarr")


WRITER = """
import sys, pathlib
from unswath.support import atomic
path = pathlib.Path(sys.argv[1])
is_folder = path.suffix == ".zarr"
with (atomic.folder_atomically if is_folder else atomic.file_atomically)(path) as part:
    (part / "chunk" if is_folder else part).write_text("mine")
    print(part.name, flush=True)
    input()
"""


@pytest.mark.parametrize("name", NAMES)
def test_a_run_clears_what_a_killed_writer_left_and_spares_a_live_one(shop, name):
    words, pipe = [sys.executable, "-c", WRITER, name], subprocess.PIPE
    with (
        subprocess.Popen(words, stdin=pipe, stdout=pipe, text=True) as killed,
        subprocess.Popen(words, stdin=pipe, stdout=pipe, text=True) as live,
    ):
        left, in_use = (Path(each.stdout.readline().strip()) for each in (killed, live))
        killed.kill()
        killed.wait()
        Path(f"{left}.ovr.tmp").touch()  # as GDAL leaves
        Path(f".{name}.20240101.bak").touch()
        assert left.exists()
        shop.write(name)
        assert in_use.exists() and not left.exists()
        live.communicate("\n")
    assert live.returncode == 0 and sorted(os.listdir()) == [f".{name}.20240101.bak", name]


@pytest.mark.parametrize("name", NAMES)
def test_damage_gets_one_message(shop, name):
    shop.write(name)
    path = Path(name, "tb/0.0") if name == "a.zarr" else Path(name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    assert f"{name}: the file is damaged" in shop.run("plot", name, "-o", "a.png", code=1)


def test_rioxarray_crops_a_product_and_reprojects_it_without_its_times(shop):
    shop.write("a.nc")
    product = xr.load_dataset("a.nc")
    x, y = product.x.values, product.y.values
    cut = product.rio.clip_box(x[5], y[-5], x[-5], y[5])
    cut.to_netcdf("cut.nc")
    again = xr.load_dataset("cut.nc").observation_time
    assert 0 < again.count() == cut.tb.count() < again.size
    timeless = product.drop_vars("observation_time")
    assert timeless.rio.reproject(4326).tb.mean() == pytest.approx(product.tb.mean(), abs=0.5)
    timeless.rio.to_raster("own.tif")


def test_gdal_finds_one_no_data_value_in_netcdf_and_zarr(shop):
    layers = shop.write("a.nc").product.header.images
    shop.write("a.zarr")
    for name in layers:
        with rasterio.open(f"netcdf:a.nc:{name}") as nc, rasterio.open(f"ZARR:a.zarr:/{name}") as z:
            assert (name, repr(nc.nodata)) == (name, repr(z.nodata))
            np.testing.assert_array_equal(nc.read(masked=True).mask, z.read(masked=True).mask)


@pytest.mark.parametrize("is_stored", [True, False])
def test_xarray_saves_a_product_that_it_averaged_padded_or_masked(shop, is_stored):
    made = shop.write("a.nc", shop.swath(start_time="2024-01-01T23:00"))
    product = xr.load_dataset("a.nc") if is_stored else made.to_dataset()

    def saved(dataset):
        with warnings.catch_warnings(action="ignore"):  # xarray casts the flags' NaN
            dataset.to_netcdf("b.nc")
        return xr.load_dataset("b.nc")

    coarse = product.coarsen(x=2, y=2, boundary="trim").mean()
    moved = saved(coarse).observation_time - coarse.observation_time
    assert abs(moved / np.timedelta64(1, "s")).max() < 2
    padded = product.reindex(x=np.append(product.x, product.x[-1] + 25e3))
    for edited in (padded, product.where(product.x < product.x.mean())):
        again = saved(edited)
        assert again.observation_time.count() == edited.tb.count() > 0
        is_x86 = platform.machine() in ("x86_64", "AMD64")
        flags = (again if is_x86 else saved(edited.fillna({"quality_flag": 1}))).quality_flag
        assert not ((flags == 0) & again.tb.isnull()).any()


@pytest.mark.parametrize("name", NAMES)
def test_blocks_may_come_in_any_order_and_a_failed_solve_leaves_nothing(shop, name):
    made = shop.write(name, grid="EASE2_N12.5km", bbox=(-40, 50, 60, 72))
    expected, blocks = open_product(Path(name)), []
    made.solve(lambda *block: blocks.append(block))
    with writing(made.product, Path(name)) as write, ThreadPoolExecutor(3) as pool:
        parts = [(at, {n: v}) for at, values in blocks[::-1] for n, v in values.items()]
        list(pool.map(write, *zip(*parts, strict=True)))
        made.product.attrs["comment"] = "final"
    with pytest.raises(OSError, match="the solve"), writing(made.product, Path(name)) as write:
        write(*blocks[0])
        raise OSError("the solve failed")
    assert os.listdir() == [name]
    xr.testing.assert_identical(open_product(Path(name)), expected.assign_attrs(comment="final"))


def test_the_sea_ice_grids_name_no_code_that_older_gdal_lacks(shop):
    wkt = shop.write("a.nc", grid="PS_N25km").to_dataset().crs.crs_wkt
    assert "10345" not in wkt and pyproj.CRS(wkt) == pyproj.CRS(3411)


def test_the_buckets_count_and_spread(shop):
    points = {"lon": [10.1, 10.15, 10.2, 10.6], "lat": [60.1] * 4, "tb_37v": [200, 203, 209, 250]}
    data = xr.Dataset({name: ("point", np.array(v, "f8")) for name, v in points.items()})
    swath = unswath.open_swath(data, footprint_km=(30, 30))
    row = unswath.reconstruct(swath, "EPSG:4326@0.125deg", method="ave").sel(lat=60.0625)
    found = row.sel(lon=[10.0625, 10.1875, 10.3125, 10.5625])
    assert found.tb_bucket_count.values.tolist() == [3, 3, 0, 1]
    np.testing.assert_allclose(found.tb_bucket_std, [14**0.5, 14**0.5, np.nan, 0], atol=1e-3)
