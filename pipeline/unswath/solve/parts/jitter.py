"""What uncertain positions cost: a step of one km across a slope of 2 K/km is 2 K."""

import numpy as np

from unswath.aperture.matrix import ApertureMatrix

# The share of it that counts as noise. With all of it, the prior gives up edges that are there.
_WEIGHED_JITTER = 0.65


def noise_with_jitter_k(
    matrix: ApertureMatrix, tb_k: np.ndarray, noise_k: np.ndarray, jitter_cells: np.ndarray | float
) -> np.ndarray:
    """Each measurement's noise, with its jitter times the slope of the measured scene."""
    shaken_k2 = (_WEIGHED_JITTER * jitter_cells) ** 2 * squared_slopes_k2(
        matrix, matrix.average(tb_k)
    )
    return np.sqrt(noise_k**2 + shaken_k2, dtype="f4")


def squared_slopes_k2(matrix: ApertureMatrix, mean_k: np.ndarray) -> np.ndarray:
    """From the measurements' average: each one's squared change, were it a cell out each way."""
    row, col = (np.rint(place).astype("i8") for place in matrix.ellipses[:2])
    down_k = mean_k[row + 1, col] - mean_k[row - 1, col]
    right_k = mean_k[row, col + 1] - mean_k[row, col - 1]
    # The mean is blurred twice by the footprint, which halves an edge's squared slope.
    return (down_k**2 + right_k**2) / 2
