"""A product that takes a template's own axes: a raster's, a model's or a swath's."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pyresample.geometry import SwathDefinition

import unswath
from unswath.geometry.own_grids import resolve_like
from unswath.geometry.region import find_region
from unswath.geometry.sphere import to_vectors
from unswath.simulate import write_swath

LAT, LON = np.arange(58, 72, 0.25), np.arange(-35, 5, 0.5)


def in_km():
    crs = pyproj.CRS("+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-20 +x_0=4e5 +datum=WGS84").to_cf()
    del crs["crs_wkt"]
    axes = {"yc": -3300 + 20.0 * np.arange(60), "xc": 20.0 * np.arange(50)}
    coords = {name: (name, axis, {"units": "km"}) for name, axis in axes.items()}
    coords["polar"] = (), 0, crs | {"false_easting": 400.0}
    return xr.DataArray(np.zeros((60, 50)), coords, tuple(axes), attrs={"grid_mapping": "polar"})


def on_axes(**axes):
    return xr.DataArray(np.zeros([len(axis) for axis in axes.values()]), axes)


def on_places(lon, lat, dims=("j", "i")):
    return xr.DataArray(0 * lon, {"nav_lon": (dims, lon), "nav_lat": (dims, lat)}, dims)


def sheared(lon_deg=-35.0, lat_deg=58.0, rows=50, cols=70):
    j, i = np.indices((rows, cols))
    return on_places((lon_deg + 0.5 * i + 0.1 * j) % 360, lat_deg + 0.25 * j + 0.03 * i)


def places_of(product):
    if "xc" in product.dims:
        x, y = xr.broadcast(product.xc * 1000, product.yc * 1000)
        move = pyproj.Transformer.from_crs(product.crs.crs_wkt, 4326, always_xy=True).transform
        return (x.copy(data=each) for each in move(x, y))
    return (next(product[n] for n in product.coords if word in n) for word in ("lon", "lat"))


TEMPLATES = {
    "km": in_km(),
    "columns first, cut at Greenwich": on_axes(longitude=LON % 360, latitude=LAT),
    "cut in two": on_axes(lat=LAT, lon=np.sort(LON % 360)),
    "uneven": on_axes(lat=58 + 14 * np.linspace(0, 1, 50) ** 1.3, lon=LON),
    "model": sheared(),
    "model with holes": sheared().pipe(
        lambda a: a.assign_coords(nav_lat=a.nav_lat.where((a.i + a.j) % 17 > 0))
    ),
}


@pytest.mark.parametrize("kind", TEMPLATES)
def test_every_route_gives_the_templates_own_axes(shop, kind):
    like, swath = TEMPLATES[kind], shop.swath(30)
    like.to_dataset(name="field").to_netcdf("like.nc")
    write_swath(swath, "in.nc")
    product = unswath.reconstruct(unswath.open_swath("in.nc"), like=like, method="ave")
    assert (product.tb - like).dims == product.tb.dims == like.dims
    for name in set(like.coords) - {"polar"}:
        xr.testing.assert_equal(product[name].variable, like[name].variable)
    error_k = abs(product.tb - shop.scene_k(*places_of(product))).where(product.num_samples > 2)
    assert error_k.count() > 300 and error_k.max() < 0.4
    assert abs(product.tb - product.tb_bucket).max() < 1.5

    for name in "a.nc", "a.zarr":
        shop.run("reconstruct", "in.nc", "--like", "like.nc", "--method", "ave", "-o", name)
        xr.testing.assert_equal(xr.load_dataset(name), product)
        assert f"{int(product.tb.count()):,} cells" in shop.run("info", name)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", "a.tif"])
@pytest.mark.parametrize("kind", list(TEMPLATES)[:2])
def test_a_product_like_a_raster_is_read_back(shop, kind, name):
    made = shop.write(name, shop.swath(30), grid=None, like=TEMPLATES[kind])
    stack = unswath.open_products(name).tb[0]
    np.testing.assert_array_equal(stack, made.image("tb"))
    if name != "a.tif":  # which has no names for its axes
        xr.align(stack, TEMPLATES[kind], join="exact")
        assert set(stack.dims) == set(TEMPLATES[kind].dims)


@pytest.mark.parametrize("kind", list(TEMPLATES)[2:])
def test_products_on_a_mesh_are_stacked_and_looked_up(shop, kind):
    like = TEMPLATES[kind]
    for day, name in enumerate(["1.nc", "2.zarr"], 1):
        swath = shop.swath(30, start_time=f"2024-01-0{day}")
        made = shop.write(name, swath, grid=None, like=like)
    stack = unswath.open_products(["1.nc", "2.zarr"])
    assert (stack.tb - like).shape == (2, *like.shape) and set(like.coords) <= set(stack.coords)
    np.testing.assert_array_equal(stack.tb[1], made.image("tb"))
    lon, lat = swath.lon_deg[1380], swath.lat_deg[1380]
    last = shop.run("series", "1.nc", "2.zarr", "--at", lon, lat).splitlines()[2]
    assert float(last.split(",")[2]) == pytest.approx(shop.scene_k(lon, lat), abs=0.5)


@pytest.mark.parametrize(("down", "right"), [(1, 1), (-1, 1), (1, -1), (-1, -1)])
def test_a_mesh_is_drawn_with_north_up_and_east_to_the_right(down, right):
    assert tuple(np.sign(resolve_like(sheared()[::down, ::right]).step)) == (right, down)


def test_a_models_cells_get_area_means_and_error_bars(aegean):
    options = {"method": "edge", "land_fraction": True}
    box = {"bbox": (21, 35, 28, 40), "lonlat": True}
    regular = unswath.reconstruct(aegean[1], "EASE2_N25km", **box, **options)
    like = on_places(regular.lon.values, regular.lat.values)
    product = unswath.reconstruct(aegean[1], like=like, **options)
    assert regular.tb.count() > 300
    for name, bound in ("tb", 0.3), ("tb_uncertainty", 0.1), ("land_fraction", 0.02):
        np.testing.assert_allclose(product[name], regular[name], atol=bound)


def test_a_box_and_a_lazy_product_cut_a_mesh_alike(shop):
    swath, options = shop.swath(30), {"like": sheared(), "method": "ave"}
    whole = unswath.reconstruct(swath, **options)
    part = unswath.reconstruct(swath, bbox=(-22, 64, -15, 67), lazy=True, **options)
    assert part.tb.count().compute() > 40 and part.tb.size < whole.tb.size / 4
    xr.testing.assert_allclose(part.tb, whole.tb.sel(i=part.i, j=part.j))
    assert 62 < part.geospatial_lat_min < 64.1
    with pytest.raises(unswath.UnswathError, match="lies outside"):
        unswath.reconstruct(swath, bbox=(100, 0, 101, 1), **options)


@pytest.mark.parametrize("kind", ["Swath", "file", "SwathDefinition"])
def test_a_swath_gets_values_at_its_own_positions(shop, kind):
    swath = shop.swath(12)
    write_swath(swath, "in.nc")
    lon, lat = swath.lon_deg.reshape(12, -1), swath.lat_deg.reshape(12, -1)
    like = {"Swath": swath, "file": "in.nc", "SwathDefinition": SwathDefinition(lon, lat)}[kind]
    product = unswath.reconstruct(swath, like=like, method="ave")
    assert product.crs.cell_values == "points"
    np.testing.assert_allclose(product.tb_bucket, swath.tb_k.reshape(12, -1), atol=1e-3)
    np.testing.assert_allclose(product.tb[2:-2], shop.scene_k(lon, lat)[2:-2], atol=0.3)


def test_a_providers_granule_lends_its_positions(shop, real):
    path = real("1C.*.TMI.*")
    shop.run(
        "reconstruct", path, "--channel", "all", "--like", path, "--method", "ave", "-o", "a.nc"
    )
    product, first = xr.load_dataset("a.nc"), unswath.open_swath(path, "10V")
    assert product.tb_37v.dims == ("scan", "position") and product.crs.cell_values == "points"
    np.testing.assert_allclose(product.lat.values.ravel(), first.lat_deg)


def test_a_swath_with_gaps_fills_its_scans_from_the_left(shop):
    swath = shop.swath(4)
    mesh = resolve_like(swath.select(np.arange(len(swath)) != 100))
    lat = mesh.labels.arrays["lat"].values
    assert lat[1, 10] == swath.lat_deg[101] and np.isnan(lat[1, -1]) and np.isnan(lat).sum() == 1
    with pytest.raises(unswath.UnswathError, match="two rows"):
        resolve_like(replace(swath, scan=0 * swath.scan))


def test_what_cannot_be_done_says_why(shop):
    write_swath(shop.swath(), "in.nc")
    start = "reconstruct", "in.nc", "--method", "ave", "--like"
    assert "only regular grids" in shop.run(*start, "in.nc", "-o", "a.tif", code=1)
    assert "no such file" in shop.run(*start, "absent", "-o", "a.nc", code=1)
    shop.run(*start, "in.nc", "-o", "a.nc")
    assert "also an input" in shop.run(*start, "a.nc", "-o", "a.nc", code=1)
    shop.write("b.nc", grid=None, like=sheared())
    assert "not on the same cells" in shop.run("plot", "a.nc", "b.nc", "-o", "a.gif", code=1)
    for where in {}, {"grid": "EASE2_N25km", "like": "in.nc"}:
        with pytest.raises(unswath.UnswathError, match="either a grid"):
            unswath.reconstruct(shop.swath(), **where)


@given(st.floats(-180, 180), st.floats(-89, 75), st.floats(10, 500))
def test_a_mesh_finds_its_own_cells_anywhere(lon_deg, lat_deg, radius_km):
    like = sheared(lon_deg, lat_deg, 40, 40)
    mesh, places = resolve_like(like), (like.nav_lon.values, like.nav_lat.values)
    np.testing.assert_allclose(mesh.to_cells(*places), np.indices(like.shape) + 0.5, atol=0.01)
    vectors = to_vectors(*places)
    top, left, bottom, right = find_region(mesh, None).bounds(vectors[:, 30, 30, None], radius_km)
    apart_km = 6371 * np.linalg.norm(vectors - vectors[:, 30:31, 30:31], axis=0)
    row, col = np.nonzero(apart_km < radius_km)
    assert top <= row.min() and row.max() <= bottom and left <= col.min() and col.max() <= right
