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
from unswath.solve.parts.gains import fit_gains
from unswath.solve.parts.guides import fine_structure
from unswath.solve.parts.jitter import squared_slopes_k2
from unswath.solve.parts.neighbourhood import GUIDE_INPUTS, Neighbourhoods
from unswath.solve.parts.plausible import solve_plausibly
from unswath.solve.parts.screening import Screened, conclude, screen

# On a coarsened lattice, a footprint spans fewer cells and the solve settles sooner.
COARSE_PRIOR = edge.Prior("coarse_prior", 4, 6, 0.03)
BRIEF_PRIOR = edge.Prior("brief_prior", 2, 5, 0.05)


# What guides leave is finer-grained than a whole scene, so its prior is eased while the positions
# are steady. Where they are not, what is left along an edge is mostly jitter, and it is firmed.
_LOG_FIRMNESS, _STEADY_FOOTPRINTS = (0.8, -1.2), 0.014
# How far a guide may be out of place for each footprint of jitter, and at most
_SHIFT_CELLS, _MOST_SHIFT_CELLS = 12.4, 0.55


class GuidedPart(NamedTuple):
    """What the guides explain, and what they leave for the remainder's solve.

    Attributes:
        gains: An image for each guide that is shown.
        left: The measurements less ``image_k``, with the noise that a misplaced guide would add.
        firmness: Factors on the remainder's prior.
        unexplained: The share of the measurements' fine structure that the guides leave.
        shore_k2: What the shoreline may hold that the measurements cannot confirm.
    """

    image_k: np.ndarray
    gains: np.ndarray
    left: Measurements
    firmness: np.ndarray
    unexplained: np.ndarray
    shore_k2: np.ndarray
    contradicted: np.ndarray


def solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    return solve_plausibly(_solve, matrix, measurements)


def _solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution:
    part = guided_part(matrix, measurements)
    screened, remainder_k, around = solve_remainder(matrix, part)
    variance_k2 = around.variance_k2("guided_error", remainder_k, settings_of(measurements))
    rest = conclude(matrix, screened, remainder_k, variance_k2 + part.shore_k2)
    gains = None
    if guides := measurements.guides:
        gains = np.zeros_like(guides.whole_k)
        gains[guides.shown] = part.gains
    return rest._replace(
        tb_k=remainder_k + part.image_k,
        flags=rest.flags | part.contradicted * np.int8(Quality.SHORELINE_CONTRADICTED),
        # What is broader than a footprint, the measurements would have given anyway.
        guided_k=part.image_k - matrix.average(measurements.tb_k - part.left.tb_k),
        gains=gains,
    )


def guided_part(matrix: ApertureMatrix, measurements: Measurements) -> GuidedPart:
    if not ((guides := measurements.guides) and guides.shown.size):
        zero = np.zeros(matrix.shape, "f4")
        return GuidedPart(zero, zero[None][:0], measurements, zero + 1, zero + 1, zero, zero > 0)
    fine_k, mean_k = fine_structure(matrix, measurements.tb_k)
    found = fit_gains(fine_k, mean_k, measurements, guides)
    gains, unconfirmed = map(guides.mesh.to_cells, (found.gains, found.unconfirmed))
    explained, contradicted = guides.mesh.to_cells(np.stack([found.explained, found.contradicted]))
    if measurements.doubt is not None:
        gains *= np.maximum(1 - 2 * matrix.average(measurements.doubt), 0)
    image_k = np.einsum("irc,irc->rc", gains, guides.detail_k)

    jitter = measurements.jitter_footprints
    shift_cells = min(_SHIFT_CELLS * jitter / measurements.coarsening, _MOST_SHIFT_CELLS)
    shifts_cells = shift_cells * found.explained[guides.mesh.nearest]
    left = measurements._replace(
        tb_k=measurements.tb_k - matrix.observe(image_k),
        noise_k=np.sqrt(
            measurements.noise_k**2 + shifts_cells**2 * squared_slopes_k2(matrix, mean_k)
        ),
    )
    steadiness = 1 / (1 + (jitter / _STEADY_FOOTPRINTS) ** 4)
    log_firmness = 0 if measurements.is_brief else np.interp(steadiness, (0, 1), _LOG_FIRMNESS)
    firmness = np.exp(np.float32(log_firmness) * explained)
    shore_k2 = (unconfirmed * guides.unseen_k**2).sum(axis=0)
    return GuidedPart(image_k, gains, left, firmness, 1 - explained, shore_k2, contradicted > 0.5)


def solve_remainder(
    matrix: ApertureMatrix, part: GuidedPart
) -> tuple[Screened, np.ndarray, Neighbourhoods]:
    """The last describes the remainder and the guides, for the error bar."""
    screened, prior = screen(matrix, part.left), prior_of(part.left)
    remainder_k, around = edge.sharpen(matrix, screened, prior, part.firmness, GUIDE_INPUTS)
    coast_k = channels_k = part.image_k
    if part.gains.size and (guides := part.left.guides):
        is_raster, detail_k = guides.is_raster, guides.detail_k
        coast_k = detail_k[guides.is_coast].sum(0)
        channels_k = detail_k[~guides.is_coast & ~is_raster].sum(0)
        channels_k += (part.gains[is_raster] * detail_k[is_raster]).sum(0)  # only so in kelvin
    doubts = np.array([np.log(part.unexplained + 1e-3) / 2, np.log1p(part.shore_k2) / 3])
    around.describe_guides([part.image_k, coast_k, channels_k], doubts)
    return screened, remainder_k, around


def prior_of(measurements: Measurements) -> edge.Prior:
    if measurements.coarsening == 1:
        return edge.PRIOR
    prior = BRIEF_PRIOR if measurements.is_brief else COARSE_PRIOR
    return prior._replace(settings=settings_of(measurements))


def settings_of(measurements: Measurements) -> tuple[float, float]:
    """What every network of this method is told, scaled to be about 1 at most."""
    return math.log(measurements.coarsening), 10 * measurements.jitter_footprints
