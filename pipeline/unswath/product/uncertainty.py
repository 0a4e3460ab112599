"""From a solve's variance v to the product's ``tb_uncertainty``. Nothing else adjusts it.

    in each pass     p = R v + |grad x|^2 d^2
    in the product   sigma^2 = K mean(p) (1 - 0.15 (1 - 1/n)) + s^2 min(2/n, 1)

R is what a stated resolution leaves of the error, and K what the mean over a cell leaves. d is the
doubt about the pointing. n is the effective number of passes, and s^2 the variance among them.
"""

import math

import numpy as np

from unswath.swath import Correction

# The error is mostly detail finer than the footprint, so it averages out. These are the Gaussian
# width and the cell's side over which it does, in footprints, and the shares that are noise.
_BLUR_FOOTPRINTS, _BLUR_BROAD_SHARE = 0.57, 0.01
_CELL_FOOTPRINTS, _CELL_BROAD_SHARE = 0.42, 0.2
_SOLVED_CELL = 1 + (5.4 * _CELL_FOOTPRINTS) ** -2  # that which a `Solution`'s variance refers to
# Passes miss the same fine detail, so only this share of their error's variance averages out.
_INDEPENDENT_SHARE = 0.15
_LEVEL_SHARE = 0.14  # of the error's variance, that is broad enough to show between passes


def kept_by_resolution(width_footprints: float) -> float:
    """R, for a Gaussian of this half-power width."""
    fine = 1 / (1 + (width_footprints / _BLUR_FOOTPRINTS) ** 2)
    return fine * (fine + _BLUR_BROAD_SHARE * (1 - fine))


def detail_footprint_km(own_km: float, finest_guide_km: float) -> float:
    """The footprint for K. A channel misses detail at its own scale, and at its guide's."""
    return math.sqrt(own_km * finest_guide_km)


def kept_by_cell(height_footprints: np.ndarray, width_footprints: np.ndarray) -> np.ndarray:
    """K, for cells with these sides."""
    down, across = (1 + (e / _CELL_FOOTPRINTS) ** 2 for e in (height_footprints, width_footprints))
    fine = _SOLVED_CELL / np.sqrt(down * across)
    return fine + _CELL_BROAD_SHARE * np.maximum(1 - fine, 0)


def pointing_doubt_km(correction: Correction, has_jitter: bool) -> float:
    """d. Several scans see each place, so half of the jitter is left, unless v ``has_jitter``."""
    jitter_km = 0 if has_jitter else correction.jitter_km / 2
    return math.hypot(correction.look_error_km, correction.scan_error_km, jitter_km)


def of_pass_k2(
    variance_k2: np.ndarray,
    image_k: np.ndarray,
    reached: np.ndarray,
    doubt_cells: float,
    resolution_footprints: float | None,
) -> np.ndarray:
    """p, on the lattice."""
    if resolution_footprints:
        variance_k2 = variance_k2 * np.float32(kept_by_resolution(resolution_footprints))
    if not doubt_cells:
        return variance_k2
    steps_k2 = np.zeros_like(image_k)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        step_k2 = (image_k[here] - image_k[there]) ** 2 * (reached[here] & reached[there])
        steps_k2[here] += step_k2
        steps_k2[there] += step_k2
    return variance_k2 + steps_k2 * np.float32(doubt_cells**2 / 2)


def of_product_k(
    mean_k2: np.ndarray,
    sides_footprints: np.ndarray,
    per_count: np.ndarray | float,
    spread_k2: np.ndarray | float,
    noise_k: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """sigma from mean(p), 1/n and s^2; and where the passes differ by more than their errors."""
    kept_k2 = mean_k2 * kept_by_cell(*sides_footprints)
    variance_k2 = kept_k2 * (1 - _INDEPENDENT_SHARE * (1 - per_count))
    # The passes sample a changing scene, so their mean misses its mean by less as they add up.
    variance_k2 += spread_k2 * np.minimum(2 * per_count, 1)
    return np.sqrt(variance_k2), spread_k2 > noise_k[:, None, None] ** 2 + _LEVEL_SHARE * kept_k2
