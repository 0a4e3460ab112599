"""Trigonometric Lagrange products, kept within floating-point range for thousands of samples."""

import numpy as np

from unswath.sampling.checks import RankDeficientError

# Past this, rounding error in the values alone can swamp the result.
MAX_AMPLIFICATION = 1e13


def sine_products(sample_turns: np.ndarray, at_turns: np.ndarray) -> np.ndarray:
    """prod over q != p of sin(pi (u - u_q)) / sin(pi (u_p - u_q)), for u by p."""
    # Written out, the products underflow near 1,000 samples, so add logarithms. Doubled sines
    # have a geometric mean near 1, which keeps the sums small and so accurate.
    between = 2 * np.sin(np.pi * (sample_turns[:, None] - sample_turns))
    np.fill_diagonal(between, 1)
    to_samples = 2 * np.sin(np.pi * (at_turns[:, None] - sample_turns))
    on_sample = to_samples == 0
    to_samples[on_sample] = 1

    logs = np.log(np.abs(to_samples))
    logs = logs.sum(axis=1, keepdims=True) - logs - np.log(np.abs(between)).sum(axis=1)
    logs[on_sample.any(axis=1, keepdims=True) & ~on_sample] = -np.inf
    if logs.max() > np.log(MAX_AMPLIFICATION):
        raise RankDeficientError(
            "the samples are too uneven to interpolate: rounding error would grow "
            f"1e{logs.max() / np.log(10):.0f} times; fill the widest gap, or fit a lower band "
            "limit by least squares with adaptive_weights or Reconstructor"
        )
    signs = np.sign(to_samples)
    signs *= signs.prod(axis=1, keepdims=True) * np.sign(between).prod(axis=1)
    return signs * np.exp(logs)
