"""The Dirichlet kernel, which is to periodic signals what the sinc is to endless ones."""

import numpy as np
from numpy.typing import ArrayLike

from unswath.sampling.checks import finite, positive, whole


def periodic_sinc(turns: np.ndarray, count: int) -> np.ndarray:
    """sin(count pi u) / (count sin(pi u)) at u = turns."""
    # scipy.special.diric loses digits beside each multiple of the period; folding first does not.
    laps = np.round(turns)
    folded = turns - laps
    sign = 1 - 2 * (laps * (count - 1) % 2)
    return sign * np.sinc(count * folded) / np.sinc(folded)


def dirichlet(offset_cells: ArrayLike, band_limit: int, period_cells: float) -> np.ndarray:
    """The Dirichlet kernel D(n) = sin((2M + 1) pi n / N) / sin(pi n / N).

    It is the sum of exp(2 pi i k n / N) over |k| <= M. It peaks at 2M + 1 and is zero at the
    other multiples of the spacing d = N / (2M + 1). Neither n nor d need be an integer.

    Args:
        offset_cells: n, of any shape; the result has the same shape.
        band_limit: M, in cycles per period.
        period_cells: N.

    >>> dirichlet([0, 3.2, 16], band_limit=2, period_cells=16).round(12) + 0
    array([5., 0., 5.])
    """
    count = 2 * whole("band_limit", band_limit) + 1
    turns = finite("offset_cells", offset_cells) / positive("period_cells", period_cells)
    return count * periodic_sinc(turns, count)
