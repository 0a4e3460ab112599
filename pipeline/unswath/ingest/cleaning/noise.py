"""A channel's noise as its own pass shows it. Receivers age, and no table can know how far.

Along a scan, noise gives first and fourth differences the same size, once they are scaled. Any
scene that a footprint has blurred gives smaller fourth ones. So where the two agree in the calmest
stretches, they measure the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from unswath.swath import Swath

_STRETCH, _MOST_STRETCHES, _LEAST_STRETCHES = 32, 2000, 30
_CALM_PERCENT, _CALM_OVER_NOISE = 10, 0.74  # in pure noise, that percentile of a stretch's RMS
_ALIKE = 1.35  # pure noise gives 1.06
_FAILING = 2.0  # times the stated noise


class Scatter(NamedTuple):
    """The scene may add to ``total_k``. ``noise_k`` is the same if it does not, and else 0."""

    total_k: float
    noise_k: float


def measured_noise_k(swath: Swath) -> float:
    """0 if the scene hides it, or the scans are too few to tell."""
    return calm_scatter(swath).noise_k


def calm_scatter(swath: Swath) -> Scatter:
    stride = max(_STRETCH, len(swath) // _MOST_STRETCHES) | 1  # odd, so it moves along the scan
    starts = np.arange(0, len(swath) - _STRETCH, stride)
    starts = starts[swath.scan[starts] == swath.scan[starts + _STRETCH]]
    if starts.size < _LEAST_STRETCHES:
        return Scatter(0.0, 0.0)
    stretches_k = swath.tb_k[starts[:, None] + np.arange(_STRETCH + 1)]
    first_k2, fourth_k2 = (
        np.percentile(np.mean(np.diff(stretches_k, order) ** 2, axis=1), _CALM_PERCENT)
        / math.comb(2 * order, order)
        for order in (1, 4)
    )
    scatter_k = math.sqrt(fourth_k2) / _CALM_OVER_NOISE
    return Scatter(scatter_k, scatter_k if first_k2 < _ALIKE**2 * fourth_k2 else 0.0)


def failing_note(swath: Swath, noise_k: float) -> str:
    """What to say if the measured noise is so far above the stated one that it should count."""
    if not noise_k or noise_k < _FAILING * (stated_k := float(swath.nedt_k.mean())):
        return ""
    return (
        f"Channel {swath.channel} has about {noise_k:.2g} K of noise, not the stated "
        f"{stated_k:.2g} K, and is weighted accordingly."
    )
