"""What goes into a method, and what comes out."""

from enum import IntFlag
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from unswath.solve.parts.guides import GuideImages

PHYSICAL_RANGE_K = 50.0, 340.0  # no scene on Earth is colder or warmer


class Quality(IntFlag):
    """Why to doubt a cell."""

    NOT_OBSERVED = 1
    SPARSELY_OBSERVED = 2
    SPIKE_DOWN_WEIGHTED = 4
    PASSES_DISAGREE = 8
    POOR_FIT = 16
    SHORELINE_CONTRADICTED = 32


class SceneStatistics(NamedTuple):
    """Figures from the whole input, the same for every tile.

    Attributes:
        roughness_k2: v in the scene's power spectrum, taken as v / wavenumber^2.
        certainty_per_k2: The sum of inverse noise variances in a well-observed lattice cell.
    """

    roughness_k2: float
    certainty_per_k2: float


class Measurements(NamedTuple):
    """One value for each row of the aperture matrix. ``overpass`` counts from 0.

    Attributes:
        jitter_footprints: The scatter of each position, as calibration found it.
        coarsening: The side of a cell, over that which the method was made for.
        is_brief: Whether so little is left to sharpen that a few steps will do.
        is_narrow: Whether the footprint is small enough to confirm a shoreline by itself.
        doubt: From 0 to 1: how far each is suspected of a fault, so that no guide may explain it.
    """

    tb_k: np.ndarray
    noise_k: np.ndarray
    overpass: np.ndarray
    statistics: SceneStatistics | None = None
    guides: "GuideImages | None" = None
    iterations: int = 15
    jitter_footprints: float = 0.0
    coarsening: float = 1.0
    is_brief: bool = False
    is_narrow: bool = False
    doubt: np.ndarray | None = None


class Inversion(NamedTuple):
    """How well posed a plain inverse was. ``node_cells`` is its band limit: half a wavelength."""

    node_cells: float
    condition_number: float
    noise_gain: float


class Solution(NamedTuple):
    """Images of the matrix's shape, and a mask over its rows.

    Attributes:
        variance_k2: The expected squared error of the mean over 1/5.4 of a footprint squared.
        flags: `Quality` bits.
        spikes: The measurements that were down-weighted.
        known: The cells that have a value, if not all that were observed do.
        guided_k: The part of ``tb_k`` that came from guides.
        gains: An image for each guide: how much of its detail ``tb_k`` holds.
    """

    tb_k: np.ndarray
    variance_k2: np.ndarray | None = None
    flags: np.ndarray | None = None
    spikes: np.ndarray | None = None
    known: np.ndarray | None = None
    inversion: Inversion | None = None
    guided_k: np.ndarray | None = None
    gains: np.ndarray | None = None
