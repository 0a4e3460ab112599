import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from unswath.sampling import (
    MultibandReconstructor,
    RankDeficientError,
    backward_selection_pattern,
    exhaustive_pattern,
    is_universal,
    least_squares_pattern,
    perfect_pattern,
)

band_sets = st.lists(st.integers(0, 10), min_size=1, max_size=5, unique=True)


def mixing(pattern, bands):
    return np.exp(2j * np.pi * np.outer(pattern, bands))


def condition(pattern, bands):
    return np.linalg.cond(mixing(pattern, bands))


@given(band_sets, st.integers(11, 14), st.integers(1, 6), st.integers(0, 2))
def test_recovery_below_the_nyquist_rate(bands, slots, recurrences, extra):
    rng = np.random.default_rng(sum(bands))
    every = np.fft.fftfreq(slots * recurrences, 1 / slots)
    frequencies = every[np.isin(np.floor(every + slots / 2 + 1e-9), bands)]
    amplitudes = rng.normal(size=(frequencies.size, 2)) @ [1, 1j]
    pattern = np.append(least_squares_pattern(bands), rng.random(extra))
    times = np.arange(recurrences)[:, None] + pattern
    values = (mixing(times, frequencies) @ amplitudes).reshape(times.shape)
    expected = mixing(np.arange(every.size) / slots, frequencies) @ amplitudes
    found = MultibandReconstructor(pattern, bands, slots).reconstruct(values)
    assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [([0, 0.25, 0.5], r"cannot separate the bands \[0, 4\]"), ([0, 0.3], "3 bands need")],
)
def test_a_singular_pattern_says_why(pattern, reason):
    sampler = MultibandReconstructor(pattern, [0, 1, 4], 8)
    assert sampler.condition_number == np.inf
    with pytest.raises(RankDeficientError, match=reason):
        sampler.reconstruct(np.ones((2, len(pattern))))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_search_is_perfect_exactly_when_the_test_says_it_can_be(count):
    for bands in itertools.combinations(range(10), count):
        perfect, searched = perfect_pattern(bands), condition(least_squares_pattern(bands), bands)
        assert (searched < 1 + 1e-9) == (perfect is not None)
        assert perfect is None or condition(perfect, bands) == pytest.approx(1)


def test_an_unevenly_stepped_pattern_can_be_perfect_when_no_even_one_is():
    assert perfect_pattern([0, 1, 4, 5]) is None
    sampler = MultibandReconstructor([0, 1 / 8, 4 / 8, 5 / 8], [0, 1, 4, 5], 8)
    assert sampler.condition_number == pytest.approx(1)


@pytest.mark.parametrize(("slots", "count"), [(6, 2), (7, 3), (8, 3), (8, 4)])
def test_universality_agrees_with_trying_every_choice_of_bands(slots, count):
    choices = list(itertools.combinations(range(slots), count))
    for times in itertools.combinations_with_replacement(range(slots), count - 1):
        pattern = np.array([0, *times]) / slots
        expected = all(condition(pattern, bands) < 1e9 for bands in choices)
        assert is_universal(pattern, slots) == expected


def test_an_even_step_is_recognised_in_any_order_where_no_search_could_decide():
    rungs = np.random.default_rng(0).permutation(30)
    assert is_universal(rungs * 7 / 61 % 1, 61)
    assert not is_universal(rungs * 7 / 61 % 1, 62)


@given(band_sets)
def test_exhaustive_search_finds_the_best_nyquist_times(bands):
    choices = itertools.combinations(np.arange(11) / 11, len(bands))
    best = min(condition(pattern, bands) for pattern in choices)
    assert condition(exhaustive_pattern(bands, 11), bands) == pytest.approx(best)


@given(band_sets, st.integers(11, 16))
def test_backward_selection_follows_its_definition(bands, slots):
    kept = np.arange(slots) / slots
    while kept.size > len(bands):
        singular = [np.linalg.svdvals(mixing(np.delete(kept, i), bands)) for i in range(kept.size)]
        noise = (np.maximum(singular, 1e-9) ** -2.0).sum(axis=1)
        kept = np.delete(kept, np.flatnonzero(noise < noise.min() * (1 + 1e-10))[0])
    assert_allclose(backward_selection_pattern(bands, slots), kept)
