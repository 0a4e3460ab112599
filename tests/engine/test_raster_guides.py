"""The user's own raster as a guide, from Python and from the command."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from distributed import Client, LocalCluster
from scipy.ndimage import gaussian_filter

import unswath
from unswath.cli import main
from unswath.engine.running.cluster import Cluster
from unswath.geometry.sphere import to_vectors
from unswath.simulate import conical_orbit, make_scene, observe, write_swath

GRID = "EASE2_N6.25km"


def solve(swath, guide, **options):
    return unswath.reconstruct(swath, GRID, guide=guide, calibrate=False, **options)


def rms(difference):
    return float((difference**2).mean() ** 0.5)


@pytest.fixture(scope="module")
def scene():
    return make_scene("floes", seed=2)


@pytest.fixture(scope="module")
def swath(scene):
    return observe(scene, conical_orbit(40, start_deg=55, positions=30))


@pytest.fixture(scope="module")
def chart(scene, swath):
    lat = np.arange(swath.lat_deg.min() - 1, swath.lat_deg.max() + 1, 0.03)
    lon = np.arange(swath.lon_deg.min() - 2, swath.lon_deg.max() + 2, 0.05)
    values = scene(to_vectors(*np.meshgrid(lon, lat)))
    return xr.DataArray(values, {"lat": lat, "lon": lon}, name="ice")


@pytest.fixture(scope="module")
def plain(swath):
    return solve(swath, "none")


@pytest.fixture(scope="module")
def guided(swath, chart):
    return solve(swath, chart)


def test_it_sharpens_and_the_product_says_so(guided, plain, scene, rms_k):
    assert rms_k(guided, scene) < 0.5 * rms_k(plain, scene)
    assert guided.tb.guides == "ice"
    assert xr.corr(guided.tb_from_guides, guided.tb - plain.tb) > 0.5


def test_unit_offset_and_sign_do_not_matter(swath, chart, guided):
    other = solve(swath, 1e4 - 1e-6 * chart.astype("f8"))
    for name in ("tb", "tb_uncertainty"):
        assert rms(other[name] - guided[name]) < 0.02


def test_lazy_tiles_give_the_same(swath, chart, guided):
    lazy = solve(swath, [chart.chunk(200)], lazy=True, tile_size=96)
    assert rms(lazy.tb - guided.tb) < 0.1


@pytest.mark.parametrize("kind", ["white", "smooth", "shifted"])
def test_an_unrelated_raster_adds_nothing(swath, chart, plain, kind):
    noise = np.random.default_rng(0).normal(size=chart.shape)
    values = {
        "white": noise,
        "smooth": gaussian_filter(noise, 6),
        "shifted": np.roll(chart.values, (70, 90), (0, 1)),
    }
    assert rms(solve(swath, chart.copy(data=values[kind])).tb - plain.tb) < 1


def test_a_partial_raster_serves_where_it_is(swath, chart, guided, plain, scene, rms_k):
    half = solve(swath, chart.where(chart.lat > chart.lat.mean()))
    assert rms_k(guided, scene) < rms_k(half, scene) < 0.9 * rms_k(plain, scene)


@pytest.mark.parametrize("kind", ["speckle", "dense speckle", "stripes", "clouds"])
def test_scattered_gaps_leave_a_gain(swath, chart, plain, scene, rms_k, kind):
    noise = np.random.default_rng(0).normal(size=chart.shape)
    is_known = {
        "speckle": noise > -0.5,
        "dense speckle": noise > 0.5,
        "stripes": np.indices(chart.shape)[0] % 4 > 0,
        "clouds": gaussian_filter(noise, 2) > -0.07,
    }
    assert rms_k(solve(swath, chart.where(is_known[kind])), scene) < 0.9 * rms_k(plain, scene)


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda chart: chart[::25, ::25], "coarser than the footprint"),
        (lambda chart: chart * 0, "empty or constant"),
        (lambda chart: chart * np.nan, "empty or constant"),
    ],
)
def test_a_useless_raster_gets_a_note(swath, chart, plain, spoil, note):
    product = solve(swath, spoil(chart))
    assert note in product.comment and product.tb.guides == "none"
    assert rms(product.tb - plain.tb) < 0.1


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda chart: chart.assign_coords(lat=-chart.lat), "ice cannot .* misses the region"),
        (lambda chart: xr.DataArray(chart.values), "no georeferencing"),
        (lambda chart: chart.values, "no georeferencing"),
        (lambda chart: chart.expand_dims(time=2), "2 images along time"),
        (lambda chart: "Ice_37V.tif", "Ice_37V.tif cannot .* no such file"),
        (lambda chart: ["none", chart], "none cannot be given with others"),
    ],
)
def test_refusals(swath, chart, spoil, cause):
    with pytest.raises(unswath.UnswathError, match=cause):
        solve(swath, spoil(chart))


def test_the_command_takes_a_variable_and_spares_the_file(tmp_path, swath, chart, guided):
    path, granule, out = tmp_path / "Ice 06:00.NC", tmp_path / "in.nc", tmp_path / "out.nc"
    xr.Dataset({"Conc": chart, "other": -chart}).to_netcdf(path)
    write_swath(swath, granule)
    words = ["reconstruct", str(granule), "--grid", GRID, "--no-calibrate", "--guide", "auto"]
    words += ["--guide", f"{path}:Conc", "-o"]
    assert CliRunner().invoke(main, [*words, str(out)]).exit_code == 0
    assert xr.load_dataset(out).tb.guides == "coast Ice 06:00.NC:Conc"
    assert CliRunner().invoke(main, [*words, str(path)]).exit_code == 1
    assert "Conc" in xr.load_dataset(path)


def test_a_product_of_a_wider_footprint_is_too_coarse(swath, plain):
    narrow = replace(swath, major_km=swath.major_km / 2, minor_km=swath.minor_km / 2)
    assert "coarser than the footprint" in solve(narrow, plain.tb, lazy=True).comment
    blurred = solve(swath, "none", resolution_km=100)
    assert "at 100 km, is coarser" in solve(swath, blurred, lazy=True).comment


def test_on_a_cluster_that_sees_the_file_or_not(tmp_path, swath, chart, guided, monkeypatch):
    chart.to_netcdf(path := tmp_path / "ice.nc")
    place = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **place) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        assert rms(solve(swath, path, scheduler=client).tb - guided.tb) < 0.02
        monkeypatch.setattr(Cluster, "all_workers_give", lambda *_: False)
        assert rms(solve(swath, path, scheduler=client).tb - guided.tb) < 0.02
