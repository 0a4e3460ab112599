"""The error that channels share, and the error bar of what a user computes."""

from dataclasses import replace
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from unswath import UnswathError, open_products, propagate, reconstruct
from unswath.product.building.shared_error import fit_shared
from unswath.simulate import conical_orbit, make_scene, observe, true_cell_means

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RELEASED = Path(__file__).parents[1] / "released"
FLOES, CLOUDS = make_scene("floes", seed=5), make_scene("clouds", seed=6)
SCENES = {
    "37H": FLOES,
    "37V": lambda at: 140 + 0.45 * FLOES(at),
    "36H": lambda at: 380 - 0.8 * FLOES(at),
    "36V": CLOUDS,
}


def swaths(names, **orbit):
    track = conical_orbit(45, positions=26, start_deg=60, **orbit)
    return [replace(observe(SCENES[e], track, n), channel=e) for n, e in enumerate(names)]


@pytest.fixture(scope="module")
def product():
    return reconstruct(swaths(SCENES), "EASE2_N6.25km", method="edge")


def plain(**channels):
    """From each channel's temperature, sigma and correlation."""
    parts = "", "_uncertainty", "_error_correlation"
    return xr.Dataset(
        {
            f"tb_{name}{part}": ("cell", [float(value)], {"shared_with": "all"})
            for name, values in channels.items()
            for part, value in zip(parts, values, strict=False)
        }
    )


def sigma(function, product):
    return propagate(function, product).uncertainty.item()


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0, 9), st.floats(-1, 1)), min_size=1))
def test_a_linear_function_gets_the_documented_formula(channels):
    weight, sigma_k, r = np.array(channels[:6]).T
    product = plain(
        **{f"c{n}": (200, *each) for n, each in enumerate(zip(sigma_k, r, strict=True))}
    )
    found = sigma(lambda p: sum(w * p[f"tb_c{n}"] for n, w in enumerate(weight)), product)
    part = weight * sigma_k
    assert found == pytest.approx(np.sqrt((part @ r) ** 2 + part**2 @ (1 - r**2)), abs=1e-6)


@given(st.lists(st.floats(0.4, 0.98) | st.floats(-0.98, -0.4), min_size=2, max_size=9))
def test_one_shared_part_is_found_again(r):
    own = np.diag(1 - np.square(r))
    found = fit_shared(np.outer(r, r) + own)
    np.testing.assert_allclose(
        np.outer(found, found) * (own == 0), np.outer(r, r) * (own == 0), atol=0.04
    )


@pytest.mark.parametrize("tb_k", [194, 198, 200, 203, 230])
@pytest.mark.parametrize(
    "function",
    [lambda h, v: h.clip(max=200), lambda h, v: xr.where(h > 200, v, 2 * h - v + 4)],
    ids=["clip", "branch"],
)
def test_a_function_may_clip_or_branch(function, tb_k):
    z, own_h, own_v = xr.DataArray(np.random.default_rng(0).normal(size=(3, 200_000)))
    drawn = function(tb_k + 4 * (0.8 * z + 0.6 * own_h), 200 + 2 * (0.6 * z + 0.8 * own_v))
    right = np.sqrt(((drawn - function(*xr.DataArray([tb_k, 200]))) ** 2).mean())
    found = sigma(lambda p: function(p.tb_h, p.tb_v), plain(h=(tb_k, 4, 0.8), v=(200, 2, 0.6)))
    assert found == pytest.approx(float(right), rel=0.25, abs=0.1)


def test_a_mask_and_a_threshold():
    near = plain(h=(199, 4))
    assert 3 < sigma(lambda p: p.tb_h.where(p.tb_h < 200), near) < 4.5
    assert np.isnan(sigma(lambda p: p.tb_h.where(p.tb_h > 200), near))
    assert sigma(lambda p: p.tb_h > 200, near) ** 2 == pytest.approx(0.4, abs=0.03)


def test_one_channel_keeps_its_own_bar(product):
    found = propagate(lambda p: p.tb_37h, product)
    xr.testing.assert_equal(found.value, product.tb_37h)
    np.testing.assert_allclose(found.uncertainty, product.tb_37h_uncertainty, rtol=1e-4)
    assert found.uncertainty.units == "K" and not found.attrs


