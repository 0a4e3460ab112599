"""Whether a stripe is sharper than any scene can look through the footprints.

A coast or a strait can follow a line of measurements. But a Gaussian footprint spills each of its
edges into the steps on either side, and a fault of the receiver spills nothing. For lines that are
d sigmas apart, the spill is at least this share of the step:

    exp(-d² / 2)           one line wide: a thin strait, right under it
    exp(-d²)               two lines wide: a thin strait, midway between them
    exp(-d² / 4)           wider: a coast, midway between two lines
    exp(-d² / 2 - 2.2 d)   one line wide, and seen from one side: the tail of a coast further out
"""

import numpy as np

from unswath.screening.robust import quantiles

LEAST_SAMPLES = 16
_TAIL_PER_SIGMA = 2.2  # how fast the tail of a 200 K edge falls, where 8 K of it is left
_NOISE_SIGMAS = 3.0


def is_too_sharp(steps_k: np.ndarray, first: int, end: int, apart_sigmas: np.ndarray) -> bool:
    """Whether the lines from ``first`` to before ``end`` spill under half of what a scene must.

    Args:
        steps_k: From each line to the next, with the shape (line, sample).
        apart_sigmas: How far apart the lines are, at each sample.
    """
    ends = ((first - 1, -1), (end - 1, 1))
    ends_seen = [(step, out) for step, out in ends if 0 <= step + out < len(steps_k)]
    width = end - first
    # Summed over both ends, a gradient of the scene cancels.
    step_k, outer_k, inner_k = parts_k = np.zeros((3, steps_k.shape[1]))
    for step, out in ends_seen:
        sign = np.sign(quantiles(steps_k[[step]], (0.5,)).item())
        step_k += sign * steps_k[step]
        outer_k += sign * steps_k[step + out]
        inner_k += sign * steps_k[step - out] if width > 1 else 0
    least_k = step_k * _least_spill(apart_sigmas, width, len(ends_seen) == 2)
    is_known = np.isfinite(least_k + parts_k.sum(axis=0))
    if (count := is_known.sum()) < LEAST_SAMPLES:
        return False
    low_k, middle_k, high_k = quantiles(parts_k[1:, is_known], (0.25, 0.5, 0.75))
    error_k = np.hypot(*(high_k - low_k)) / np.sqrt(count)  # about that of a median
    # The most that it may be. One that is surely negative is a second feature, such as a lagoon.
    spill_k = abs(middle_k[0] + _NOISE_SIGMAS * error_k) + abs(middle_k[1])
    return bool(spill_k < np.median(least_k[is_known]) / 2)


def _least_spill(apart_sigmas: np.ndarray, width: int, has_two_ends: bool) -> np.ndarray:
    """The table above.

    >>> [round(float(_least_spill(np.array(2.0), width, True)), 2) for width in (1, 2, 9)]
    [0.14, 0.02, 0.37]
    """
    if width > 2:
        return np.exp(-(apart_sigmas**2) / 4)
    tail = 0 if has_two_ends or width == 2 else _TAIL_PER_SIGMA * apart_sigmas
    return np.exp(-width * apart_sigmas**2 / 2 - tail)
