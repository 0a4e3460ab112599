import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, sparse

from unswath.sampling import (
    LatticeReconstructor,
    RankDeficientError,
    Reconstructor,
    checks,
    low_pass,
)

rngs = st.integers(0, 2**32).map(np.random.default_rng)
limits = st.tuples(st.integers(0, 4), st.integers(0, 4))
SHAPE = (19, 24)


def image_at(places, amplitudes):
    """A real trigonometric polynomial on SHAPE, summed term by term."""
    down, across = (
        np.exp(2j * np.pi * np.outer(x, np.arange(terms) - terms // 2) / period)
        for x, terms, period in zip(np.transpose(places), amplitudes.shape, SHAPE, strict=True)
    )
    return np.einsum("pk,kl,pl->p", down, amplitudes, across).real


def footprints(rng, centres):
    """Gaussians of random sizes and tilts, wrapped round SHAPE and cut off."""
    half = np.array(SHAPE) / 2
    offsets = (np.array(list(np.ndindex(SHAPE))) - centres[:, None] + half) % SHAPE - half
    stretch = 0.7 * np.eye(2) + rng.uniform(-0.2, 0.2, (len(centres), 2, 2))
    weights = np.exp(-((offsets @ stretch) ** 2).sum(axis=-1))
    return np.where(weights > 1e-3, weights, 0)


@given(rngs, limits)
def test_recovery_from_scattered_points(rng, limit):
    amplitudes = rng.normal(size=(2 * limit[0] + 1, 2 * limit[1] + 1, 2)) @ [1, 1j]
    places = rng.uniform(0, SHAPE, (2 * amplitudes.size, 2))
    sampling = Reconstructor.from_points(places, SHAPE, limit)
    found = sampling.reconstruct(image_at(places, amplitudes))
    assert_allclose(found.ravel(), image_at(list(np.ndindex(SHAPE)), amplitudes), atol=1e-9)


@given(rngs, limits, st.sampled_from([np.asarray, sparse.csr_array, sparse.coo_matrix]))
def test_recovery_through_variable_footprints(rng, limit, container):
    image = 250 + low_pass(rng.normal(0, 30, SHAPE), limit)
    weights = footprints(rng, rng.uniform(0, SHAPE, (160, 2)))
    sampling = Reconstructor.from_weights(container(weights), SHAPE, limit)
    assert_allclose(sampling.reconstruct(weights @ image.ravel()), image, rtol=0, atol=1e-8)


def test_recovery_through_a_lopsided_fixed_aperture():
    rng = np.random.default_rng(0)
    image, aperture = low_pass(rng.normal(size=SHAPE), (2, 3)), rng.random((3, 5))
    places = rng.integers(0, SHAPE, (70, 2))
    values = ndimage.convolve(image, aperture, mode="wrap")[tuple(places.T)]
    sampling = Reconstructor.from_points(places, SHAPE, (2, 3), aperture=aperture)
    assert_allclose(sampling.reconstruct(values), image, atol=1e-10)


def test_noise_figures_match_a_dense_pseudo_inverse(monkeypatch):
    monkeypatch.setattr(checks, "CHUNK_ENTRIES", 1000)
    rng = np.random.default_rng(1)
    weights = footprints(rng, rng.uniform(0, SHAPE, (60, 2)))
    in_band = np.array([low_pass(row.reshape(SHAPE), (2, 3)).ravel() for row in weights])
    inverse, singular = np.linalg.pinv(in_band, rtol=1e-10), np.linalg.svdvals(in_band)
    sampling = Reconstructor.from_weights(weights, SHAPE, (2, 3))
    assert sampling.condition_number == pytest.approx(singular[0] / singular[34])
    assert sampling.noise_gain == pytest.approx(np.sqrt((inverse**2).sum(axis=1).mean()))
    for std in (0.5, rng.uniform(0.3, 2, 60)):
        assert_allclose(sampling.noise_std(std).ravel(), np.linalg.norm(inverse * std, axis=1))


@given(rngs, limits)
def test_the_lattice_path_agrees_with_the_general_one(rng, limit):
    marginals = [
        (np.arange(2 * m + 2) + rng.uniform(0, 0.8, 2 * m + 2)) * n / (2 * m + 2)
        for m, n in zip(limit, SHAPE, strict=True)
    ]
    lattice = LatticeReconstructor(*map(Reconstructor.from_points, marginals, SHAPE, limit))
    general = Reconstructor.from_points(list(itertools.product(*marginals)), SHAPE, limit)
    values = rng.random((2, marginals[0].size, marginals[1].size))
    found = lattice.reconstruct(values)
    assert_allclose(found, general.reconstruct(values.reshape(2, -1)), atol=1e-11)
    assert_allclose(lattice.noise_std(values[0]), general.noise_std(values[0].ravel()))
    for name in ("shape", "measurements", "unknowns", "rank", "condition_number", "noise_gain"):
        assert getattr(lattice, name) == pytest.approx(getattr(general, name))


def test_a_deficient_lattice_names_the_axis():
    good, bad = (Reconstructor.from_points(x, 9, 1) for x in ([0, 3, 5], [0, 3]))
    lattice = LatticeReconstructor(good, bad)
    assert (lattice.rank, lattice.unknowns) == (6, 9)
    with pytest.raises(RankDeficientError, match=r"lattice's columns.* only 2 measurements"):
        lattice.reconstruct(np.ones((3, 2)))


@pytest.mark.parametrize(
    ("places", "reason"),
    [
        ([(0, 0), (1, 5), (4, 2)], "only 3 measurements"),
        (list(itertools.product(range(6), (1, 4))), "3 different columns, not 2"),
        (
            [(2, 0), (2, 1), (2, 4), (2, 6), (0, 3), (4, 5), (5, 8), (7, 7), (8, 2)],
            "row 2 holds 4 samples, but no more than 3",
        ),
        ([(n, n) for n in range(9)], "rank 5.* leaves no trace"),
    ],
)
def test_a_deficient_sampling_says_why(places, reason):
    sampling = Reconstructor.from_points(places, (9, 9), 1)
    assert sampling.rank < sampling.unknowns
    assert sampling.condition_number == sampling.noise_gain == np.inf
    with pytest.raises(RankDeficientError, match=reason):
        sampling.reconstruct(np.zeros(len(places)))
    with pytest.raises(RankDeficientError, match=reason):
        sampling.noise_std()


def test_a_gap_in_the_coverage_is_located():
    cells = np.array(list(np.ndindex(21, 21)))
    covered = np.eye(len(cells))[(cells != (4, 15)).any(axis=1)]
    sampling = Reconstructor.from_weights(np.vstack([covered, covered]), (21, 21), 10)
    with pytest.raises(RankDeficientError, match=r"rank 440.* near cell \(4, 15\)"):
        sampling.noise_std()
