from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from unswath import UnswathError, open_swath, open_swaths, reconstruct
from unswath.cli import main
from unswath.coastline import land_fraction
from unswath.engine.planning.spacing import choose_spacing
from unswath.geometry.own_grids import resolve_grid
from unswath.geometry.sphere import to_lonlat
from unswath.simulate import conical_orbit, make_scene, observe, true_cell_means
from unswath.solve import METHODS
from unswath.solve.interface import Quality
from unswath.solve.parts.gains import solve_small

GRID = "EASE2_N6.25km"
OPEN_SEA = {"start_deg": 25, "node_lon_deg": -35}
FLOES = make_scene("floes", seed=5)


def granule(low_scene, high_scene, seed=0, **orbit):
    """A 37 GHz swath that carries an 89 GHz one."""
    orbit = OPEN_SEA | orbit
    low = observe(low_scene, conical_orbit(50, positions=28, **orbit), seed)
    fine = conical_orbit(50, positions=56, position_step_km=12.75, footprint_km=(14, 13), **orbit)
    return replace(low, siblings=(replace(observe(high_scene, fine, seed + 9), channel="89H"),))


@pytest.fixture(scope="module")
def floes():
    return granule(FLOES, lambda vectors: 400 - 0.7 * FLOES(vectors))


@pytest.fixture(scope="module")
def guided_aegean(aegean):
    return reconstruct(aegean[1], GRID, land_fraction=True)


@pytest.fixture(scope="module")
def floes_edge_k(floes, rms_k):
    """`edge` takes no guide, so this holds whichever one the swath carries."""
    return rms_k(reconstruct(floes, GRID, method="edge"), FLOES)


def rms(difference):
    return float((difference**2).mean() ** 0.5)


def test_the_coastline_sharpens_a_coast(aegean, guided_aegean, rms_k):
    (scene, swath), guided = aegean, guided_aegean
    assert rms_k(guided, scene) < 0.4 * rms_k(reconstruct(swath, GRID, method="edge"), scene)
    assert guided.method == "guided" and guided.tb.guides == "coast"
    assert abs(guided.tb_from_guides).max() > 30
    sigmas = abs(guided.tb - true_cell_means(scene, guided)) / guided.tb_uncertainty
    assert (sigmas < 2).sum() > 0.9 * sigmas.count()
    assert rms(guided.tb - reconstruct(swath, GRID, tile_size=64).tb) < 0.05
    xr.testing.assert_identical(guided, reconstruct(swath, GRID, land_fraction=True, workers=1))


def test_an_ice_bound_coast_is_not_printed(aegean, rms_k):
    scene = make_scene("clouds", seed=1)
    swath = observe(scene, aegean[1])
    guided = reconstruct(swath, GRID)
    assert rms_k(guided, scene) < 1.015 * rms_k(reconstruct(swath, GRID, method="edge"), scene)


def test_ice_caps_on_islands_in_pack_ice_do_not_print_the_shore(rms_k):
    """The cold lies inland, so the coast fits at the footprint's scale and is wrong below it."""
    clouds = make_scene("clouds", seed=4)

    def scene(vectors):
        inland = land_fraction(*to_lonlat(vectors), 45)
        return 200 + 0.2 * clouds(vectors) - 65 * np.clip(2.5 * inland - 1.2, 0, 1)

    swath = observe(scene, conical_orbit(50, start_deg=71, node_lon_deg=75, positions=36))
    guided, edge = (reconstruct(swath, GRID, method=name) for name in ("guided", "edge"))
    assert edge.tb.max() - edge.tb.min() > 50
    assert rms_k(guided, scene) < rms_k(edge, scene) * 1.015


def test_a_shore_that_has_moved_is_flagged_and_left_out(aegean, guided_aegean, rms_k):
    _, swath = aegean

    def dried(vectors):
        return 190 + 70 * (land_fraction(*to_lonlat(vectors), 60) > 0.05)

    def flagged_shore(product):
        shore = abs(product.land_fraction - 0.5) < 0.45
        is_flagged = (product.quality_flag & Quality.SHORELINE_CONTRADICTED) > 0
        return float(is_flagged.where(shore & product.tb.notnull()).mean())

    moved = observe(dried, swath)
    guided = reconstruct(moved, GRID, land_fraction=True)
    assert flagged_shore(guided) > 0.8
    assert flagged_shore(guided_aegean) < 0.05
    assert rms_k(guided, dried) < rms_k(reconstruct(moved, GRID, method="edge"), dried) * 1.015


