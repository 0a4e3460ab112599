import numpy as np
import pytest
from scipy import sparse

from unswath import sampling as s
from unswath.errors import UnswathError

points, weights = s.Reconstructor.from_points, s.Reconstructor.from_weights
LINE = points([0, 3, 5], 9, 1)
ONES = np.ones(3)

MISTAKES = {
    "band_limit must be an integer": lambda: s.dirichlet(0, 2.5, 15),
    "period_cells must be one positive": lambda: s.dirichlet(0, 2, 0),
    "too high for a period of 100 cells: the most is 49": lambda: points([0], 100, 50),
    "one or two axes": lambda: s.low_pass(np.ones((3, 3, 3)), 1),
    "one an axis": lambda: points([0], 9, (1, 1)),
    r"shape \(R, 2\)": lambda: points([1, 2], (9, 9), 1),
    "R > 0": lambda: points([], 9, 1),
    "rectangular": lambda: points([[1, 2], [3]], (9, 9), 1),
    "must hold real numbers": lambda: points(["a"], 9, 1),
    "stack of 3": lambda: points([0, 3, 5], 9, 1, aperture=np.ones((2, 3))),
    r"shape \(R, 81\)": lambda: weights(np.ones((9, 80)), (9, 9), 1),
    "weights must be finite": lambda: weights(sparse.csr_array([[np.nan, 1]]), 2, 0),
    "past the limit of 40,000,000": lambda: weights(sparse.eye_array(40_000), (200, 200), 50),
    r"values must have shape \(3,\)": lambda: LINE.reconstruct([1, 2]),
    "values must be finite": lambda: LINE.reconstruct([1, np.nan, 2]),
    "masked": lambda: LINE.reconstruct(np.ma.masked_less([1, -999, 2], 0)),
    "measurement_std must be 0 or more": lambda: LINE.noise_std(-1),
    "one-dimensional Reconstructor": lambda: s.LatticeReconstructor(LINE, [0, 3, 5]),
    "odd number": lambda: s.vandermonde_factors([0, 1], 9),
    r"places_cells\[0\] and places_cells\[2\]": lambda: s.closed_form_inverse([0, 1, 9], 9),
    r"times\[0\] and times\[2\] coincide": lambda: s.PeriodicReconstructor([0, 1, 10], 10),
    "at least 5 samples": lambda: s.PeriodicReconstructor([0, 1, 2, 3], 10, 2),
    "limit of 4,096": lambda: s.PeriodicReconstructor(range(5000), 5000),
    r"offsets\[0\] and offsets\[1\]": lambda: s.RecurrentReconstructor([0, 2], 5, 10),
    r"shape \(2K \+ 1,\)": lambda: s.FourierSeries([1, 2], 1),
    "iterations must be at least 1": lambda: s.marvasti(range(3), ONES, 3, 1, iterations=0),
    "strictly increasing": lambda: s.overlap_save([0, 2, 1], ONES, [1]),
    "between 0 and 2": lambda: s.overlap_save(range(3), ONES, [3]),
    "half the mean sampling rate": lambda: s.overlap_save(range(3), ONES, [1], max_frequency=1),
    "block_samples must be at least 12": lambda: s.overlap_save(range(3), ONES, 1, block_samples=9),
    "distinct slot numbers": lambda: s.perfect_pattern([1, 1]),
    "outside the 5 slots": lambda: s.exhaustive_pattern([0, 5], 5),
    "slots must be at least 3": lambda: s.is_universal([0, 0.1, 0.3], 2),
    r"\(recurrences, 1\)": lambda: s.MultibandReconstructor([0], [1], 3).reconstruct(ONES),
    "limited to 22,222 candidates": lambda: s.exhaustive_pattern(range(30), 60),
    "evenly stepped": lambda: s.is_universal(np.sqrt(np.arange(30)), 60),
    "fewer, wider slots": lambda: s.least_squares_pattern([0, 1, 10**9]),
    "use fewer slots": lambda: s.backward_selection_pattern([0, 1], 10**6),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_a_clear_message(message):
    with pytest.raises(UnswathError, match=message):
        MISTAKES[message]()
