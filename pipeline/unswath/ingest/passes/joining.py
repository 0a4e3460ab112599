"""From a batch of granules to its passes: the window, then overlaps, tracks, and cuts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.ingest.cleaning.marking import with_marks
from unswath.ingest.passes.model import Contents, Pass, into_horns
from unswath.ingest.passes.overlaps import without_overlaps
from unswath.ingest.passes.summary import (
    MARGIN_MS,
    PASS_GAP_MS,
    Batch,
    TimeWindow,
    cut_into_passes,
    spans_of,
)
from unswath.ingest.passes.tracks import SPEED_KM_MS, end_to_end, find_tracks
from unswath.swath import Swath

_LEAP_KM = 500.0  # from one scan to the next: where there are no times, it ends a pass
_STRAIGHT_SCANS, _STRAIGHT_SHARE = 10, 0.8
_LONGEST_SHORT_KM = 3000.0


class Joined(NamedTuple):
    """A batch's passes, and what is left to say of its granules.

    Attributes:
        sources: The channels that were asked for, granule by granule, with their notes.
        lacking: Each granule's `Contents`, without its swaths.
    """

    passes: list[Pass]
    sources: list[Swath]
    lacking: list[Contents]


def join(batch: Batch, granules: Sequence[Contents]) -> Joined:
    """``granules`` are those of the batch, in its order."""
    windows = list(batch.windows.values())
    granules, sharing = without_overlaps(granules)
    granules = [
        each._replace(swaths={name: _in_window(s, window) for name, s in each.swaths.items()})
        for each, window in zip(granules, windows, strict=True)
    ]
    tracks = [[granules[n] for n in track] for track in find_tracks(granules, sharing)]
    passes = [each for track in tracks for each in _passes(track, batch.continues)]
    sources = [swath.without_margin() for each in granules for swath in each.wanted]
    lacking = [each._replace(swaths={}) for each in granules]
    return Joined(passes, sorted(sources, key=lambda each: each.source), lacking)


def _passes(track: Sequence[Contents], continues: bool) -> Iterator[Pass]:
    names = dict.fromkeys(name for each in track for name in each.swaths)
    whole = {n: end_to_end([each.swaths[n] for each in track if n in each.swaths]) for n in names}
    wanted = [swath for each in track for swath in each.wanted if len(swath)]
    asked = tuple(dict.fromkeys(each.channel for each in wanted))
    starts = {s.source: (s.time_span or (np.datetime64("NaT"),))[0] for s in reversed(wanted)}
    sources = tuple(reversed(starts.items()))
    if not asked:
        return
    span = whole[asked[0]].time_span
    is_timed = bool(span and span[1] > span[0])
    cuts = cut_into_passes(spans_of(_clock_ms(whole[asked[0]], is_timed)))
    clocks_ms = {n: _clock_ms(each, is_timed) for n, each in whole.items() if len(cuts) > 1}
    for number, (window, joins) in enumerate(cuts):
        own = whole | {name: _within(whole[name], window, ms) for name, ms in clocks_ms.items()}
        yield Pass(into_horns(own.values()), asked, sources, joins if number else continues)


def _in_window(swath: Swath, window: TimeWindow) -> Swath:
    """With its share of what was dropped or noted."""
    if window == TimeWindow() or swath.time_span is None:
        return swath
    marks = tuple(
        each if each.time is None else each.select(window.holds(each.time.astype("i8")))
        for each in swath.marks
    )
    return with_marks(_within(swath, window, _clock_ms(swath, True)), marks)


def _within(swath: Swath, window: TimeWindow, clock_ms: np.ndarray) -> Swath:
    kept = window.holds(clock_ms, MARGIN_MS)
    swath, in_margin = swath.select(kept), ~window.holds(clock_ms[kept])
    if swath.in_margin is not None:
        in_margin |= swath.in_margin
    return replace(swath, in_margin=in_margin if in_margin.any() else None)


def _clock_ms(swath: Swath, is_timed: bool) -> np.ndarray:
    """Each measurement's time, that of its neighbours, or else the time that its track takes."""
    if not (is_timed and swath.time is not None and swath.time_span):
        return _flown_ms(swath)
    time_ms, unknown = swath.time.astype("i8"), np.isnat(swath.time)
    if unknown.any():
        scans, first = np.unique(swath.scan[~unknown], return_index=True)
        time_ms[unknown] = np.interp(swath.scan[unknown], scans, time_ms[~unknown][first])
    return time_ms


def _flown_ms(swath: Swath) -> np.ndarray:
    """All 0 if the scans form no track, as in a shuffled list."""
    scans, first, line, counts = np.unique(swath.scan, True, True, True)
    if scans.size <= _STRAIGHT_SCANS:
        return np.zeros(len(swath), "i8")
    middle = np.minimum(first + counts // 2, len(swath) - 1)
    points_km = EARTH_RADIUS_KM * to_vectors(swath.lon_deg[middle], swath.lat_deg[middle])
    steps_km = np.linalg.norm(np.diff(points_km), axis=0)
    step_km = float(np.median(steps_km))
    chords_km = points_km[:, _STRAIGHT_SCANS:] - points_km[:, :-_STRAIGHT_SCANS]
    if np.median(np.linalg.norm(chords_km, axis=0)) < _STRAIGHT_SHARE * _STRAIGHT_SCANS * step_km:
        return np.zeros(len(swath), "i8")
    # The middle of a scan with gaps lies to one side, so only a leap that stays counts.
    is_whole = counts >= np.median(counts)
    leaps = (steps_km > _LEAP_KM) & (is_whole[1:] & is_whole[:-1] | (steps_km > _LONGEST_SHORT_KM))
    steps_ms = np.diff(scans) * step_km / SPEED_KM_MS + 2 * PASS_GAP_MS * leaps
    return np.append(0, np.cumsum(steps_ms)).astype("i8")[line]
