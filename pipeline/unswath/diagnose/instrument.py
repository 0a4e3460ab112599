"""Whether the measurements agree with their stated footprint and noise.

A method's own residuals cannot tell: it makes a sharper or softer image and fits as well. So in
small patches each measurement is predicted from the others, for a scene with a power-law spectrum
of any strength and slope. The footprint and noise that make those residuals likeliest are the
estimates. The footprint sets where the measured spectrum bends down, and the noise its floor.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp

from unswath.diagnose.nearby import own_pass, points_km
from unswath.engine.planning.survey import spread_over
from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.geometry.sphere import east_and_north
from unswath.swath import Swath

FOOTPRINT_TOLERANCE = 1.15
NOISE_TOLERANCE = 1.3

_PATCHES, _PATCH_SIZE = 64, 56
_FOOTPRINT_RATIOS = 2 ** np.linspace(-1, 1, 11)
_NOISE_RATIOS = 2 ** np.linspace(-3, 3, 25)
_SLOPES = np.array([2.4, 3.2, 4.0])
_DETAIL_FOOTPRINTS = 2.0 ** np.arange(-3, 5)  # the scene is a sum of blobs of these sizes
_STRENGTHS = 2.0 ** np.arange(-6, 21)  # the scene's variance in a patch, over the stated noise's
_PATCH_EVIDENCE = 25.0  # log-likelihood past this counts ever less, so no one spike can decide
_DECISIVE_EVIDENCE = 8.0


class Estimate(NamedTuple):
    """The likeliest value over the stated one, and whether the stated one is clearly wrong."""

    ratio: float
    is_wrong: bool


class Instrument(NamedTuple):
    footprint: Estimate
    noise: Estimate


def check_instrument(swath: Swath) -> Instrument | None:
    """The estimates, or None if there are too few measurements for one patch."""
    if len(swath) < _PATCH_SIZE:
        return None
    points = points_km(swath)
    anchors = spread_over(np.arange(len(swath)), min(_PATCHES, len(swath) // _PATCH_SIZE))
    _, near = KDTree(points).query(points[anchors], min(4 * _PATCH_SIZE, len(swath)))
    evidence = np.zeros((_FOOTPRINT_RATIOS.size, _NOISE_RATIOS.size))
    for anchor, others in zip(anchors, near, strict=True):
        own = _log_likelihood(swath.select(own_pass(swath, anchor, others)[:_PATCH_SIZE]))
        evidence -= _PATCH_EVIDENCE * np.log1p((own.max() - own) / _PATCH_EVIDENCE)
    return Instrument(
        _estimate(_FOOTPRINT_RATIOS, evidence.max(axis=1), FOOTPRINT_TOLERANCE),
        _estimate(_NOISE_RATIOS, evidence.max(axis=0), NOISE_TOLERANCE),
    )


def _log_likelihood(patch: Swath) -> np.ndarray:
    """For each footprint ratio and noise ratio, with the scene's spectrum integrated out."""
    # Differences among the measurements, in units of their noise, do not depend on the mean level.
    inverse_k = 1 / patch.nedt_k.astype("f8")
    contrasts = np.linalg.qr(inverse_k[:, None], "complete").Q[:, 1:].T * inverse_k
    power, modes = np.linalg.eigh(contrasts @ _covariances(patch) @ contrasts.T)
    power = np.maximum(power / power.mean(axis=-1, keepdims=True), 0).astype("f4")
    seen = ((contrasts @ patch.tb_k @ modes) ** 2).astype("f4")
    variance = np.multiply.outer(_STRENGTHS.astype("f4"), power)
    variance = np.add.outer(_NOISE_RATIOS.astype("f4") ** 2, variance)
    each = -0.5 * (np.log(variance) + seen / variance).sum(axis=-1)
    return logsumexp(each, axis=(1, 3)).T


def _covariances(patch: Swath) -> np.ndarray:
    """Among noise-free measurements, with shape (footprint ratios, slopes, n, n)."""
    east, north = (
        axis / np.linalg.norm(axis, axis=0) for axis in east_and_north(patch.lon_deg, patch.lat_deg)
    )
    # On the plane at the first measurement, as complex numbers.
    plane = east[:, 0] + 1j * north[:, 0]
    place_km = points_km(patch) @ plane
    azimuth = np.radians(patch.azimuth_deg)
    look = plane @ (east * np.sin(azimuth) + north * np.cos(azimuth))
    long_km2 = (patch.major_km / FWHM_PER_SIGMA) ** 2
    wide_km2 = (patch.minor_km / FWHM_PER_SIGMA) ** 2
    # A covariance is a mean variance and a stretch; two footprints' and a blob's add up.
    mean_km2, stretch_km2 = (long_km2 + wide_km2) / 2, (long_km2 - wide_km2) / 2 * look**2
    pair_mean_km2, pair_stretch_km2 = (np.add.outer(v, v) for v in (mean_km2, stretch_km2))
    gap_km = np.subtract.outer(place_km, place_km)
    blob_km2 = np.median(pair_mean_km2) * _DETAIL_FOOTPRINTS[:, None, None] ** 2
    scale = _FOOTPRINT_RATIOS[:, None, None, None] ** 2
    total_km2 = scale * pair_mean_km2 + blob_km2
    determinant = total_km2**2 - scale**2 * np.abs(pair_stretch_km2) ** 2
    form = total_km2 * np.abs(gap_km) ** 2 - scale * (pair_stretch_km2.conj() * gap_km**2).real
    overlaps = np.exp(-form / determinant / 2) / np.sqrt(determinant)
    return np.einsum("sb,fbij->fsij", _DETAIL_FOOTPRINTS ** _SLOPES[:, None], overlaps)


def _estimate(ratios: np.ndarray, evidence: np.ndarray, tolerance: float) -> Estimate:
    logs = np.log(ratios)
    best = int(evidence.argmax())
    ratio = ratios[best]
    if 0 < best < ratios.size - 1:
        curve, slope, _ = np.polyfit(logs[best - 1 : best + 2], evidence[best - 1 : best + 2], 2)
        ratio = np.exp(-slope / (2 * curve))
    is_clear = evidence[best] - np.interp(0, logs, evidence) > _DECISIVE_EVIDENCE
    return Estimate(float(ratio), bool(is_clear and not 1 / tolerance <= ratio <= tolerance))
