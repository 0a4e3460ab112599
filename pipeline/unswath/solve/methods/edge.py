"""The edge-preserving solve:  minimise  sum(w (A x - z)^2) + sum(g' P g),  g the slope of x.

P differs from square to square: it can let the image step across an edge while holding it smooth
along it, and it stays even where the scene is only rough. Each round reads P off the last image,
through a small fitted function of the neighbourhood, and solves again. The function sets only
how firmly slopes are penalised. It never adds a value of its own to the image.
"""

import math
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.solve.interface import Measurements, Solution
from unswath.solve.parts.descent import descend
from unswath.solve.parts.neighbourhood import Neighbourhoods
from unswath.solve.parts.plausible import solve_plausibly
from unswath.solve.parts.screening import Screened, conclude, screen
from unswath.solve.parts.stencils import make_links
from unswath.support.compiled import kernel

LOG_STIFFNESS, LOG_STIFFNESS_PER_OUTPUT = -3.3, -3.0
_STIFFNESS = math.exp(LOG_STIFFNESS)


class Prior(NamedTuple):
    """A network, and the rounds and the arguments of `descend` that it was fitted with.

    Attributes:
        settings: See `Network.apply`.
    """

    network: str
    rounds: int
    steps: int
    slowest: float
    settings: tuple[float, ...] = ()


PRIOR = Prior("edge_prior", 6, 11, 0.008)


def solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    return solve_plausibly(_solve, matrix, measurements)


def _solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    screened = screen(matrix, measurements)
    image_k, around = sharpen(matrix, screened)
    return conclude(matrix, screened, image_k, around.variance_k2("edge_error", image_k))


def sharpen(
    matrix: ApertureMatrix,
    screened: Screened,
    prior: Prior = PRIOR,
    firmness: np.ndarray | float = 1.0,
    guide_inputs: int = 0,
) -> tuple[np.ndarray, Neighbourhoods]:
    """``firmness`` is an image of factors on P."""
    tb_k, image_k = screened.tb_k, screened.image_k
    around = Neighbourhoods(matrix, screened, guide_inputs)
    weight, bound = screened.weight, screened.certainty
    penalty, scale = np.zeros((4, *matrix.shape), "f4"), screened.live * firmness
    for round_ in range(prior.rounds):
        around.describe(image_k)
        outputs = around.evaluate(prior.network, round_, prior.settings)
        _turn_prior(outputs, around.tensor, scale, matrix.spans, penalty)
        links = make_links(penalty, matrix.spans)
        image_k = descend(matrix, tb_k, weight, bound, links, image_k, prior.steps, prior.slowest)
    return image_k, around


@kernel
def _stiffness(output: np.float32) -> np.float32:
    """exp(LOG_STIFFNESS + LOG_STIFFNESS_PER_OUTPUT * output), as a series that vectorises."""
    t, one = output * np.float32(LOG_STIFFNESS_PER_OUTPUT / 8), np.float32(1)
    series = one
    for n in range(9, 0, -1):
        series = one + series * (t * np.float32(1 / n))
    series *= series
    series *= series
    return series * series * np.float32(_STIFFNESS)


@kernel
def _turn_prior(
    outputs: np.ndarray, turn: np.ndarray, live: np.ndarray, spans: np.ndarray, prior: np.ndarray
) -> None:
    """From stiffness across the edge, along it and against twist, to the axes of the lattice."""
    for r in range(spans.shape[0]):
        start, stop = np.uint64(spans[r, 0]), np.uint64(spans[r, 1])
        for c in range(start, stop):
            half = np.float32(0.5) * live[r, c]
            across, along = _stiffness(outputs[0, r, c]), _stiffness(outputs[1, r, c])
            mean, excess = half * (across + along), half * (across - along)
            prior[0, r, c] = mean + excess * turn[0, r, c]
            prior[1, r, c] = mean - excess * turn[0, r, c]
            prior[2, r, c] = excess * turn[1, r, c]
        for c in range(start, stop):
            prior[3, r, c] = live[r, c] * _stiffness(outputs[2, r, c])
