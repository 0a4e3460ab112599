import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from unswath.sampling import (
    RankDeficientError,
    Reconstructor,
    closed_form_inverse,
    dirichlet,
    low_pass,
    vandermonde_factors,
)

rngs = st.integers(0, 2**32).map(np.random.default_rng)
PLACES = np.array([2, 3, 4, 6, 13])


def tones(places, period, harmonics, amplitudes):
    return np.exp(2j * np.pi * np.outer(places, harmonics) / period) @ amplitudes


def jittered(rng, count, period):
    return (np.arange(count) + rng.uniform(0, 0.8, count)) * period / count


@given(st.integers(0, 40), st.floats(1, 200), st.floats(-3, 3))
def test_the_kernel_is_the_sum_of_its_harmonics(limit, period, turns):
    offsets = period * np.array([turns, 0, 1, -2, 1 + 3e-8])
    harmonics = np.arange(-limit, limit + 1)
    expected = tones(offsets, period, harmonics, np.ones(harmonics.size)).real
    assert_allclose(dirichlet(offsets, limit, period), expected, rtol=0, atol=1e-10)


def test_the_worked_example_of_franz_and_long():
    signal = tones(range(15), 15, range(-2, 3), [9, -9, 5, -9, 9]).real / np.sqrt(15)
    sampling = Reconstructor.from_points(PLACES, 15, 2)
    assert sampling.condition_number == pytest.approx(40, abs=1)
    assert np.abs(sampling.reconstruct(signal[PLACES]) - signal).max() < 1e-13


@given(rngs, st.integers(0, 15), st.integers(0, 40), st.integers(0, 9), st.integers(-20, 20))
def test_recovery_from_any_places_spacing_and_band(rng, limit, spare_cells, extra, centre):
    period = 2 * limit + 1 + spare_cells
    harmonics = centre + np.arange(-limit, limit + 1)
    amplitudes = rng.normal(size=(harmonics.size, 2)) @ [1, 1j]
    places = jittered(rng, harmonics.size + extra, period) - period
    sampling = Reconstructor.from_points(places, period, limit, band_centre=centre)
    found = sampling.reconstruct(tones(places, period, harmonics, amplitudes))
    assert_allclose(found, tones(range(period), period, harmonics, amplitudes), atol=1e-10)


@given(rngs, st.integers(1, 8), st.integers(2, 5), st.booleans())
def test_recovery_through_lopsided_apertures(rng, limit, taps, fixed):
    period = 8 * limit + 5
    signal = low_pass(rng.normal(size=period), limit)
    places = rng.choice(period, 4 * limit + 2, replace=False)
    apertures = rng.uniform(0.1, 1, (1 if fixed else places.size, taps))
    values = [
        v @ signal[(n - np.arange(taps) + taps // 2) % period]
        for n, v in zip(places, np.broadcast_to(apertures, (places.size, taps)), strict=True)
    ]
    sampling = Reconstructor.from_points(places, period, limit, aperture=apertures.squeeze())
    found = sampling.reconstruct(values)
    assert found.dtype == float
    assert_allclose(found, signal, atol=1e-9)


def test_a_band_pass_signal_is_recovered_from_weighted_sums():
    rng = np.random.default_rng(0)
    signal = tones(range(31), 31, range(7, 12), rng.normal(size=5))
    weights = rng.random((8, 31))
    sampling = Reconstructor.from_weights(weights, 31, 2, band_centre=9)
    assert_allclose(sampling.reconstruct(weights @ signal), signal, atol=1e-11)


def test_a_fixed_aperture_is_deconvolved():
    signal = low_pass(np.random.default_rng(0).normal(size=15), 2)
    blurred = ndimage.convolve(signal, [0.5, 0.3, 0.2], mode="wrap")
    sampling = Reconstructor.from_points(PLACES, 15, 2, aperture=[0.5, 0.3, 0.2])
    assert_allclose(sampling.reconstruct(blurred[PLACES]), signal, atol=1e-12)


def test_a_spectral_null_is_named_and_a_second_aperture_fills_it():
    box, other = [1, 1, 1], [1, 2, 1]
    with pytest.raises(RankDeficientError, match=r"rank 7.* 9 unknowns.* null at harmonic -4, 4;"):
        Reconstructor.from_points(range(12), 12, 4, aperture=box).reconstruct(np.ones(12))
    assert Reconstructor.from_points(range(12), 12, 4, aperture=[box, other] * 6).rank == 9


def test_an_aperture_that_cancels_the_whole_band_has_rank_zero():
    sampling = Reconstructor.from_points([0, 1], 5, 0, aperture=[0.1, 0.2, -0.3])
    with pytest.raises(RankDeficientError, match=r"rank 0.* null at harmonic 0"):
        sampling.reconstruct([0, 0])


def test_repeated_places_are_blamed():
    with pytest.raises(RankDeficientError, match="only 4 of the places are distinct"):
        Reconstructor.from_points([2, 3, 4, 6, 17], 15, 2).reconstruct(np.ones(5))


@pytest.mark.parametrize("count", [7, 8, 21])
def test_uniform_oversampling_divides_the_noise_power(count):
    sampling = Reconstructor.from_points(np.arange(count) * 30 / count, 30, 3)
    assert sampling.condition_number == pytest.approx(1)
    assert_allclose(sampling.noise_std(2.0), 2 * np.sqrt(7 / count))


def test_predicted_noise_matches_simulated_noise():
    sampling = Reconstructor.from_points([*PLACES, 9.5], 15, 2)
    std = np.array([0.1, 2, 1, 0.5, 3, 1])
    noise = std * np.random.default_rng(0).normal(size=(20_000, 6))
    assert_allclose(sampling.reconstruct(noise).std(axis=0), sampling.noise_std(std), rtol=0.02)


@given(rngs, st.integers(0, 10), st.integers(0, 20))
def test_the_factors_and_the_closed_form_inverse(rng, limit, spare_cells):
    count = 2 * limit + 1
    period = count + spare_cells
    places = rng.permutation(jittered(rng, count, period))
    matrix = dirichlet(places[:, None] - np.arange(count) * period / count, limit, period)
    diagonal, vandermonde, dft = vandermonde_factors(places, period)
    assert_allclose(diagonal @ vandermonde @ dft, matrix, atol=1e-11)
    assert_allclose(closed_form_inverse(places, period) @ matrix, np.eye(count), atol=1e-11)


def test_the_closed_form_inverse_where_a_place_is_a_node():
    matrix = dirichlet(PLACES[:, None] - 3 * np.arange(5), 2, 15)
    assert_allclose(closed_form_inverse(PLACES, 15), np.linalg.inv(matrix), atol=1e-13)
