"""Warm patches that the radiometer's other channels do not show.

An island, a lake or a storm shows at the frequencies on either side, and in both polarisations. A
transmitter shows in one band. So a suspect is compared with its look-alikes: the neighbours that
are closest to it in these witnesses. It is at fault if it is far warmer than they are, and than
its difference from them in the witnesses could explain.

Heavy rain is opaque at the higher frequencies first. They then read the air's temperature however
much more falls, while a lower one goes on warming towards it. So where the nearest witness is that
warm, a suspect must be warmer still.
"""

from collections.abc import Sequence

import numpy as np

_NOISE_SIGMAS = 6.0
_RIM_SIGMAS, _MOST_RIMS = 3.0, 8  # for what touches a patch that has been found
_GAIN = 3.0  # a coast is up to this much stronger in one channel than in the next
_HALF_SIDE = 5  # the neighbours are 11 by 11, about half a footprint apart
_LOOK_ALIKES = 9
# Among ice, land and water, two mixtures can look alike in the witnesses alone. So where the scene
# is as warm nearby, a suspect gets this share of the scene's range as well.
_MIXED_SHARE = 0.35
_SATURATED_K = 250.0
_AT_ONCE = 2048


def interference_k(
    tb_k: np.ndarray,
    witnesses_k: Sequence[np.ndarray],
    hidden_k: float,
    nedt_k: float,
    strides: tuple[int, int],
) -> np.ndarray:
    """What each measurement has in excess, or 0. All the arrays have the shape (scan, position).

    Args:
        witnesses_k: The nearest in frequency comes first.
        hidden_k: How warm a real patch can be, and yet show in no witness.
        strides: The scans and the positions in half a footprint, and at least 1.
    """
    excess_k, least_k = np.zeros_like(tb_k), max(hidden_k, _NOISE_SIGMAS * nedt_k)
    doubted = _suspects(tb_k, witnesses_k, least_k, strides)
    row, col = np.nonzero(doubted)
    for _ in range(1 + _MOST_RIMS):
        for start in range(0, row.size, _AT_ONCE):
            at = row[start : start + _AT_ONCE], col[start : start + _AT_ONCE]
            usual_k, most_k = _look_alikes(tb_k, witnesses_k, doubted, at, strides)
            excess_k[at] = np.where(tb_k[at] > most_k + least_k, tb_k[at] - usual_k, 0)
        if not (found := excess_k[row, col] > 0).any():
            break
        doubted[row[found], col[found]] = True
        (row, col), least_k = _rim(row[found], col[found], excess_k), _RIM_SIGMAS * nedt_k
    return excess_k


def _suspects(
    tb_k: np.ndarray, witnesses_k: Sequence[np.ndarray], least_k: float, strides: tuple[int, int]
) -> np.ndarray:
    """A quick look, with one set of slopes for the whole swath."""
    down, right = (min(3 * each, side - 1) for each, side in zip(strides, tb_k.shape, strict=True))
    some = slice(None, None, tb_k.size // 20_000 + 1)
    steps_k = np.stack([np.diff(each[some, ::right]).ravel() for each in (tb_k, *witnesses_k)], 1)
    steps_k = steps_k[np.isfinite(steps_k).all(axis=1)]
    rest_k = tb_k.copy()
    for slope, witness_k in zip(
        np.linalg.lstsq(steps_k[:, 1:], steps_k[:, 0])[0], witnesses_k, strict=True
    ):
        rest_k -= slope * witness_k
    padded_k = np.pad(rest_k, ((down, down), (right, right)), "reflect")
    above_k, below_k = padded_k[: -2 * down, right:-right], padded_k[2 * down :, right:-right]
    left_k, right_k = padded_k[down:-down, : -2 * right], padded_k[down:-down, 2 * right :]
    # Warmer than one side in each direction, as the corner of even a large patch is
    return rest_k > np.fmax(np.fmin(above_k, below_k), np.fmin(left_k, right_k)) + least_k


def _look_alikes(
    tb_k: np.ndarray,
    witnesses_k: Sequence[np.ndarray],
    doubted: np.ndarray,
    at: tuple[np.ndarray, np.ndarray],
    strides: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    """For each suspect, what its look-alikes read, and the most that they make credible."""
    reach = np.arange(-_HALF_SIDE, _HALF_SIDE + 1)
    row, col = (
        _mirrored(at[axis][:, None] + strides[axis] * reach, tb_k.shape[axis]) for axis in (0, 1)
    )
    flat = (row[:, :, None] * tb_k.shape[1] + col[:, None]).reshape(len(row), -1)
    around_k = tb_k.take(flat)
    apart_k = np.zeros_like(around_k)
    for each_k in witnesses_k:
        np.maximum(apart_k, np.abs(each_k.take(flat) - each_k[at][:, None]), out=apart_k)
    unfit = doubted.take(flat) | np.isnan(around_k + apart_k)
    unfit[:, flat.shape[1] // 2] = True
    apart_k[unfit] = np.inf
    coldest_k = np.fmin.reduce(around_k, axis=1)
    warmest_k = np.where(unfit, 0, around_k).max(axis=1)
    alike = np.argpartition(apart_k, _LOOK_ALIKES, axis=1)[:, :_LOOK_ALIKES]
    around_k, apart_k = (np.take_along_axis(each, alike, 1) for each in (around_k, apart_k))
    # The warmest is passed over, since it may belong to the patch.
    most_k = np.sort(around_k + _GAIN * apart_k)[:, -2]
    leeway_k = np.minimum(warmest_k - most_k, _MIXED_SHARE * (warmest_k - coldest_k)).clip(0)
    nearest_k = witnesses_k[0][at]
    rain_k = np.where(nearest_k > _SATURATED_K, nearest_k, 0)
    return np.median(around_k, axis=1), np.maximum(most_k + leeway_k, rain_k)


def _mirrored(index: np.ndarray, count: int) -> np.ndarray:
    return (count - 1 - np.abs(count - 1 - np.abs(index))).clip(0)


def _rim(row: np.ndarray, col: np.ndarray, excess_k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The neighbours of these that have not been found yet."""
    down, right = np.indices((3, 3)).reshape(2, -1, 1) - 1
    flat = np.unique(np.ravel_multi_index((row + down, col + right), excess_k.shape, "clip"))
    return np.divmod(flat[excess_k.take(flat) == 0], excess_k.shape[1])
