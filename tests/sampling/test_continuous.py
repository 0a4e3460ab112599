import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from unswath.errors import UnswathError
from unswath.sampling import (
    PeriodicReconstructor,
    RankDeficientError,
    RecurrentReconstructor,
    adaptive_weights,
    marvasti,
    overlap_save,
)

rngs = st.integers(0, 2**32).map(np.random.default_rng)
PERIOD = 10.0
DENSE = np.linspace(-3, 12, 101)


def random_signal(rng, limit):
    amplitudes, phases = rng.normal(size=(2, limit + 1)) / [[np.sqrt(limit + 1)], [0.1]]
    rates = 2 * np.pi * np.arange(limit + 1) / PERIOD
    return lambda t: np.cos(np.multiply.outer(t, rates) + phases) @ amplitudes


def uneven(rng, count, span=PERIOD):
    return span / count * (np.arange(count) + 0.9 * rng.random(count))


@given(rngs, st.integers(0, 12), st.integers(0, 9), st.booleans())
def test_recovery_for_odd_and_even_counts(rng, limit, extra, frame):
    signal, times = random_signal(rng, limit), rng.permutation(uneven(rng, 2 * limit + 1 + extra))
    times += PERIOD * rng.integers(-2, 3, times.size)
    sampling = PeriodicReconstructor(times, PERIOD, limit if frame else None)
    assert_allclose(sampling.reconstruct(signal(times))(DENSE), signal(DENSE), atol=1e-10)


@pytest.mark.parametrize(("count", "band_limit"), [(1000, None), (1001, None), (1000, 499)])
def test_a_thousand_samples_are_stable(count, band_limit):
    rng = np.random.default_rng(0)
    signal, times = random_signal(rng, 499), uneven(rng, count)
    found = PeriodicReconstructor(times, PERIOD, band_limit).reconstruct(signal(times))
    assert_allclose(found(DENSE), signal(DENSE), atol=1e-10)


@pytest.mark.parametrize("count", [7, 8])
def test_the_basis_is_the_published_product_and_the_frame_its_projection(count):
    times = uneven(np.random.default_rng(0), count)
    others = times[1:, None]
    ratios = np.sin(np.pi * (DENSE - others) / PERIOD) / np.sin(
        np.pi * (times[0] - others) / PERIOD
    )
    expected = ratios.prod(axis=0) * np.cos(np.pi * (DENSE - times[0]) / PERIOD) ** (1 - count % 2)
    unit = np.eye(count)[0]
    basis = PeriodicReconstructor(times, PERIOD).reconstruct(unit)
    frame = PeriodicReconstructor(times, PERIOD, 2).reconstruct(1j * unit)
    assert_allclose(basis(DENSE), expected, atol=1e-12)
    assert_allclose(frame.coefficients, 1j * basis.coefficients[count // 2 - 2 :][:5], atol=1e-14)
    assert np.iscomplexobj(frame(DENSE))


@pytest.mark.parametrize(
    ("count", "band_limit", "condition", "noise_power"),
    [(9, None, 1, 1), (10, None, 2, 0.95), (18, 4, 1, 0.5), (15, 2, 1, 1 / 3)],
)
def test_uniform_sampling(count, band_limit, condition, noise_power):
    sampling = PeriodicReconstructor(np.arange(count), count, band_limit)
    assert sampling.condition_number == pytest.approx(condition)
    assert sampling.noise_gain**2 == pytest.approx(noise_power)


def test_bunched_samples_are_refused_rather_than_overflowing():
    with pytest.raises(RankDeficientError, match="too uneven"):
        PeriodicReconstructor(np.linspace(0, 1, 1000), PERIOD)


@given(rngs, st.integers(1, 4), st.integers(1, 7), st.none() | st.floats(0, 1))
def test_the_filter_banks_agree_with_the_general_formula(rng, group, repeats, band_share):
    count = group * repeats
    limit = None if band_share is None else int(band_share * (count - 1) / 2)
    offsets = uneven(rng, group, PERIOD / repeats) + rng.uniform(-PERIOD, PERIOD)
    times = offsets + PERIOD / repeats * np.arange(repeats)[:, None]
    values = rng.normal(size=times.shape)
    bank = RecurrentReconstructor(offsets, repeats, PERIOD, limit)
    general = PeriodicReconstructor(times.ravel(), PERIOD, limit)
    expected = general.reconstruct(values.ravel())
    assert_allclose(bank.reconstruct(values)(DENSE), expected(DENSE), atol=1e-10)
    assert bank.condition_number == pytest.approx(general.condition_number)
    assert bank.noise_gain == pytest.approx(general.noise_gain)

    trains = (values * np.exp(-2j * np.pi * bank.harmonics[:, None, None] * times / PERIOD)).sum(1)
    assert_allclose((bank.frequency_response * trains).sum(1), expected.coefficients, atol=1e-10)
    uniform = expected(np.arange(count) * PERIOD / count)
    assert_allclose(bank.resample(values), uniform, atol=1e-10)
    taps = bank.impulse_response
    filtered = sum(np.roll(taps, n * group, axis=0) @ values[n] for n in range(repeats))
    assert_allclose(filtered, uniform, atol=1e-10)


@given(rngs, st.integers(0, 10))
def test_the_iterative_methods_converge_to_the_signal(rng, limit):
    signal, times = random_signal(rng, limit), rng.permutation(uneven(rng, 4 * limit + 2))
    problem = (times, signal(times), PERIOD, limit)
    for found in (
        adaptive_weights(*problem, iterations=60),
        marvasti(*problem, relaxation=0.8, iterations=80),
    ):
        assert_allclose(found(DENSE), signal(DENSE), atol=1e-8)


def test_adaptive_weights_minimises_the_gap_weighted_misfit():
    times, values = np.array([0, 1, 2, 6.0]), np.array([1, 2, 4, 8.0])
    mean = adaptive_weights(times, values, PERIOD, 0)(0)
    assert mean == pytest.approx(np.average(values, weights=[2.5, 1, 2.5, 4]))


def test_marvasti_closes_a_tenth_of_the_gap_each_step_and_reports_divergence():
    problem = (np.arange(5), np.ones(5), 5, 2)
    assert marvasti(*problem)(0.3) == pytest.approx(1 - 0.9**20)
    with pytest.raises(UnswathError, match="diverges"):
        marvasti(*problem, relaxation=2.1)


@pytest.mark.parametrize("max_frequency", [None, 0.4])
def test_overlap_save_improves_as_more_is_discarded(max_frequency):
    rng = np.random.default_rng(0)
    rates, times = 2 * np.pi * rng.uniform(0, 0.35, 9), uneven(rng, 700, 700)
    wanted = rng.uniform(30, 670, (20, 40))
    values, truth = (np.sin(t[..., None] * rates).mean(axis=-1) for t in (times, wanted))
    errors = [
        np.std(
            overlap_save(times, values, wanted, max_frequency=max_frequency, discard_samples=q)
            - truth
        )
        for q in (0, 5, 20)
    ]
    assert errors[0] > 2 * errors[1] > 3 * errors[2]
    assert errors[2] < 0.03 * truth.std()


@pytest.mark.parametrize("count", [2, 9, 64, 65, 200])
def test_overlap_save_passes_through_every_sample(count):
    rng = np.random.default_rng(0)
    times, values = uneven(rng, count), rng.normal(size=count)
    assert_allclose(overlap_save(times, values, times), values, atol=1e-10)
    assert overlap_save(times, values, []).shape == (0,)
