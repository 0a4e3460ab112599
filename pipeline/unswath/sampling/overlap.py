"""Long, non-periodic signals, reconstructed in overlapping blocks (Margolis and Eldar, 2008)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from unswath.errors import UnswathError
from unswath.sampling import checks
from unswath.sampling.periodic import PeriodicReconstructor


def overlap_save(
    times: ArrayLike,
    values: ArrayLike,
    new_times: ArrayLike,
    *,
    max_frequency: float | None = None,
    block_samples: int = 64,
    discard_samples: int = 5,
) -> np.ndarray:
    """A long signal at new times, from blocks that are each treated as one period.

    A block of N samples gets the period T = N times its mean spacing. The jump where it wraps
    round spoils its ends, so Q samples at each end are discarded and blocks overlap by 2Q. The
    result is approximate, and worst within Q samples of the record's own ends.

    Args:
        times, values: The samples, each of shape (R,), with the times increasing.
        new_times: Of any shape, within the span of `times`; the result has this shape.
        max_frequency: The signal's highest, in cycles per unit of time, for the frame with
            K = ceil(max_frequency T) or as near as N allows. None uses the basis.
        block_samples: N; a shorter record is one block.
        discard_samples: Q.

    >>> times = np.arange(300) + np.random.default_rng(0).uniform(0, 0.5, 300)
    >>> found = overlap_save(times, np.sin(times), [100, 200], discard_samples=20)
    >>> np.allclose(found, np.sin([100, 200]), atol=0.02)
    True
    """
    known = checks.vector("times", times)
    samples = checks.measured(values, known.shape)
    wanted = checks.finite("new_times", new_times)
    discard = checks.whole("discard_samples", discard_samples)
    block = checks.whole("block_samples", block_samples, 2 * discard + 2)
    if known.size < 2 or (np.diff(known) <= 0).any():
        raise UnswathError("times must be two or more, and strictly increasing")
    if ((wanted < known[0]) | (wanted > known[-1])).any():
        raise UnswathError(f"new_times must lie between {known[0]:g} and {known[-1]:g}")
    if max_frequency is not None:
        nyquist = 0.5 / np.diff(known).mean()
        if checks.positive("max_frequency", max_frequency) > nyquist:
            raise UnswathError(f"max_frequency is above half the mean sampling rate, {nyquist:g}")

    # With nothing discarded, blocks must still share a sample to cover the gap between them.
    hop = block - max(2 * discard, 1)
    block = min(block, known.size)
    flat = wanted.ravel()
    previous = np.searchsorted(known, flat, side="right") - 1
    starts = np.clip((previous - discard) // hop * hop, 0, known.size - block)
    order = np.argsort(starts)
    distinct, first = np.unique(starts[order], return_index=True)
    result = np.empty(flat.size, samples.dtype)
    for start, which in zip(distinct, np.split(order, first)[1:], strict=True):
        local = known[start : start + block] - known[start]
        period = local[-1] * block / (block - 1)
        limit = None
        if max_frequency is not None:
            limit = min(math.ceil(max_frequency * period), (block - 1) // 2)
        signal = PeriodicReconstructor(local, period, limit).reconstruct(samples[start:][:block])
        result[which] = signal(flat[which] - known[start])
    return result.reshape(wanted.shape)
