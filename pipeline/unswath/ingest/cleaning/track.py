"""Scans that no spacecraft could have made, told from those beside a real gap in the data.

Scans that follow each other at the usual pace form a run. The longest run is believed. From it the
track is followed both ways, and each further run is believed if it lies on that track, or if it
can be a pass of its own. Points are Earth-fixed, in km, with the shape (3, scan, position).
"""

from dataclasses import dataclass

import numpy as np

from unswath.geometry.ellipsoid import length
from unswath.geometry.sphere import EARTH_RADIUS_KM

GROUND_SPEED_KM_S = 6.7
MIN_SCANS = 5  # fewer show no track
# A run with fewer scans than this is not taken for a pass of its own without other evidence.
PASS_SCANS = 30

_SAMPLED_POSITIONS = 12
_HEADING_SCANS = 8
ROUNDING_KM = 4.0
# The Earth's turning bends a ground track off a great circle by up to this share of its length.
_BEND = 0.15
_HOP_SCANS = 10  # how many scans may be missing before a lone one, with no times to show it
_LONE_KM = 3000.0  # and how far off one may be if it has no lone neighbour
_LOOK_AHEAD_RUNS = 200


@dataclass(frozen=True, eq=False)
class _Scans:
    """The scans that have positions, with their row in the file and their time, NaN if unknown."""

    points_km: np.ndarray
    row: np.ndarray
    seconds: np.ndarray
    pace_km: float
    period_s: float

    def offsets_km(self, trail: list[int], scans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far some scans lie ahead of a trail's end, and how far to the side of its line."""
        start, end = (self.points_km[:, [trail[i]]].astype(float) for i in (0, -1))
        pole = np.cross(start, end, axis=0)
        pole /= np.maximum(length(pole), 1e-9)
        ahead = np.cross(pole, end / length(end), axis=0)
        points = self.points_km[:, scans] / length(self.points_km[:, scans])
        along = np.arctan2((points * ahead).sum(axis=0), (points * end).sum(axis=0) / length(end))
        aside = np.arcsin(np.minimum(np.abs((points * pole).sum(axis=0)), 1))
        return EARTH_RADIUS_KM * middle(along), EARTH_RADIUS_KM * middle(aside)


@dataclass(frozen=True)
class _Leap:
    """The way from the believed scans to the next run.

    Attributes:
        is_hop: It is a few scans straight ahead.
        is_too_soon: It is too far for the time that passed.
        is_timed_gap: The times show a gap, and one long enough.
        fits_between: If the track resumes beyond the run, whether the run lies on the way there.
    """

    along_km: float
    on_line: bool
    is_hop: bool
    is_too_soon: bool
    is_timed_gap: bool
    fits_between: bool | None


def astray_scans(points_km: np.ndarray, seconds: np.ndarray | None) -> np.ndarray:
    """A mask of the scans that slide or leap off the track. NaN marks what is unknown."""
    astray = np.zeros(points_km.shape[1], bool)
    points_km = points_km[:, :, :: max(points_km.shape[2] // _SAMPLED_POSITIONS, 1)]
    row = np.flatnonzero(np.isfinite(points_km[0]).any(axis=1))
    if row.size < MIN_SCANS:
        return astray
    points_km = points_km[:, row]
    pace_km, steady = _steady_steps(points_km, np.diff(row))
    runs = np.split(np.arange(row.size), np.flatnonzero(~steady) + 1)
    first = int(np.argmax([run.size for run in runs]))
    if len(runs) == 1 or runs[first].size < MIN_SCANS:
        return astray
    seconds = np.full(row.size, np.nan) if seconds is None else seconds[row]
    periods_s = np.abs(np.diff(seconds[runs[first]]) / np.diff(row[runs[first]]))
    scans = _Scans(points_km, row, seconds, pace_km, float(middle(periods_s)))
    for onward in (runs[first:], [run[::-1] for run in runs[first::-1]]):
        for run in _unbelieved(scans, onward):
            astray[row[run]] = True
    return astray


def _steady_steps(points_km: np.ndarray, rows: np.ndarray) -> tuple[float, np.ndarray]:
    """The distance from one scan to the next, and which steps are as the others are."""
    steps_km = np.diff(points_km, axis=1) / rows[:, None].astype(np.float32)
    step_km = middle(length(steps_km))
    # Two feed horns' scans may alternate, with long and short steps between them.
    longer_km = np.fmax(step_km[1:], step_km[:-1])
    if not (longer_km > 0).any():
        return 0.0, np.ones(rows.size, bool)
    pace_km = float(np.percentile(longer_km[longer_km > 0], 30))
    unsteady = (step_km > 1.7 * pace_km + ROUNDING_KM) | (rows > 3)
    if np.mean(step_km == 0) < 0.25:
        unsteady |= step_km == 0
    # A scan keeps its angle to the track, so a chord of it shows a sideways slide.
    widest = int(np.nan_to_num(middle(length(points_km - points_km[:, :, :1]).T)).argmax())
    chord = points_km[:, 1:, widest] - points_km[:, 1:, 0]
    chord /= np.maximum(length(chord), 1e-9)
    sideways_km = np.abs((steps_km[:, :, [0, widest]].mean(axis=2) * chord).sum(axis=0))
    unsteady |= np.abs(sideways_km - middle(sideways_km)) > pace_km / 2 + ROUNDING_KM
    return pace_km, ~unsteady


def _unbelieved(scans: _Scans, runs: list[np.ndarray]) -> list[np.ndarray]:
    """Those of the runs after the first that do not continue it."""
    trail = list(runs[0][-_HEADING_SCANS:])
    starts = np.array([run[0] for run in runs])
    lone = [run.size == 1 for run in runs] + [False]
    doubted = []
    for number, run in enumerate(runs[1:], 1):
        leap = _measure_leap(scans, trail, run, starts[number + 1 :][:_LOOK_AHEAD_RUNS])
        if np.isnan(leap.along_km) or leap.is_timed_gap:
            believed = True
        elif leap.fits_between is not None:
            believed = leap.fits_between or (leap.is_hop and run.size >= PASS_SCANS)
        elif leap.is_hop:
            believed = True
        elif run.size == 1:
            sliding = lone[number + 1] or lone[number - 1]
            believed = leap.on_line and 0 < leap.along_km < _LONE_KM
            believed = believed and not (leap.is_too_soon or sliding)
        else:
            believed = _may_be_a_pass(scans, run, runs[0].size, leap)
        if not believed:
            doubted.append(run)
        elif leap.is_hop:
            trail = [*trail, *run[-_HEADING_SCANS:]][-_HEADING_SCANS:]
        elif run.size > 1:
            trail = list(run[-_HEADING_SCANS:])
    return doubted


def _measure_leap(scans: _Scans, trail: list[int], run: np.ndarray, later: np.ndarray) -> _Leap:
    """From the end of the believed `trail` to `run`. `later` are the starts of the runs beyond."""
    pace_km, which = scans.pace_km, np.concatenate([run[[0, -1]], later])
    along_km, aside_km = scans.offsets_km(trail, which)
    on_line = ~(aside_km > _BEND * np.abs(along_km) + pace_km / 2 + ROUNDING_KM)
    by_rows_km = pace_km * np.abs(scans.row[which] - scans.row[trail[-1]])
    elapsed_s = abs(scans.seconds[run[0]] - scans.seconds[trail[-1]])
    by_time_km = pace_km * elapsed_s / (scans.period_s or np.nan)
    allowed_km = 2 * np.maximum(by_time_km, by_rows_km[0]) + ROUNDING_KM
    too_soon = bool(np.hypot(along_km[0], aside_km[0]) > allowed_km)
    ahead = bool(on_line[0] and along_km[0] > pace_km / 4)
    # A later run may be just where it would be had nothing happened.
    resumes = on_line & (np.abs(along_km - by_rows_km) < 0.25 * by_rows_km + pace_km)
    resumed_km = along_km[2:][resumes[2:]]
    fits = None
    if resumed_km.size:
        fits = ahead and bool(on_line[1] and along_km[1] < resumed_km[0] - pace_km / 4)
    return _Leap(
        along_km=along_km[0],
        on_line=on_line[0],
        is_hop=ahead and along_km[0] < _HOP_SCANS * by_rows_km[0] and not too_soon,
        is_too_soon=too_soon,
        is_timed_gap=by_time_km > 2 * by_rows_km[0] + pace_km and not too_soon,
        fits_between=fits,
    )


def _may_be_a_pass(scans: _Scans, run: np.ndarray, longest: int, leap: _Leap) -> bool:
    if 3 * run.size > longest or (leap.on_line and run.size >= PASS_SCANS):
        return True
    # Cutting orbits to a region leaves a few partial scans of each pass that clips it.
    partial = np.isnan(scans.points_km[0, run]).mean() > 0.3
    return not leap.is_too_soon and bool(leap.on_line or partial or run.size >= PASS_SCANS)


def middle(values: np.ndarray) -> np.ndarray:
    """The lower median along the last axis, of what is not NaN; NaN if all is."""
    known = np.isfinite(values).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(values), np.maximum(known - 1, 0) // 2, axis=-1)[..., 0]
