"""Whether the spacecraft moved north, from its latitude or from any part of its scans.

A scan is part of a circle on the ground. A conical one's axis is the point under the spacecraft.
A cross-track one is a great circle, whose axis is the direction of flight. Neither depends on which
part of the scan is left. Points are unit vectors, with x, y and z on the first axis.
"""

from typing import NamedTuple

import numpy as np

from unswath.geometry.ellipsoid import along_ground, length
from unswath.geometry.sphere import EARTH_RADIUS_KM
from unswath.ingest.cleaning.astray import MAX_LINE
from unswath.ingest.cleaning.scanlines import (
    CONICAL_RADIUS_KM,
    MIN_COSINE_OF_TURN,
    moving_north,
    typical,
)
from unswath.ingest.cleaning.track import middle

NO_DIRECTION = (
    "The input does not show whether the spacecraft moved north or south. Give whole scans in "
    "their order, or the spacecraft's latitude, and for several satellites a platform column."
)

_GAP_S = 60.0  # a longer silence may hide a turn of the orbit
_OWN_CURVE_KM = 500.0  # a shorter piece of a scan takes the curvature of the longest
_NEXT_AXIS_KM, _NEXT_SCAN_KM = 200.0, 1500.0  # the most from one scan to the next
_MOST_BETWEEN = 6  # scans of other satellites between two of one
_HEADING_SCANS = 10
_LONGEST_PERIOD_S = 10.0
_WIDER = 1.08  # the outermost step over the mean one, which rounding alone does not reach
# A conical footprint leads or trails the spacecraft by up to 9 degrees of orbit, so the two may
# move opposite ways where the footprint climbs by less than this share of its step.
_CLEAR_CLIMB = 0.2
# How far a direction carries to measurements that show none, and the share that may be further
_REACH_S, _REACH_KM, _UNTIMED_REACH_KM, _MOST_UNKNOWN = 150.0, 2500.0, 500.0, 0.002


class Track(NamedTuple):
    """Valid measurements in the order of their scans. ``seconds`` is NaN where unknown."""

    points: np.ndarray
    scan: np.ndarray
    seconds: np.ndarray

    def at(self, index: np.ndarray) -> "Track":
        return Track(self.points[:, index], self.scan[index], self.seconds[index])

    @property
    def is_timed(self) -> bool:
        """One time for a whole file is only a date."""
        return bool(np.fmax.reduce(self.seconds) > np.fmin.reduce(self.seconds))


def by_spacecraft(track: Track, lat_deg: np.ndarray) -> np.ndarray:
    """For each measurement 1 if north, -1 if south, or 0 if its spacecraft's latitude is silent."""
    north = np.zeros(lat_deg.size, np.int8)
    known = np.flatnonzero((np.abs(lat_deg) <= 90) & (lat_deg != 0))
    starts = np.flatnonzero(np.diff(track.scan[known], prepend=-1))
    if starts.size < 2:
        return north
    firsts = known[starts]
    rise_deg = np.diff(lat_deg[firsts])
    # The rows of two satellites in turn zigzag, from scan to scan or within one.
    within_deg = np.maximum.reduceat(lat_deg[known], starts)
    within_deg -= np.minimum.reduceat(lat_deg[known], starts)
    zigzags = np.count_nonzero(rise_deg[1:] * rise_deg[:-1] < 0)
    if zigzags > 2 + starts.size / 10 or np.mean(within_deg > 1) > 0.01:
        return north
    breaks = np.abs(rise_deg) > np.diff(track.scan[firsts])
    breaks |= np.abs(np.diff(track.seconds[firsts])) > _GAP_S
    of_scan = np.zeros(track.scan.max() + 1, np.int8)
    for run in np.split(firsts, np.flatnonzero(breaks) + 1):
        if (rising := moving_north(lat_deg[run])) is not None:
            of_scan[track.scan[run]] = np.where(rising, 1, -1)
    return of_scan[track.scan]


def by_columns(points: np.ndarray, cross_track: bool) -> np.ndarray:
    """The same for each row of (3, scan, position), from how each position moves to the next."""
    steps = np.diff(points, axis=1)
    step = middle(length(steps))
    is_usual = (step > 0) & (step < 3 * typical(step))
    climb = np.divide(middle(steps[2]), step, out=np.full_like(step, np.nan), where=is_usual)
    climb = middle(np.stack([np.append(climb, np.nan), np.append(np.nan, climb)], axis=-1))
    if not cross_track and (np.abs(climb) < _CLEAR_CLIMB).any():
        climb[:] = np.nan
    return np.nan_to_num(np.sign(climb)).astype(np.int8)


