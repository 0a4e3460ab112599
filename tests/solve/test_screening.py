"""Spikes, islands, and passes that disagree."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from unswath import reconstruct
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.simulate import conical_orbit, make_scene, observe
from unswath.solve.interface import Quality

GRID = "EASE2_N6.25km"
methods = pytest.mark.parametrize("method", ["guided", "edge", "bandlimited"])


def flagged(product, flag):
    return (product.quality_flag & int(flag)) > 0


@pytest.fixture(scope="module", params=["guided", "edge", "bandlimited"])
def clean(request, coast):
    return reconstruct(coast[1], GRID, method=request.param)


@pytest.mark.parametrize("excess_k", [20, 90, -60])
def test_spikes_are_flagged_and_do_not_ring(coast, clean, excess_k):
    _, swath = coast
    tb_k = swath.tb_k.copy()
    tb_k[[90 * 15 + 45, 90 * 30 + 20, 90 * 50 + 70]] += excess_k
    spiked = reconstruct(replace(swath, tb_k=tb_k), GRID, method=clean.method)
    assert (clean.tb.spikes_down_weighted, spiked.tb.spikes_down_weighted) == (0, 3)
    assert 60 < flagged(spiked, Quality.SPIKE_DOWN_WEIGHTED).sum() < 250
    assert (abs(spiked.tb - clean.tb) / clean.tb_uncertainty).max() < 1.5


@methods
@pytest.mark.parametrize("radius_km", [4, 8, 20])
def test_a_small_island_is_not_a_spike(method, radius_km):
    orbit = conical_orbit(40, start_deg=60)
    centres = to_vectors(orbit.lon_deg, orbit.lat_deg)[:, [90 * 20 + k for k in (5, 25, 45)]]

    def islands(vectors):
        unit = vectors.astype("f8") / np.linalg.norm(vectors.astype("f8"), axis=0)
        closest = np.einsum("ik,i...->k...", centres, unit).max(axis=0)
        return np.where(closest > np.cos(radius_km / EARTH_RADIUS_KM), 280.0, 180.0)

    swath = observe(islands, orbit)
    product = reconstruct(swath, GRID, method=method)
    assert product.tb.spikes_down_weighted == 0
    assert product.tb.max() - 180 > 0.8 * (swath.tb_k.max() - 180)


@cache
def crossing_passes(name, seed, count):
    """A scene, passes over it, and the cells that all of them see."""
    scene = make_scene(name, seed=seed)
    orbits = [conical_orbit(90, start_deg=75, node_lon_deg=25 * n) for n in range(count)]
    swaths = [observe(scene, orbit, seed=n) for n, orbit in enumerate(orbits)]
    inside = [reconstruct(swath, GRID, method="ave").num_samples >= 3 for swath in swaths]
    return scene, swaths, sum(inside) == len(swaths)


@cache
def unchanged(method):
    return reconstruct(crossing_passes("clouds", 5, 2)[1], GRID, method=method)


@methods
def test_four_passes_beat_one(method, rms_k):
    scene, swaths, common = crossing_passes("coast", 2, 4)
    assert common.sum() > 2000
    # The first pass is much the best here. A joint solve beats it. A mean of images cannot, as
    # passes miss the same detail, and uneven weights would print their scans in a changing scene.
    single = swaths[3 if method == "guided" else 0]
    one, four = (reconstruct(s, GRID, method=method) for s in (single, swaths))
    assert flagged(four, Quality.PASSES_DISAGREE).sum() < 0.01 * four.tb.count()
    one, four = (
        product.assign(tb=product.tb.where(common.reindex_like(product, fill_value=False)))
        for product in (one, four)
    )
    assert rms_k(four, scene) < 0.97 * rms_k(one, scene)


@methods
@pytest.mark.parametrize("change_k", [4, 20])
def test_a_changed_scene_widens_the_error_bar_and_does_not_stripe(method, change_k):
    _, (first, second), common = crossing_passes("clouds", 5, 2)
    same = unchanged(method)
    changed = reconstruct(
        [first, replace(second, tb_k=second.tb_k + change_k)], GRID, method=method
    )
    shift_k = (changed.tb - same.tb).where(common)
    assert 0.3 * change_k < shift_k.mean() < 0.7 * change_k
    ripple_k = shift_k - shift_k.rolling(x=7, y=7, center=True).mean()
    assert (ripple_k**2).mean() ** 0.5 < 0.03 * change_k + 0.1
    added_k2 = (changed.tb_uncertainty**2 - same.tb_uncertainty**2).where(common)
    assert added_k2.median() > 0.7 * (change_k / 2) ** 2
    is_plain = common & (same.tb_uncertainty < 0.75 * change_k)  # not so beside a shore
    assert flagged(changed, Quality.PASSES_DISAGREE).where(is_plain).mean() > 0.9


@pytest.mark.parametrize("method", ["guided", "edge"])
@pytest.mark.parametrize("swing_k", [25, 60])
def test_a_fault_that_no_screen_finds_does_not_swing_the_image(method, swing_k):
    """Too short for a stripe, too large for a spike, and with no other channel to tell."""
    orbit = conical_orbit(40, start_deg=25, node_lon_deg=-35, footprint_km=(70, 45))
    scan, position = np.divmod(np.arange(len(orbit)), 90)
    fault = (abs(position - 45) < 6) * np.isin(scan, [18, 19, 20, 21]) * np.sign(scan - 19.5)
    swath = replace(orbit, tb_k=np.where(scan < 20, 110.0, 270.0) + swing_k * fault)
    product = reconstruct(swath, GRID, method=method)
    assert product.tb.min() > 50 and product.tb.max() < 340
    beyond = (product.tb < swath.tb_k.min() - 30) | (product.tb > swath.tb_k.max() + 30)
    assert not beyond.any()
    assert flagged(product, Quality.POOR_FIT).sum() > 100


@pytest.mark.parametrize("method", ["guided", "bandlimited", "ave", "bucket"])
def test_an_impossible_cell_is_flagged_and_not_clipped(method):
    orbit = conical_orbit(12, start_deg=25, node_lon_deg=-35, positions=20)
    product = reconstruct(replace(orbit, tb_k=np.full(len(orbit), 345.0)), GRID, method=method)
    assert abs(product.tb - 345).max() < 0.1
    assert (flagged(product, Quality.POOR_FIT) == product.tb.notnull()).all()
