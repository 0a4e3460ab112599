import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unswath.aperture.matrix import build_matrix
from unswath.aperture.overlaps import gram, nearest
from unswath.geometry.lattice import Ellipses

seeds = st.integers(0, 2**32)


def random_ellipses(rng, count=40, longest=8.0):
    major, minor = rng.uniform(2, longest, count), rng.uniform(1, 2, count)
    sin, cos = np.sin(turn := rng.uniform(0, np.pi, count)), np.cos(turn)
    return Ellipses(
        *rng.uniform(-30, 30, (2, count)),
        (major * sin) ** 2 + (minor * cos) ** 2,
        (major * cos) ** 2 + (minor * sin) ** 2,
        (major**2 - minor**2) * sin * cos,
    )


def gaussians(matrix):
    row, col, var_row, var_col, across = (values[:, None] for values in matrix.ellipses)
    down, right = np.indices(matrix.shape).reshape(2, 1, -1) - [row, col]
    spread = var_col * down**2 - 2 * across * down * right + var_row * right**2
    return np.exp(-spread / (2 * (var_row * var_col - across**2)))


@given(seeds)
def test_spread_is_the_adjoint_of_observe(seed):
    rng = np.random.default_rng(seed)
    matrix = build_matrix(random_ellipses(rng))
    image, values = rng.normal(size=matrix.shape), rng.normal(size=len(matrix))
    forward = matrix.observe(image)
    assert forward @ values == pytest.approx(np.sum(image * matrix.spread(values)), abs=1e-5)
    np.testing.assert_allclose(forward, matrix.to_sparse() @ image.ravel(), atol=1e-6)


@given(seeds)
def test_rows_are_gaussians_that_sum_to_one(seed):
    matrix = build_matrix(random_ellipses(np.random.default_rng(seed)))
    rows, exact = matrix.to_sparse().toarray(), gaussians(matrix)
    np.testing.assert_allclose(rows.sum(axis=1), 1, atol=1e-5)
    assert np.abs(rows - exact / exact.sum(axis=1, keepdims=True)).sum(axis=1).max() < 0.03


@given(seeds)
def test_a_cut_response_ends_at_its_contour(seed):
    matrix = build_matrix(random_ellipses(np.random.default_rng(seed), longest=3), cut_db=-8)
    kept, gain = matrix.to_sparse().toarray() > 0, gaussians(matrix)
    assert kept[gain > 0.16].all()
    assert not kept[gain < 0.157].any()


@given(seeds, st.sampled_from([-30, -8]), st.floats(2.1, 25))
def test_stencils_have_room_around_every_response(seed, cut_db, longest):
    matrix = build_matrix(random_ellipses(np.random.default_rng(seed), 3, longest), cut_db)
    row, col = np.divmod(matrix.run_cell, matrix.shape[1])
    assert min(row.min(), col.min()) >= 7
    assert row.max() < matrix.shape[0] - 7
    assert col.max() + 16 <= matrix.shape[1] - 7


def test_a_tiny_move_changes_the_matrix_only_a_little():
    one = np.ones(1)
    shifts = np.linspace(0, 1, 1001)
    readings = []
    for shift in shifts:
        matrix = build_matrix(Ellipses(shift * one, shift * one, 4 * one, 9.5 * one, 0 * one))
        row, col = np.indices(matrix.shape) + np.reshape(matrix.origin, (2, 1, 1))
        readings.append(matrix.observe(60.0 * ((row > 6) | (col > 7)))[0])
    assert np.abs(np.diff(readings)).max() < 0.005


@given(seeds)
def test_neighbours_and_their_overlaps(seed):
    rng = np.random.default_rng(seed)
    matrix = build_matrix(random_ellipses(rng))
    ellipses, (row, col) = matrix.ellipses, rng.uniform(0, 1, (2, 1)) * min(matrix.shape)
    (group,) = groups = nearest(ellipses, row, col, 6, 25.0)
    away = np.hypot(ellipses.row - row, ellipses.col - col)
    expected = [i for i in np.argsort(away)[:6] if away[i] < 25]
    assert list(group[group >= 0]) == expected
    rows = gaussians(matrix)[expected]
    rows /= rows.sum(axis=1, keepdims=True)
    overlaps = gram(ellipses, groups)[0, : len(expected), : len(expected)]
    np.testing.assert_allclose(overlaps, rows @ rows.T, atol=2e-5)
