"""The whole pipeline on simulated swaths."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from unswath import UnswathError, reconstruct
from unswath.geometry.grids import find_grid
from unswath.simulate import conical_orbit, make_scene, observe, true_cell_means

GRID = "EASE2_N6.25km"
SOLVED = ["edge", "bandlimited", "ave", "rsir", "bg"]


def lonlat(product):
    grid = find_grid(product.grid)
    x, y = np.meshgrid(product.x, product.y)
    return grid.to_lonlat((grid.top_m - y) / grid.spacing_m, (x - grid.left_m) / grid.spacing_m)


def test_the_methods_rank_as_documented(coast, rms_k):
    scene, swath = coast
    order = ["edge", "bandlimited", "bg", "ave", "bucket"]
    errors = {
        name: rms_k(reconstruct(swath, GRID, method=name), scene) for name in [*order, "rsir"]
    }
    assert [errors[name] for name in order] == sorted(errors[name] for name in order)
    assert errors["edge"] < 0.8 * errors["rsir"] < 0.8 * errors["ave"]


@pytest.mark.parametrize("method", SOLVED)
def test_a_uniform_scene_stays_uniform_to_the_edges(coast, method):
    swath = coast[1].select((coast[1].scan < 12) | (coast[1].scan > 64))
    product = reconstruct(
        replace(swath, tb_k=np.full(len(swath), 271.3, "f4")), GRID, method=method
    )
    assert abs(product.tb - 271.3).max() < 0.01


@pytest.mark.parametrize("method", SOLVED)
def test_tiles_and_boxes_are_invisible(coast, method):
    swath = coast[1].select(coast[1].scan < 35)
    whole = reconstruct(swath, GRID, method=method)
    tiled = reconstruct(swath, GRID, method=method, tile_size=48)
    lon, lat = swath.lon_deg[len(swath) // 2], swath.lat_deg[len(swath) // 2]
    boxed = reconstruct(swath, GRID, method=method, bbox=(lon - 4, lat - 1, lon + 4, lat + 1))
    assert 1000 < boxed.tb.count() < whole.tb.count() / 3
    for part in (tiled, boxed):
        expected = whole.reindex_like(part)
        xr.testing.assert_allclose(
            part.tb, expected.tb, rtol=0, atol=1 if method == "edge" else 0.1
        )
        assert ((part.tb - expected.tb) ** 2).mean() ** 0.5 < 0.02
        xr.testing.assert_equal(part.tb_bucket, expected.tb_bucket)


def test_workers_change_nothing(coast):
    one, three = (reconstruct(coast[1], GRID, workers=n, tile_size=100) for n in (1, 3))
    xr.testing.assert_identical(one, three)


@pytest.mark.parametrize(
    ("grid", "start_deg", "node_lon_deg"),
    [
        ("EASE2_N6.25km", 80, 0),  # the North Pole
        ("EASE2_S12.5km", 260, 0),  # the South Pole
        ("EASE2_M6.25km", 10, 184),  # the antimeridian
        ("EASE2_M6.25km", 78, 0),  # the top of the global grid
        ("EASE2_T12.5km", 26, 55),  # a corner of three faces
        ("EASE2_N09km", -8, 45),  # the equator
        ("PS_S6.25km", 245, 90),
        ("EPSG:32633@5km", 40, 26),
        ("+proj=laea +lat_0=50 +lon_0=-170 +ellps=WGS84@7500m", 42, 200),
    ],
)
def test_every_kind_of_grid_shows_the_scene(grid, start_deg, node_lon_deg, rms_k):
    scene = make_scene("clouds", seed=1)
    swath = observe(scene, conical_orbit(50, start_deg=start_deg, node_lon_deg=node_lon_deg))
    product = reconstruct(swath, grid)
    assert rms_k(product, scene) < 0.85 * rms_k(product, scene, "tb_bucket")
    assert rms_k(product, scene) < 0.3 * product.tb.std()

    cells = find_grid(grid)
    row, col = cells.to_cells(swath.lon_deg, swath.lat_deg)
    at = {"x": ("p", cells.x_m(col // 1 + 0.5)), "y": ("p", cells.y_m(row // 1 + 0.5))}
    mapped = (row > 0) & (row < cells.rows) & (abs(swath.lat_deg) > 0.2)
    west, south, east, north = cells.domain
    mapped &= (swath.lat_deg > south + 0.1) & (swath.lat_deg < north)
    if east - west < 360:
        mapped &= (swath.lon_deg > west + 0.1) & (swath.lon_deg < east - 0.1)
    assert mapped.sum() > 300
    places = {axis: xr.DataArray(values[mapped], dims=dim) for axis, (dim, values) in at.items()}
    assert product.tb.sel(places, method="nearest", tolerance=1).notnull().all()
    assert (lonlat(product)[1][product.tb.notnull()] >= south).all()


def test_the_image_joins_across_the_antimeridian():
    swath = observe(make_scene("clouds", seed=3), conical_orbit(40, start_deg=10, node_lon_deg=184))
    whole = reconstruct(swath, "EASE2_M6.25km")
    tb = whole.tb.values
    assert np.isfinite(tb[:, 0] + tb[:, -1]).sum() > 60
    assert np.nanstd(tb[:, 0] - tb[:, -1]) < 1.3 * np.nanstd(tb[:, 1] - tb[:, 0])
    boxed = reconstruct(swath, "EASE2_M6.25km", bbox=(178, 19, -178, 21))
    lon, _ = lonlat(boxed)
    assert abs(lon[boxed.tb.notnull()]).min() == pytest.approx(178, abs=0.1)
    assert abs(boxed.tb - whole.tb).max() < 0.1


def test_nothing_is_invented_in_a_gap(coast):
    from scipy.spatial import KDTree

    from unswath.geometry.sphere import to_vectors

    swath = coast[1].select(abs(coast[1].scan - 35) > 8)
    product = reconstruct(swath, GRID)
    tree = KDTree(6371 * to_vectors(swath.lon_deg, swath.lat_deg).T)
    away_km, _ = tree.query(6371 * np.moveaxis(to_vectors(*lonlat(product)), 0, -1))
    seen = product.tb.notnull().values
    assert seen[away_km < 15].all()
    assert away_km[seen].max() < 48
    np.testing.assert_array_equal(seen, product.num_samples > 0)
    np.testing.assert_array_equal(seen, product.quality_flag & 1 == 0)
    np.testing.assert_array_equal(seen, product.tb_uncertainty > 0)
    sigma_k = product.tb_uncertainty.values
    assert np.nanmedian(sigma_k[away_km > 25]) > 1.5 * np.nanmedian(sigma_k[away_km < 10])


@pytest.mark.parametrize("method", ["edge", "bandlimited"])
@pytest.mark.parametrize("grid", ["EASE2_N3.125km", "EASE2_N25km"])
@pytest.mark.parametrize("name", ["coast", "clouds"])
def test_the_error_bar_covers_the_error(method, grid, name):
    scene = make_scene(name, seed=11)
    product = reconstruct(observe(scene, conical_orbit(50, start_deg=60)), grid, method=method)
    points = 8 if grid == "EASE2_N25km" else 3
    sigmas = abs(product.tb - true_cell_means(scene, product, points)) / product.tb_uncertainty
    assert 0.58 < (sigmas < 1).sum() / sigmas.count() < 0.88
    assert (sigmas < 2).sum() / sigmas.count() > 0.9


@pytest.mark.parametrize("method", ["edge", "rsir", "bucket"])
def test_observation_times_follow_the_scan(coast, method):
    swath = coast[1]
    product = reconstruct(swath, GRID, method=method)
    grid, middle = find_grid(GRID), 90 * 35 + 45
    row, col = grid.to_cells(swath.lon_deg[middle], swath.lat_deg[middle])
    time = product.observation_time.sel(x=grid.x_m(col), y=grid.y_m(row), method="nearest")
    assert abs(time.values - swath.time[middle]) < np.timedelta64(3, "s")
    xr.testing.assert_equal(product.observation_time.isnull(), product.tb.isnull())
    assert "observation_time" not in reconstruct(replace(swath, time=None), GRID, method="bucket")


def test_channels_share_a_product_and_keep_their_own_values(coast):
    vertical = coast[1].select(coast[1].scan < 20)
    horizontal = replace(vertical, channel="37H", tb_k=1.3 * vertical.tb_k - 110)
    wide = replace(vertical, channel="89V", major_km=1.6 * vertical.major_km)
    together = reconstruct([vertical, wide, horizontal], GRID)
    for swath in (vertical, wide, horizontal):
        alone, name = reconstruct(swath, GRID), f"tb_{swath.channel.lower()}"
        for suffix in ("", "_uncertainty", "_bucket"):
            same = together[name + suffix].reindex_like(alone)
            xr.testing.assert_equal(same.rename("tb"), alone["tb" + suffix].rename("tb"))


def test_a_granule_given_twice_counts_once(coast):
    swath = coast[1].select(coast[1].scan < 20)
    once, twice = reconstruct(swath, GRID), reconstruct([swath, swath], GRID)
    xr.testing.assert_equal(once, twice)
    assert twice.tb.measurements_dropped == len(swath)


@pytest.mark.parametrize("method", SOLVED)
def test_a_declared_noise_of_zero_works(method, rms_k):
    scene = make_scene("clouds", seed=2)
    swath = observe(scene, conical_orbit(12, start_deg=60, nedt_k=0))
    product = reconstruct(swath, GRID, method=method)
    assert product.tb.count() > 5000
    assert rms_k(product, scene) < product.tb_bucket.std()


@pytest.mark.parametrize("method", [*SOLVED, "bucket"])
def test_a_single_measurement_is_enough(coast, method):
    swath = coast[1].select(np.array([100]))
    assert abs(reconstruct(swath, GRID, method=method).tb - swath.tb_k[0]).max() < 0.01


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"grid": "EASE2_S25km"}, "misses the grid EASE2_S25km; it lies between latitudes"),
        ({"bbox": (100, 10, 110, 20)}, "misses the box 100 10 110 20"),
        ({"bbox": (1, 2, 3)}, "west, south, east and north"),
        ({"method": "best"}, "choose from guided, edge, bandlimited"),
        ({"tile_size": 3}, "16 to 4096"),
        ({"workers": 0}, "at least 1"),
        ({"grid": "EPSG:6933@250m", "bbox": (-180, -80, 180, 80)}, "cells and the limit is"),
    ],
)
def test_bad_requests_are_explained(coast, request_, message):
    with pytest.raises(UnswathError, match=message):
        reconstruct(coast[1], **{"grid": GRID, **request_})


def test_the_function_is_not_hidden_by_its_module():
    import unswath.engine.api

    assert callable(unswath.reconstruct)
    assert set(unswath.__all__) <= set(dir(unswath))