def test_a_much_finer_channel_allows_a_brief_solve_that_is_sharper_than_edge(floes, rms_k):
    wide = conical_orbit(50, positions=28, footprint_km=(72, 44), **OPEN_SEA)
    swath = replace(observe(FLOES, wide), channel="19H", siblings=floes.siblings)
    finer = choose_spacing(swath.siblings[0], METHODS["guided"], resolve_grid(GRID), ())
    assert choose_spacing(swath, METHODS["guided"], resolve_grid(GRID), [finer]).is_brief
    guided = reconstruct(swath, GRID)
    assert rms_k(guided, FLOES) < 0.9 * rms_k(reconstruct(swath, GRID, method="edge"), FLOES)
    assert rms(guided.tb - reconstruct(swath, GRID, tile_size=32).tb) < 0.05


def test_a_failing_guide_is_named_and_prints_no_speckle(floes, floes_edge_k, rms_k):
    [guide] = floes.siblings
    noise_k = np.random.default_rng(1).normal(0, 12, len(guide))
    noisy = reconstruct(replace(floes, siblings=(replace(guide, tb_k=guide.tb_k + noise_k),)), GRID)
    assert "Channel 89H has about 1" in noisy.comment
    assert rms_k(noisy, FLOES) < 1.015 * floes_edge_k


def test_more_passes_do_not_average_away_the_detail_that_each_misses():
    scene = make_scene("clouds", seed=6)
    passes = [
        observe(
            scene, conical_orbit(30, positions=20, **OPEN_SEA, start_time=f"2024-01-01T0{n}"), n
        )
        for n in (0, 2, 4, 6)
    ]
    one, four = (reconstruct(each, GRID) for each in (passes[0], passes))
    assert 0.7 < four.tb_uncertainty.median() / one.tb_uncertainty.median() < 1
    alone, together = (
        abs(p.tb - true_cell_means(scene, p)) / p.tb_uncertainty for p in (one, four)
    )
    assert (together < 2).sum() / together.count() > (alone < 2).sum() / alone.count() - 0.02


def test_a_finer_channel_sharpens_whatever_its_gain(floes, rms_k):
    guided, alone = reconstruct(floes, GRID), reconstruct(floes, GRID, guide="none")
    assert rms_k(guided, FLOES) < 0.97 * rms_k(alone, FLOES)
    assert (guided.tb.guides, alone.tb.guides) == ("coast 89H", "none")
    assert abs(alone.tb_from_guides).max() == 0
    xr.testing.assert_equal(guided.tb, reconstruct(floes, GRID, guide=["89h"]).tb)
    assert rms(guided.tb - reconstruct(floes, GRID, tile_size=48).tb) < 0.05


@pytest.mark.parametrize("other", ["floes", "clouds", "coast"])
def test_an_unrelated_guide_does_no_harm(other, floes_edge_k, rms_k):
    swath = granule(FLOES, make_scene(other, seed=11))
    assert rms_k(reconstruct(swath, GRID), FLOES) < 1.015 * floes_edge_k


@pytest.mark.parametrize(("seen", "most"), [(make_scene("fronts"), 1.015), (FLOES, 0.98)])
def test_a_guide_belongs_to_its_own_pass(floes, rms_k, seen, most):
    """Later, 89 GHz sees a storm over the same floes, or sees them with the opposite sign."""
    both = [floes, granule(FLOES, seen, 1, node_lon_deg=-35.3, start_time="2024-01-01T09")]
    guided_k, alone_k = (rms_k(reconstruct(both, GRID, guide=g), FLOES) for g in ("auto", "none"))
    assert guided_k < most * alone_k