def by_scans(track: Track, line: np.ndarray, cross_track: bool | None, sure: bool) -> np.ndarray:
    """The same for each measurement, from the axes of the lines.

    Args:
        track: The measurements.
        line: Each one's line, which never falls.
        cross_track: None if unknown.
        sure: The lines are known to be scans, and not positions laid along the track.
    """
    _, starts, counts = np.unique(line, return_index=True, return_counts=True)
    north = np.zeros(starts.size, np.int8)
    usable = np.flatnonzero((counts >= 3) & (counts < MAX_LINE))
    first, span = starts[usable], counts[usable] - 1
    start, half, end = (track.points[:, first + step] for step in (0, span // 2, span))
    # Of a scan that goes all round, or there and back, the first half will do.
    span = np.where(length(end - start) < length(half - start), span // 2, span)
    start, end = track.points[:, first].astype(float), track.points[:, first + span].astype(float)
    lines = track.at(first + span // 2)
    if usable.size < 2:
        return np.repeat(north, counts)

    is_conical, axes = _axes(start, lines.points.astype(float), end, cross_track)
    sure = sure or 0 < typical(np.diff(lines.seconds)) < _LONGEST_PERIOD_S
    if not (is_conical or sure):  # a straight line is a scan only if its steps widen
        ends = np.stack([first, first + span - 1])
        outer = length(track.points[:, ends + 1] - track.points[:, ends]).max(axis=0)
        if not typical(outer * span / np.maximum(length(end - start), 1e-9)) > _WIDER:
            return np.repeat(north, counts)
    for chain in _chains(lines, axes):
        place = np.arange(chain.size)
        behind, ahead = (
            chain[(place + step).clip(0, chain.size - 1)]
            for step in (-_HEADING_SCANS, _HEADING_SCANS)
        )
        if is_conical:
            climb = along_ground(axes[:, ahead] - axes[:, behind], axes[:, chain])[2]
        else:
            onward = lines.points[:, ahead] - lines.points[:, behind]
            climb = axes[2, chain] * (axes[:, chain] * onward).sum(axis=0)
        north[usable[chain]] = np.sign(climb)
    return np.repeat(north, counts)


def smooth_lines(points: np.ndarray) -> np.ndarray:
    """Line numbers for a flat list, which starts a new line wherever it turns or leaps."""
    steps = np.diff(points, axis=1)
    step = length(steps)
    is_smooth = (steps[:, 1:] * steps[:, :-1]).sum(0) > MIN_COSINE_OF_TURN * step[1:] * step[:-1]
    is_smooth &= (step[1:] < 2.5 * step[:-1]) & (step[:-1] < 2.5 * step[1:])
    joined = np.append(is_smooth, False) | np.append(False, is_smooth)
    return np.append(0, np.cumsum(~joined))[: points.shape[1]]


def completed(track: Track, north: np.ndarray) -> np.ndarray | None:
    """True for north. What shows no direction takes a neighbour's; None if too much has none."""
    known, unknown = np.flatnonzero(north), np.flatnonzero(north == 0)
    if known.size < north.size / 4:
        return None
    after = np.searchsorted(known, unknown)
    beside = known[np.stack([after - 1, after]).clip(0, known.size - 1)]
    apart_km = EARTH_RADIUS_KM * length(track.points[:, beside] - track.points[:, None, unknown])
    remoteness = apart_km / _UNTIMED_REACH_KM
    if unknown.size and track.is_timed:
        apart_s = np.abs(track.seconds[beside] - track.seconds[unknown])
        timed = np.maximum(apart_s / _REACH_S, apart_km / _REACH_KM)
        remoteness = np.where(np.isnan(timed), remoteness, timed)
    if np.count_nonzero(remoteness.min(axis=0) > 1) > _MOST_UNKNOWN * north.size:
        return None
    ascending = north > 0
    ascending[unknown] = ascending[np.choose(remoteness.argmin(axis=0), beside)]
    return ascending


def _axes(
    start: np.ndarray, inner: np.ndarray, end: np.ndarray, cross_track: bool | None
) -> tuple[bool, np.ndarray]:
    """Whether the lines through these points are conical, and their axes, NaN if unclear."""
    pole = _unit(np.cross(start, end, axis=0))
    if cross_track:
        return False, pole
    own = _unit(np.cross(inner - start, end - inner, axis=0))
    cosine = (own * inner).sum(axis=0)
    curvature = cosine / np.sqrt(np.maximum(1 - cosine**2, 1e-12))  # in Earth radii, signed
    chord_km = EARTH_RADIUS_KM * length(end - start)
    longest = curvature[chord_km >= np.percentile(chord_km, 75)]
    size, usual = typical(np.abs(longest)), typical(longest)
    error = 2 * typical(np.abs(np.abs(longest) - size)) / np.sqrt(longest.size)
    if size < EARTH_RADIUS_KM / CONICAL_RADIUS_KM[1]:
        is_too_short = cross_track is False and typical(chord_km) < _OWN_CURVE_KM
        return False, pole * np.nan if is_too_short else pole
    if not (error < 0.1 * size and size < EARTH_RADIUS_KM / CONICAL_RADIUS_KM[0]):
        return True, pole * np.nan
    centre = _unit(start + end)
    toward = np.minimum(abs(usual) / np.hypot(1, usual) / (centre * start).sum(axis=0), 1)
    borrowed = toward * centre + np.sign(usual) * np.sqrt(1 - toward**2) * pole
    if abs(usual) < 0.8 * size:  # they curve both ways, so each must speak for itself
        borrowed *= np.nan
    return True, np.where(chord_km > _OWN_CURVE_KM, own * np.sign(cosine), borrowed)


def _chains(lines: Track, axes: np.ndarray) -> list[np.ndarray]:
    """The lines of each pass. Each line follows the latest one that it can."""
    count = lines.scan.size
    leader = np.arange(count)
    for lag in range(min(_MOST_BETWEEN, count - 1), 0, -1):
        follows = ~(np.abs(lines.seconds[lag:] - lines.seconds[:-lag]) > _GAP_S)
        for vectors, limit_km in ((axes, _NEXT_AXIS_KM), (lines.points, _NEXT_SCAN_KM)):
            follows &= EARTH_RADIUS_KM * length(vectors[:, lag:] - vectors[:, :-lag]) < limit_km
        leader[lag:][follows] = np.flatnonzero(follows)
    while (leader != leader[leader]).any():
        leader = leader[leader]
    order = np.argsort(leader, kind="stable")
    chains = np.split(order, np.flatnonzero(np.diff(leader[order])) + 1)
    return [chain for chain in chains if chain.size >= min(max(count, 2), 4)]


def _unit(vectors: np.ndarray) -> np.ndarray:
    size = length(vectors)
    return vectors / np.where(size > 0, size, np.nan)
