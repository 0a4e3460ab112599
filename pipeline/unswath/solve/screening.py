"""Make the measurements agree with one scene before a method sharpens it.

Sharpening magnifies whatever no single scene explains. A spike would ring, and passes that saw
different scenes would stripe, so a plain first solve is used to find both.
"""

from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.solve.descent import descend
from unswath.solve.interface import Measurements, Quality, Solution
from unswath.solve.spikes import find_spikes
from unswath.solve.stencils import even_links, live_squares
from unswath.solve.weighting import MODEL_ERROR_K, capped_weights

FIRST_ROUGHNESS_K2 = 80.0
FIRST_STEPS, FIRST_SLOWEST = 10, 0.02
_SPIKE_SEARCHES = 3  # a large spike can hide a smaller one beside it
_SPIKE_NOISE_FACTOR = 10.0
_OFFSET_ROUNDS = 3
_OFFSET_DOUBT = 0.25  # the share of a pass's offset that is added to its noise
_POOR_FIT_SIGMAS = 3.0
_FLAG_GAIN = 0.25


class Screened(NamedTuple):
    """Corrected measurements and a first image from them.

    Attributes:
        live: See `stencils.live_squares`.
        change_k2: At each cell, the variance among the passes.
    """

    tb_k: np.ndarray
    noise_k: np.ndarray
    image_k: np.ndarray
    live: np.ndarray
    spikes: np.ndarray
    change_k2: np.ndarray | float


def screen(matrix: ApertureMatrix, measurements: Measurements) -> Screened:
    tb_k, noise_k = measurements.tb_k.copy(), measurements.noise_k.copy()
    live = live_squares(matrix)
    links = even_links(live, matrix.spans, FIRST_ROUGHNESS_K2)

    def first_image(values_k: np.ndarray) -> np.ndarray:
        weight = capped_weights(matrix, noise_k)
        start = matrix.average(values_k)
        return descend(
            matrix,
            values_k,
            weight,
            matrix.spread(weight),
            links,
            start,
            FIRST_STEPS,
            FIRST_SLOWEST,
        )

    image_k = first_image(tb_k)
    offset_k = np.zeros_like(tb_k)
    several_passes = measurements.overpass.max() > 0
    spikes = np.zeros(len(matrix), bool)

    def separate_passes() -> None:
        nonlocal image_k
        for _ in range(_OFFSET_ROUNDS * several_passes):
            residual_k = tb_k - offset_k - matrix.observe(image_k)
            offset_k[:] += _pass_offsets(matrix, residual_k, measurements.overpass)
            image_k = first_image(tb_k - offset_k)

    separate_passes()
    for _ in range(_SPIKE_SEARCHES):
        found, excess_k = find_spikes(
            matrix,
            tb_k - offset_k,
            np.hypot(noise_k, MODEL_ERROR_K),
            tb_k - offset_k - matrix.observe(image_k),
        )
        if found.size == 0:
            break
        spikes[found] = True
        tb_k[found] -= excess_k
        noise_k[found] *= _SPIKE_NOISE_FACTOR
        offset_k[:] = 0
        image_k = first_image(tb_k)
        separate_passes()
    if not several_passes:
        return Screened(tb_k, noise_k, image_k, live, spikes, 0.0)

    # Offsets no larger than the noise are detail that one pass saw and another did not.
    local_k2 = matrix.observe(matrix.average(offset_k**2))
    offset_k *= local_k2**2 / (local_k2**2 + (measurements.noise_k**2 + MODEL_ERROR_K**2) ** 2)
    change_k2 = matrix.average(offset_k**2)
    noise_k = np.sqrt(noise_k**2 + _OFFSET_DOUBT**2 * matrix.observe(change_k2))
    return Screened(tb_k - offset_k, noise_k, first_image(tb_k - offset_k), live, spikes, change_k2)


def _pass_offsets(
    matrix: ApertureMatrix, residual_k: np.ndarray, overpass: np.ndarray
) -> np.ndarray:
    """Around each measurement, its own pass's mean residual less that of all the passes."""
    offset_k = -matrix.observe(matrix.average(residual_k))
    for number in range(overpass.max() + 1):
        own = overpass == number
        rows = np.flatnonzero(own)
        offset_k[rows] += matrix.observe(matrix.average(residual_k, own.astype("f4")), rows)
    return offset_k


def conclude(
    matrix: ApertureMatrix, screened: Screened, image_k: np.ndarray, variance_k2: np.ndarray
) -> Solution:
    """A method's result, with what screening learned added to its error and its flags."""
    noise_k2 = screened.noise_k**2 + np.float32(MODEL_ERROR_K**2)
    misfit = (screened.tb_k - matrix.observe(image_k)) ** 2 / noise_k2
    flags = (matrix.average(misfit) > _POOR_FIT_SIGMAS**2) * np.int8(Quality.POOR_FIT)
    if screened.spikes.any():
        under = matrix.spread(screened.spikes * matrix.gain_sum) > _FLAG_GAIN
        flags |= under * np.int8(Quality.SPIKE_DOWN_WEIGHTED)
    if np.ndim(screened.change_k2):
        changed = screened.change_k2 > 4 * matrix.average(noise_k2) / (1 + 4 * _OFFSET_DOUBT**2)
        flags |= changed * np.int8(Quality.PASSES_DISAGREE)
    return Solution(image_k, variance_k2 + screened.change_k2, flags, screened.spikes)