def test_a_missing_or_partly_blank_guide_degrades_with_a_note(floes, rms_k):
    [guide] = floes.siblings
    half = replace(guide.select(guide.scan < 25), dropped={"fill value": len(guide) // 2})
    partly = reconstruct(replace(floes, siblings=(half,)), GRID)
    assert "89H is partly blank" in partly.comment
    missing = reconstruct(floes, GRID, guide=["coast", "150H"])
    assert "150H is left out" in missing.comment and missing.tb.guides == "coast"
    assert rms_k(partly, FLOES) < rms_k(missing, FLOES)


def test_a_stated_resolution_is_that_gaussian(aegean):
    scene, swath = aegean
    product = reconstruct(swath, "EPSG:32635@5km", bbox=(23, 35.5, 28, 39), resolution_km=45)
    truth_k = true_cell_means(scene, product).values
    inner = np.s_[12:-12, 12:-12]
    misses_k = [
        (product.tb.values - gaussian_filter(truth_k, km / 2.355 / 5))[inner] for km in (40, 45, 50)
    ]
    assert product.resolution_km == 45 and np.argmin([rms(each) for each in misses_k]) == 1
    assert 0.4 < rms(misses_k[1] / product.tb_uncertainty.values[inner]) < 1.6


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"resolution_km": 10}, "37V cannot support a resolution of 10 km; the finest .* 24 km"),
        ({"resolution_km": float("nan")}, "resolution must be from"),
        ({"resolution_km": 45, "method": "rsir"}, "these do: guided, edge, bandlimited"),
        ({"guide": "cost"}, "unknown guide 'cost'"),
        ({"guide": ["none", "coast"]}, "none cannot be given with others"),
        ({"guide": "coast", "method": "edge"}, "does not take guides"),
        ({"iterations": 5}, "these do: rsir"),
        ({"iterations": 2.5, "method": "rsir"}, "whole number"),
        ({"calibrate": "no"}, "True or False"),
    ],
)
def test_bad_settings_are_explained(floes, request_, cause):
    with pytest.raises(UnswathError, match=cause):
        reconstruct(floes, GRID, **request_)


@pytest.mark.parametrize(("channel", "count"), [("6V", 25), ("19H", 25), ("22V", 20), ("37V", 15)])
def test_rsir_counts_its_iterations_as_nsidc_does(floes, channel, count):
    swath = replace(floes, channel=channel)
    usual = reconstruct(swath, GRID, method="rsir")
    xr.testing.assert_equal(usual, reconstruct(swath, GRID, method="rsir", iterations=count))
    first = reconstruct(swath, GRID, method="rsir", iterations=1)
    xr.testing.assert_equal(first, reconstruct(swath, GRID, method="ave"))
    assert usual.tb.iterations == count and rms(usual.tb - first.tb) > 0.5


@given(st.integers(1, 6), st.integers(0, 999))
def test_small_systems_are_solved_as_lapack_would(size, seed):
    rng = np.random.default_rng(seed)
    roots, sides = rng.normal(size=(5, size, size + 2)), rng.normal(size=(5, size, 1))
    systems = roots @ roots.swapaxes(1, 2) + 0.01 * np.eye(size)
    found = solve_small(np.moveaxis(systems, 0, -1).copy(), sides[..., 0].T.copy())
    np.testing.assert_allclose(found.T, np.linalg.solve(systems, sides)[..., 0], atol=1e-8)


def test_a_real_channel_is_the_same_however_it_is_asked_for(real, tmp_path):
    path, box = real("CSU_*"), (-12, 28, -8, 32)
    words = ["reconstruct", path, "--channel", "19H", "--grid", GRID, "--bbox", *box, "-o"]
    assert CliRunner().invoke(main, [*map(str, words), str(tmp_path / "a.nc")]).exit_code == 0
    alone = reconstruct(open_swath(path, "19H"), GRID, bbox=box)
    xr.testing.assert_identical(alone, xr.load_dataset(tmp_path / "a.nc"))
    together = reconstruct(open_swaths(path, ["85V", "19V", "19H"]), GRID, bbox=box)
    np.testing.assert_array_equal(together.tb_19h, alone.tb)
    assert alone.tb.guides == "coast 37H 37V"


@pytest.mark.parametrize(("dead", "guides"), [((), "37H 37V"), (("37v", "37h"), "85H 85V")])
def test_the_next_finer_band_that_works_guides(real, dead, guides):
    data = xr.load_dataset(real("CSU_*")).isel(nscan_lores=slice(30), nscan_hires=slice(60))
    for name in dead:
        data[f"fcdr_tb{name}"].values[:] = np.nan
    product = reconstruct(open_swath(data, "19H"), "EASE2_N25km", calibrate=False)
    assert product.tb.guides == f"coast {guides}"


def test_small_lakes_that_a_rough_scene_hides_get_a_wide_error_bar():
    clouds = make_scene("clouds", seed=2)

    def scene(vectors):
        return 130 + 0.2 * clouds(vectors) + 90 * land_fraction(*to_lonlat(vectors))

    over_siberia = conical_orbit(40, start_deg=52, node_lon_deg=92, positions=30)
    product = reconstruct(observe(scene, over_siberia), GRID, land_fraction=True)
    is_small = (product.land_fraction < 0.7) & (product.seen_land_fraction > 0.85)
    sigmas = (abs(product.tb - true_cell_means(scene, product)) / product.tb_uncertainty).where(
        is_small
    )
    assert sigmas.count() > 30 and (sigmas < 2).sum() > 0.9 * sigmas.count()
