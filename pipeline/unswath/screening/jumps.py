"""Interference that comes and goes faster than a footprint moves on. It needs no other channel.

Where scans lie closer than a footprint is wide, a real scene changes gradually from one to the
next. What lies between an impossible jump and the jump back is at fault.
"""

from collections.abc import Callable

import numpy as np

from unswath.ingest.cleaning.bursts import steepest_share

_LEAST_JUMP_K, _NOISE_SIGMAS = 10.0, 8.0
_RANGE_SCANS = 3
_RANGE_POSITIONS = 2  # a coast beside a jump explains it, if a scan looks a little to one side
_MOST_SCANS = 12


def jump_excess_k(
    tb_k: np.ndarray, nedt_k: float, footprints: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """What each measurement between two jumps has over a line from the one to the other.

    ``footprints`` gives the step from some rows and columns to the next scan, in half-power widths.
    """
    excess_k, steps_k = np.zeros_like(tb_k), np.diff(tb_k, axis=0)
    row, col = np.nonzero(np.abs(steps_k) > _LEAST_JUMP_K)
    around = (row[:, None] + np.arange(-_RANGE_SCANS, _RANGE_SCANS + 2)).clip(0, len(tb_k) - 1)
    beside = col[:, None] + np.arange(-_RANGE_POSITIONS, _RANGE_POSITIONS + 1)
    around_k = tb_k[around[:, :, None], beside[:, None].clip(0, tb_k.shape[1] - 1)]
    low_k, high_k = (each.reduce(around_k, axis=(1, 2)) for each in (np.fmin, np.fmax))
    limit_k = steepest_share(footprints(row, col)) * (high_k - low_k) + _NOISE_SIGMAS * nedt_k
    jumps = np.flatnonzero(np.abs(steps_k[row, col]) > limit_k)
    jumps = jumps[np.argsort(col[jumps], kind="stable")]
    row, col = row[jumps], col[jumps]
    returns = (np.diff(col) == 0) & (np.diff(row) <= _MOST_SCANS)
    returns &= np.diff(np.sign(steps_k[row, col])) != 0
    last = -2
    for jump in np.flatnonzero(returns).tolist():
        if jump == last + 1:  # this one ended a fault, so sound scans follow it
            continue
        last, own = jump, np.s_[row[jump] : row[jump + 1] + 2, col[jump]]
        excess_k[own] = tb_k[own] - np.linspace(tb_k[own][0], tb_k[own][-1], tb_k[own].size)
    return excess_k
