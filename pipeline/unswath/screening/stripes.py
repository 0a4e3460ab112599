"""Whole scans, or whole scan positions, that are too warm or too cold.

Where most of a line steps away from the line before it, and a later line steps back, the lines
between are suspect. A strait or a long island can do the same, so they are at fault only if their
edges are sharper than the footprint allows.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unswath.screening.blur import LEAST_SAMPLES, is_too_sharp
from unswath.screening.robust import quantiles

# From some measurements to others, in the footprint's sigmas: along it, plus i times across it
Sigmas = Callable[[np.ndarray, np.ndarray], np.ndarray]

_SAMPLES = 48  # along a line; more add time and no certainty
_LEAST_LENGTH_KM = 500.0
_TRACK_KM = 1500.0  # a position is judged this much at a time, since its fault may come and go
_MOST_SCANS, _MOST_POSITIONS = 32, 6  # in one stripe; a wider one could be a continent
_MOST_AT_BORDER = 6  # a step alone does not tell which side is at fault, unless one is narrow
_LEAST_STEP_K = 1.5
_LEAST_LONE_STEP_K = 8.0  # at the border, no step back can confirm it
_LEAST_STEP_NEDT = 2.0
# A step must stand out from those around it, as those of a gradient or a sounder's limb do not.
_AROUND_LINES, _STANDS_OUT = 5, 4.0
_RETURN_SHARE = 0.3  # of its largest offset, that may be left when a stripe has ended
# Scans that are further apart show no blur. No coast follows an arc so well that its step is even.
_UNBLURRED_SIGMAS, _EVEN_SHARE = 3.0, 0.25


def scan_excess_k(
    tb_k: np.ndarray, index: np.ndarray, sigmas: Sigmas, nedt_k: float, position_km: float
) -> np.ndarray:
    """What each measurement has in excess because of its scan.

    Args:
        tb_k, index: With the shape (scan, position). ``sigmas`` takes parts of ``index``.
        position_km: The step along a scan.
    """
    return _line_excess_k(tb_k, index, sigmas, nedt_k, position_km, are_scans=True)


def position_excess_k(
    tb_k: np.ndarray, index: np.ndarray, sigmas: Sigmas, nedt_k: float, scan_km: float
) -> np.ndarray:
    """Likewise, because of its position in the scan."""
    count = max(round(len(tb_k) * scan_km / _TRACK_KM), 1)
    parts = zip(*(np.array_split(each.T, count, axis=1) for each in (tb_k, index)), strict=True)
    found_k = [_line_excess_k(k, at, sigmas, nedt_k, scan_km, are_scans=False) for k, at in parts]
    return np.hstack(found_k).T


def _line_excess_k(
    lines_k: np.ndarray,
    index: np.ndarray,
    sigmas: Sigmas,
    nedt_k: float,
    step_km: float,
    *,
    are_scans: bool,
) -> np.ndarray:
    excess_k, stride = np.zeros_like(lines_k), max(lines_k.shape[1] // _SAMPLES, 1)
    some_k = lines_k[:, ::stride]
    least = max(LEAST_SAMPLES, _LEAST_LENGTH_KM / (stride * step_km))
    judged = np.flatnonzero(np.isfinite(some_k).sum(axis=1) >= least)
    if judged.size <= 2 * _AROUND_LINES:
        return excess_k
    steps_k = np.diff(some_k[judged], axis=0)
    low_k, middle_k, high_k = quantiles(steps_k, (0.25, 0.5, 0.75))
    least_k = max(_LEAST_STEP_K, _LEAST_STEP_NEDT * nedt_k)
    bar_k = _bar_k(np.abs(middle_k), least_k)
    # The scene may blur one of a stripe's two steps, so it is enough that one is sure.
    is_step = _around(np.maximum(low_k, -high_k) > bar_k).any(axis=1) & (np.abs(middle_k) > bar_k)
    most = _MOST_SCANS if are_scans else _MOST_POSITIONS
    offsets_k = _between_steps(np.where(is_step, middle_k, 0), most)
    is_ragged = high_k - low_k > _bar_k(high_k - low_k, least_k)
    is_even = high_k - low_k < _EVEN_SHARE * np.abs(middle_k)
    for first, end in np.flatnonzero(np.diff(offsets_k != 0, prepend=0, append=0)).reshape(-1, 2):
        edges = np.array([step for step in (first - 1, end - 1) if 0 <= step < len(steps_k)])
        sides = index[judged[edges], ::stride], index[judged[edges + 1], ::stride]
        apart_sigmas = _apart_sigmas(*sides, sigmas).max(axis=0)
        is_unblurred = are_scans and np.mean(apart_sigmas > _UNBLURRED_SIGMAS) > 0.5
        comes_back_evenly = is_even[edges].sum() == 2
        if not (
            is_too_sharp(steps_k, first, end, apart_sigmas) or (is_unblurred and comes_back_evenly)
        ):
            continue
        own = judged[first:end]
        excess_k[own] = offsets_k[first:end, None]
        # Lines that are stuck or scrambled have no offset to take away.
        if edges.size == 2 and is_ragged[first - 1 : end].any():
            ends_k = lines_k[judged[first - 1]], lines_k[judged[end]]
            over_k = lines_k[own] - np.linspace(*ends_k, own.size + 2)[1:-1]
            excess_k[own] = np.where(np.isnan(over_k), excess_k[own], over_k)
    return excess_k


def _apart_sigmas(lines: np.ndarray, next_lines: np.ndarray, sigmas: Sigmas) -> np.ndarray:
    """At right angles, for a conical scanner's lines crowd together at the swath's sides."""
    along = sigmas(lines, np.column_stack([lines[:, 1:], lines[:, -2]]))
    return np.abs((sigmas(lines, next_lines) * np.exp(-1j * np.angle(along))).imag)


def _bar_k(steps_k: np.ndarray, least_k: float) -> np.ndarray:
    """What each step must exceed, to stand out from those around it."""
    return np.maximum(_STANDS_OUT * quantiles(_around(steps_k), (0.5,))[0], least_k)


def _around(steps: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.pad(steps, _AROUND_LINES, "reflect"), 2 * _AROUND_LINES + 1)


def _between_steps(steps_k: np.ndarray, most: int) -> np.ndarray:
    """Each line's offset from the steps between lines. A step that stays is left alone.

    >>> _between_steps(np.array([9, 0, 0, 0, 30, -50, 20, 0, 0, 9, 0, 0, 0.0]), 2).tolist()
    [-9.0, 0.0, 0.0, 0.0, 0.0, 30.0, -20.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    """
    offsets_k, count, done = np.zeros(steps_k.size + 1), steps_k.size + 1, 0
    for step in np.flatnonzero(steps_k).tolist():
        if step < done:
            continue
        level_k = np.cumsum(steps_k[step : step + most + 1])
        is_back = np.abs(level_k) < _RETURN_SHARE * np.maximum.accumulate(np.abs(level_k))
        if is_back.any():
            width = int(is_back.argmax())
            offsets_k[step + 1 : step + 1 + width], done = level_k[:width], step + 1 + width
        elif abs(steps_k[step]) < _LEAST_LONE_STEP_K:
            continue
        elif step < min(_MOST_AT_BORDER, count / 4):  # the stripe began before the first line
            offsets_k[: step + 1] -= steps_k[step]
        elif count - 1 - step <= min(_MOST_AT_BORDER, count / 4):
            offsets_k[step + 1 :] += steps_k[step]
    return offsets_k
