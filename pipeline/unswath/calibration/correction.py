"""From crossings to the correction that they justify, and from a correction to a better swath."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.calibration.axes import find_axes
from unswath.calibration.crossings import Crossings
from unswath.calibration.fit import fit_crossings
from unswath.calibration.jitter import estimate_jitter_km
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_lonlat, to_vectors
from unswath.swath import Correction, Swath

# A fit that nobody asked for may not take an image far from the provider's own.
MOST_UNASKED_KM = 12.0

# The shoreline's own bias, and a real antenna's departure from a Gaussian, do not average out.
_ERROR_FLOOR = np.array([0.15, 0.15, 0.01, 0.01])
_MOST_POINTING_ERROR_FOOTPRINTS, _MOST_WIDTH_ERROR = 0.06, 0.06
_MOST_POINTING_FOOTPRINTS, _MOST_WIDTH_FACTOR = 1.5, 1.8
_STEPS, _STEPS_FROM_AFAR = 8, 24
# The factor on the widths from which a second fit starts, and the least that it must end with
_WIDE_START, _LEAST_WIDE = 1.7, 1.3


class Finding(NamedTuple):
    """A correction and the patches behind it. With none, ``cause`` says why it is nil."""

    correction: Correction
    patches: int
    cause: str = ""
    held_back_km: float = 0.0


def judge(crossings: Crossings | None, fixed_footprint: bool) -> Finding:
    """Apply only what the data determine, and shrink that toward the stated figures."""
    if crossings is None:
        return Finding(Correction(), 0, "its scan lines cross no coast that shows")
    near = _judge_from(crossings, fixed_footprint, 1.0, _STEPS)
    if fixed_footprint or (not near.cause and max(_width_errors(near)) < _MOST_WIDTH_ERROR):
        return near
    # Under footprints that are far too narrow and misplaced, no coast looks clear enough to pull
    # the fit its way. Wide ones reach it. They count only if the data keep them wide.
    wide = _judge_from(crossings, fixed_footprint, _WIDE_START, _STEPS_FROM_AFAR)
    is_wide = wide.correction.major_factor * wide.correction.minor_factor > _LEAST_WIDE**2
    return wide if is_wide and min(_width_errors(wide)) < _MOST_WIDTH_ERROR else near


def _width_errors(finding: Finding) -> tuple[float, float]:
    return finding.correction.major_error, finding.correction.minor_error


def _judge_from(crossings: Crossings, fixed_footprint: bool, factor: float, steps: int) -> Finding:
    """One fit, which starts from ``factor`` times the stated widths."""
    crossings = crossings._replace(sigma_km=factor * crossings.sigma_km)
    fit = fit_crossings(crossings, np.array([True, True, *[not fixed_footprint] * 2]), steps)
    errors = np.hypot(fit.errors, _ERROR_FLOOR)
    pointing = np.array([True, True, False, False])
    largest = np.where(
        pointing, _MOST_POINTING_FOOTPRINTS * fit.footprint_km, np.log(_MOST_WIDTH_FACTOR)
    )
    tolerated_km = max(_MOST_POINTING_ERROR_FOOTPRINTS * fit.footprint_km, 0.5)
    known = errors < np.where(pointing, tolerated_km, _MOST_WIDTH_ERROR)
    if not (fit.sees_coasts and known[:2].any() and (np.abs(fit.parameters) < largest).all()):
        return Finding(Correction(), 0, "too few coasts show clearly")
    shrunk = known * fit.parameters**3 / (fit.parameters**2 + errors**2)
    errors[2:] *= not fixed_footprint
    jitter_km = estimate_jitter_km(crossings, fit)
    # Rounded, so that a sensor file holds exactly what was applied.
    figures = np.round([*shrunk[:2], *factor * np.exp(shrunk[2:]), jitter_km, *errors], 3) + 0.0
    return Finding(Correction(*figures.tolist()), int(fit.clear.sum()))


def with_limited_shift(finding: Finding) -> Finding:
    """Moves no position further than `MOST_UNASKED_KM`. What is left counts as an error."""
    correction = finding.correction
    shift_km = math.hypot(correction.look_km, correction.scan_km)
    if shift_km <= MOST_UNASKED_KM:
        return finding
    share = MOST_UNASKED_KM / shift_km
    correction = correction._replace(
        look_km=round(share * correction.look_km, 3),
        scan_km=round(share * correction.scan_km, 3),
        look_error_km=math.hypot(correction.look_error_km, (1 - share) * correction.look_km),
        scan_error_km=math.hypot(correction.scan_error_km, (1 - share) * correction.scan_km),
    )
    return finding._replace(correction=correction, held_back_km=shift_km - MOST_UNASKED_KM)


def correct(swath: Swath) -> Swath:
    """The swath at the positions and widths that its own ``correction`` gives."""
    if (correction := swath.correction) is None or correction == Correction():
        return swath
    if (correction.look_km or correction.scan_km) and (axes := find_axes(swath)) is not None:
        step = correction.look_km * axes.look + correction.scan_km * axes.scan
        moved = to_vectors(swath.lon_deg, swath.lat_deg) + step / EARTH_RADIUS_KM
        lon_deg, lat_deg = to_lonlat(moved)
        swath = replace(swath, lon_deg=lon_deg, lat_deg=lat_deg)
    return swath.with_widths(
        swath.major_km * correction.major_factor, swath.minor_km * correction.minor_factor
    )
