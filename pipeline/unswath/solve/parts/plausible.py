"""Measurements that no plausible scene explains lose their weight.

Least squares never gives up on a measurement, and an edge-preserving prior lets the image swing
as far as it takes to fit one. So a fault that the screens missed becomes cells of 0 K and 500 K,
side by side. The misfit hardly shows such a fault, but the image does.
"""

from collections.abc import Callable

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.geometry.regrid import MIN_OVERLAP
from unswath.solve.interface import PHYSICAL_RANGE_K, Measurements, Quality, Solution

_MARGIN_K = 5.0  # a grid's cells can be a little more extreme than the lattice's
_LEAST_K, _MOST_K = PHYSICAL_RANGE_K[0] + _MARGIN_K, PHYSICAL_RANGE_K[1] - _MARGIN_K
_HOT_K = 300.0  # only land that is wide enough to be measured gets warmer
_OVERSHOOT_K, _AROUND_CELLS = 35.0, 16  # a real edge, a little out of place, rings by 25 K
_DOUBTS_K = 3.0, 10.0, 30.0  # added to the noise in turn, until the image is plausible
_TOUCHED_SHARE, _PATCH_SHARE = 0.02, 0.25  # of a footprint
_FLAGGED_DOUBT = 0.25


def solve_plausibly(
    solve: Callable[[ApertureMatrix, Measurements], Solution],
    matrix: ApertureMatrix,
    measurements: Measurements,
) -> Solution:
    """Solves again, with more noise and no guide around each implausible cell, and flags those."""
    solution, doubt = solve(matrix, measurements), np.zeros(len(matrix), "f4")
    tb_k, noise_k = measurements.tb_k, measurements.noise_k
    for doubt_k in _DOUBTS_K:
        if not (cells := _implausible(matrix, measurements.tb_k, solution)).any():
            break
        touched = np.minimum(matrix.observe(cells) / _TOUCHED_SHARE, 1)
        # Their neighbours too, or the fault would move to those.
        near = np.minimum(3 * matrix.observe(matrix.average(touched)), 1)
        doubt, noise_k = np.maximum(doubt, near), noise_k + doubt_k * near
        is_possible = (tb_k >= _LEAST_K) & (tb_k <= _MOST_K)
        usual_k = matrix.observe(matrix.average(tb_k, is_possible + np.float32(1e-3)))
        tb_k = np.where(is_possible, tb_k, usual_k)
        solution = solve(matrix, measurements._replace(tb_k=tb_k, noise_k=noise_k, doubt=doubt))
        assert solution.flags is not None
        is_doubted = matrix.average(doubt) > _FLAGGED_DOUBT
        solution = solution._replace(flags=solution.flags | is_doubted * np.int8(Quality.POOR_FIT))
    return solution


def _implausible(matrix: ApertureMatrix, tb_k: np.ndarray, solution: Solution) -> np.ndarray:
    """Cells that no scene on Earth has, or that overshoot all the measurements around them.

    A small lake or island overshoots too. But it fits them, and it is not hot.
    """
    assert solution.flags is not None
    image_k, observed = solution.tb_k, matrix.overlap >= MIN_OVERLAP
    cells = observed & ((image_k < _LEAST_K) | (image_k > _MOST_K))
    is_suspect = observed & ((solution.flags & Quality.POOR_FIT > 0) | (image_k > _HOT_K))
    if is_suspect.any():
        over_k = np.maximum(*(s * image_k - _most_around(matrix, s * tb_k) for s in (1, -1)))
        is_over = is_suspect & (over_k > _OVERSHOOT_K)
        # A speck is not worth a second solve.
        cells |= is_over & (matrix.spread(matrix.observe(is_over) > _PATCH_SHARE) > 0)
    return cells


def _most_around(matrix: ApertureMatrix, values: np.ndarray) -> np.ndarray:
    """At each cell, the largest value of the measurements within about three footprints."""
    most = np.full(matrix.shape, -np.inf, "f4")
    np.maximum.at(most, tuple(np.rint(each).astype("i8") for each in matrix.ellipses[:2]), values)
    for _ in range(_AROUND_CELLS):
        for each in (most, most.T):
            each[1:-1] = np.maximum(each[1:-1], np.maximum(each[:-2], each[2:]))
    return np.where(np.isfinite(most), most, np.inf)
