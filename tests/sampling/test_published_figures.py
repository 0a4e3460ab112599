"""The set-ups behind docs/papers.md, in single draws."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def paper(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
    return lambda name: importlib.import_module(f"paper_figures.{name}")


def test_the_2016_experiment_is_exact_without_noise_and_useless_with_it(paper):
    draw = paper("ssmi").draw(np.random.default_rng(0), jitter_cells=None)
    assert draw.antenna.measurements == draw.antenna.rank == 625
    for case in ("ideal", "antenna"):
        assert_allclose(draw.images_k(noisy=False)[case], draw.smooth_k, rtol=0, atol=1e-8)
    assert draw.antenna.noise_gain > 5 * draw.ideal.noise_gain > 10


@pytest.mark.parametrize("jitter_cells", [1.0, 2.0, None])
def test_the_default_method_beats_the_bucket_in_the_2016_experiment(paper, jitter_cells):
    ssmi, rms = paper("ssmi"), paper("report").rms
    draw = ssmi.draw(np.random.default_rng(0), jitter_cells)
    default_k = ssmi.default_method(draw.places_cells, draw.measured_k + draw.noise_k)
    bucket_k = draw.images_k(noisy=True)["bucket"]
    assert np.isfinite(default_k).mean() > 0.99
    assert rms(default_k - draw.truth_k) < 0.85 * rms(bucket_k - draw.truth_k)


def test_the_2016_footprint_has_its_half_power_widths_and_turns(paper):
    weights = paper("ssmi").footprint_weights(np.array([[0.0, 50], [50, 50]])).toarray()
    level, turned = weights.reshape(2, 100, 100)
    assert_allclose(level[[0, 2, -2], [53, 50, 50]] / level[0, 50], 0.5)
    spread = np.cov(np.indices((100, 100)).reshape(2, -1), aweights=turned.ravel())
    down, across = np.linalg.eigh(spread).eigenvectors[:, -1]
    assert np.degrees(np.arctan(down / across)) == pytest.approx(30, abs=0.01)


def test_full_rank_grows_likelier_with_spacing_and_extra_samples(paper):
    percent, rng = paper("long_franz").full_rank_percent, np.random.default_rng(0)
    critical = percent(rng, limit=1, spacing=2, extra=0)
    assert 50 < critical < 70
    assert percent(rng, limit=1, spacing=7, extra=0) > 95
    assert percent(rng, limit=1, spacing=2, extra=2) > critical + 20


def test_the_three_band_optimum_uses_the_true_condition_number(paper):
    times = np.random.default_rng(0).random((20, 2))
    matrices = np.exp(2j * np.pi * np.insert(times, 0, 0, axis=1)[..., None] * [0, 2, 7])
    unevenness = paper("berman_feuer").unevenness(times, 2, 7)
    assert_allclose(unevenness, 1 - np.linalg.cond(matrices) ** -2)
