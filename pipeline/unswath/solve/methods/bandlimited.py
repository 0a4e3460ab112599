"""The quadratic solve:  minimise  sum((A x - z)^2 / noise^2) + sum(|slope of x|^2) / v.

The unknowns lie on a lattice just fine enough for the band that the footprints pass. v is the
scene's roughness, so the result is the posterior mean of a scene with spectrum v / wavenumber^2.
"""

import math

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.solve.interface import Measurements, Solution
from unswath.solve.parts.descent import descend
from unswath.solve.parts.neighbourhood import Neighbourhoods
from unswath.solve.parts.screening import Screened, conclude, screen
from unswath.solve.parts.stencils import even_links

_DECAY = 3.2  # the steps cut the error to 2 exp(-2 * this) of its first value
_MAX_STEPS = 3000


def solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    screened, image_k = posterior_mean(matrix, measurements)
    around = Neighbourhoods(matrix, screened)
    variance_k2 = around.variance_k2("bandlimited_error", image_k)
    return conclude(matrix, screened, image_k, variance_k2)


def posterior_mean(
    matrix: ApertureMatrix, measurements: Measurements
) -> tuple[Screened, np.ndarray]:
    if measurements.statistics is None:
        raise ValueError("the bandlimited method needs the statistics of the input")
    roughness_k2, certainty_per_k2 = measurements.statistics
    screened = screen(matrix, measurements)
    weight = screened.noise_k**-2
    links = even_links(screened.live, matrix.spans, roughness_k2)
    slowest = min(1 / (roughness_k2 * certainty_per_k2), 0.02)
    steps = min(math.ceil(_DECAY / math.sqrt(slowest)), _MAX_STEPS)
    slowest = max(slowest, (_DECAY / steps) ** 2)
    bound = matrix.spread(weight)
    return screened, descend(
        matrix, screened.tb_k, weight, bound, links, screened.image_k, steps, slowest
    )