@pytest.mark.parametrize("other", ["37V", "36H", "36V"])
@pytest.mark.parametrize("sign", [-1, 1])
def test_the_bar_holds_for_channels_alike_opposite_and_unrelated(product, other, sign):
    name = f"tb_{other.lower()}"
    found = propagate(lambda p: p.tb_37h + sign * p[name], product)
    truth = true_cell_means(
        lambda at: FLOES(at) + sign * SCENES[other](at), product.rename(tb_37h="tb")
    )
    is_busy = product.tb_37h_uncertainty > product.tb_37h_uncertainty.quantile(0.8)
    within = (abs(found.value - truth) < found.uncertainty).where(is_busy).mean()
    assert 0.55 < within < 0.85


def test_blocks_leave_no_seams(product):
    lazy = reconstruct(swaths(SCENES), "EASE2_N6.25km", method="edge", lazy=True, tile_size=64)
    whole = reconstruct(swaths(SCENES), "EASE2_N6.25km", method="edge", tile_size=64)
    assert lazy.tb_37h.data.npartitions > 4
    np.testing.assert_allclose(
        lazy.tb_36h_error_correlation, whole.tb_36h_error_correlation, atol=0.01
    )
    assert whole.tb_36h_error_correlation.notnull().equals(whole.tb_36h.notnull())


def save(path, names, day=1):
    made = swaths(names, start_time=f"2024-01-0{day}")
    reconstruct(made, "EASE2_N25km", method="edge").to_netcdf(path)
    return path


def difference(p):
    return p.tb_37v - p.tb_37h


def test_a_stack_stays_lazy_and_gives_what_each_product_does(tmp_path):
    paths = [save(tmp_path / f"{day}.nc", ["37H", "37V"], day) for day in (1, 2)]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        found = propagate(difference, open_products(paths))
    alone = propagate(difference, xr.load_dataset(paths[1]))
    np.testing.assert_allclose(found.uncertainty[1], alone.uncertainty, rtol=1e-4)


def test_channels_from_separate_files_are_said_to_be_independent(tmp_path):
    stack = open_products([save(tmp_path / f"{each}.nc", [each]) for each in ("37H", "37V")])
    with pytest.warns(UserWarning, match="independent"):
        found = propagate(difference, stack)
    right = np.hypot(stack.tb_37h_uncertainty, stack.tb_37v_uncertainty)
    np.testing.assert_allclose(found.uncertainty, right, rtol=1e-4)
    assert "independent" in found.comment

    both = save(tmp_path / "both.nc", ["37H", "37V"], day=2)
    with pytest.warns(UserWarning, match="not always made together"):
        mixed = propagate(difference, open_products([*tmp_path.glob("37*"), both]))
    np.testing.assert_allclose(mixed.uncertainty[0], right[0], rtol=1e-4)


def test_an_older_product_is_said_to_be_independent():
    old = open_products(RELEASED / "v1/two_channels.nc")
    first, second = (f"tb_{each.lower()}" for each in old.channels.split())
    with pytest.warns(UserWarning, match="older"):
        assert propagate(lambda p: p[first] - p[second], old).uncertainty.count() > 0


def test_a_function_of_many_cells_gets_a_warning(product):
    with pytest.warns(UserWarning, match="move together"):
        found = propagate(lambda p: p.tb_37h.mean(), product)
    assert 0 < found.uncertainty <= product.tb_37h_uncertainty.mean()


def test_the_function_cannot_change_the_product(product):
    def doubled(p):
        p["tb_37h"] = 2 * p.tb_37h
        return p.tb_37h

    assert propagate(doubled, product).value.max() > 340
    assert product.tb_37h.max() < 340


def test_the_function_may_work_in_place(product):
    def in_place(p):
        p.tb_37v.values[...] -= p.tb_37h.values
        p.num_samples_37v.values[...] *= 2
        return p.tb_37v * p.num_samples_37v

    own = product.copy(deep=True)
    right = propagate(lambda p: (p.tb_37v - p.tb_37h) * 2 * p.num_samples_37v, product)
    xr.testing.assert_allclose(propagate(in_place, own), right)
    xr.testing.assert_identical(own, product)


@pytest.mark.parametrize(
    ("function", "select", "cause"),
    [
        (difference, lambda p: p[["tb_37h", "tb_37v"]], "no error bar"),
        (difference, lambda p: "product.nc", "open_products"),
        (lambda p: p.tb_37h.values, lambda p: p, "DataArray, not ndarray"),
        (lambda p: p.tb_37h.astype(str), lambda p: p, "real numbers"),
    ],
)
def test_what_cannot_be_propagated_is_refused(product, function, select, cause):
    with pytest.raises(UnswathError, match=cause):
        propagate(function, select(product))
