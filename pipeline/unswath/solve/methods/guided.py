"""The guided solve:  x = r + sum(a g),  with g a guide's detail and a its smooth gain.

The measurements decide the gains. What the guides then explain is taken from the measurements,
and the remainder r is solved for as by `edge`, so the image still agrees with them.
"""

import math
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.solve.interface import Measurements, Quality, Solution
from unswath.solve.methods import edge
from unswath.solve.parts.guided_image import GuidedImage, guided_image, unguided
from unswath.solve.parts.neighbourhood import GUIDE_INPUTS, Neighbourhoods
from unswath.solve.parts.plausible import solve_plausibly
from unswath.solve.parts.screening import Screened, conclude, screen

# On a coarsened lattice, a footprint spans fewer cells and the solve settles sooner.
COARSE_PRIOR = edge.Prior("coarse_prior", 4, 6, 0.03)
BRIEF_PRIOR = edge.Prior("brief_prior", 2, 5, 0.05)


class Parts(NamedTuple):
    """``around`` describes the remainder and the guides, for the error bar."""

    guided: GuidedImage
    screened: Screened
    remainder_k: np.ndarray
    around: Neighbourhoods


def solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    return solve_plausibly(_solve, matrix, measurements)


def _solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    guided, screened, remainder_k, around = solve_parts(matrix, measurements)
    variance_k2 = around.variance_k2("guided_error", remainder_k, settings_of(measurements))
    rest = conclude(matrix, screened, remainder_k, variance_k2)
    gains = None
    if guides := measurements.guides:
        gains = np.zeros_like(guides.whole_k)
        gains[guides.shown] = guided.gains
    return rest._replace(
        tb_k=remainder_k + guided.image_k,
        flags=rest.flags | guided.contradicted * np.int8(Quality.SHORELINE_CONTRADICTED),
        # What is broader than a footprint, the measurements would have given anyway.
        guided_k=guided.image_k - matrix.average(guided.seen_k),
        gains=gains,
    )


def solve_parts(matrix: ApertureMatrix, measurements: Measurements) -> Parts:
    guides = measurements.guides
    if guides and guides.shown.size:
        guided = guided_image(matrix, measurements, guides, settings_of(measurements))
        coast_k = guides.detail_k[guides.is_coast].sum(axis=0)
        channels_k = guides.detail_k[~guides.is_coast].sum(axis=0)
    else:
        guided = unguided(matrix, measurements)
        coast_k = channels_k = guided.image_k
    left_k = measurements.tb_k - guided.seen_k
    screened = screen(matrix, measurements._replace(tb_k=left_k, noise_k=guided.noise_k))
    prior = prior_of(measurements)
    remainder_k, around = edge.sharpen(matrix, screened, prior, guided.firmness, GUIDE_INPUTS)
    around.describe_guides([guided.image_k, coast_k, channels_k], guided.doubts)
    return Parts(guided, screened, remainder_k, around)


def prior_of(measurements: Measurements) -> edge.Prior:
    if measurements.coarsening == 1:
        return edge.PRIOR
    prior = BRIEF_PRIOR if measurements.is_brief else COARSE_PRIOR
    return prior._replace(settings=settings_of(measurements))


def settings_of(measurements: Measurements) -> tuple[float, float]:
    """What every network of this method is told, scaled to be about 1 at most."""
    return math.log(measurements.coarsening), 10 * measurements.jitter_footprints
