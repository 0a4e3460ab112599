"""Which granules lie on one track of one spacecraft, and their channels laid end to end."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.ingest.cleaning.track import GROUND_SPEED_KM_S
from unswath.ingest.passes.model import Contents, concatenate
from unswath.ingest.passes.overlaps import Pairs, are_two_instruments
from unswath.ingest.passes.summary import PASS_GAP_MS
from unswath.swath import Swath

SPEED_KM_MS = GROUND_SPEED_KM_S / 1000

# How far from its expected place the next granule may start: a swath's width, or without times less
_TIMED_KM, _UNTIMED_KM = 1500.0, 200.0
_SAME_START_KM, _TOUCH_MS = 5.0, 6000
_MOST_RUNS = 4  # a channel may hold several horns' scans in turn, as AMSR2's 89 GHz does


class _Ends(NamedTuple):
    """A swath's first and last scan: their numbers, their middles, and their times or NaN."""

    scans: tuple[int, int]
    first_km: np.ndarray
    last_km: np.ndarray
    start_ms: float
    end_ms: float

    @classmethod
    def of(cls, swath: Swath) -> "_Ends":
        scans, places_km, times_ms = (int(swath.scan.min()), int(swath.scan.max())), [], []
        for scan in scans:
            own = swath.select(np.flatnonzero(swath.scan == scan))
            places_km.append(EARTH_RADIUS_KM * to_vectors(own.lon_deg, own.lat_deg).mean(axis=1))
            span = own.time_span or swath.time_span
            times_ms.append(float(span[0].astype("i8")) if span else np.nan)
        return cls(scans, places_km[0], places_km[1], times_ms[0], times_ms[1])

    @property
    def is_timed(self) -> bool:
        """One time for a whole file is only a date."""
        return self.end_ms > self.start_ms

    @property
    def rank(self) -> tuple[float, ...]:
        return np.nan_to_num(self.start_ms), *self.first_km, *self.last_km


def find_tracks(granules: Sequence[Contents], sharing: Pairs) -> list[list[int]]:
    """The numbers of each track's granules. The closest are linked first."""
    filled = [{n: s for n, s in sorted(each.swaths.items()) if len(s)} for each in granules]
    firsts = {number: next(iter(each.values())) for number, each in enumerate(filled) if each}
    if len(firsts) < 2:
        return [list(firsts)] if firsts else []
    ends = {number: _Ends.of(swath) for number, swath in firsts.items()}
    order = sorted(ends, key=lambda n: (ends[n].rank, float(firsts[n].tb_k.mean())))

    def clash(one: int, other: int) -> bool:
        """Whether they are of two spacecraft, or hold other values for the same stretch."""
        if are_two_instruments(firsts[one], firsts[other]):
            return True
        are_rivals = (one, other) not in sharing and bool(filled[one].keys() & filled[other].keys())
        return are_rivals and _coincide(ends[one], ends[other])

    links = [
        (0 if (one, other) in sharing else _miss(ends[one], ends[other]), one, other)
        for one, other in combinations(order, 2)
    ]
    tracks = {number: [number] for number in order}
    for miss, one, other in sorted(links, key=lambda link: link[0]):
        ours, theirs = tracks[one], tracks[other]
        if miss <= 1 and ours is not theirs and not any(clash(a, b) for a in ours for b in theirs):
            ours += theirs
            tracks |= dict.fromkeys(theirs, ours)
    return [sorted(tracks[n], key=order.index) for n in order if tracks[n][0] == n]


def _coincide(one: _Ends, other: _Ends) -> bool:
    if one.is_timed and other.is_timed:
        return min(one.end_ms, other.end_ms) - max(one.start_ms, other.start_ms) > _TOUCH_MS
    return _km(one.first_km, other.first_km) < _SAME_START_KM


def _miss(one: _Ends, later: _Ends) -> float:
    """How far one granule is from following the other or lying on it, over the most that may be."""
    if later.start_ms - one.end_ms > PASS_GAP_MS:
        return np.inf
    if one.is_timed and later.is_timed:
        known = (one.first_km, one.start_ms), (one.last_km, one.end_ms)
        place_km, time_ms = min(known, key=lambda each: abs(later.start_ms - each[1]))
        turn_rad = SPEED_KM_MS * abs(later.start_ms - time_ms) / EARTH_RADIUS_KM
        flown_km = 2 * EARTH_RADIUS_KM * abs(np.sin(turn_rad / 2))
        return abs(_km(place_km, later.first_km) - flown_km) / _TIMED_KM
    beside_km = max(_km(one.first_km, later.first_km), _km(one.last_km, later.last_km))
    ways_km = beside_km, _km(one.last_km, later.first_km), _km(later.last_km, one.first_km)
    return min(ways_km) / _UNTIMED_KM


def _km(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.linalg.norm(one - other))


def end_to_end(pieces: Sequence[Swath]) -> Swath:
    """One channel of a track, numbered and ordered as if it had come in one file."""
    dropped = dict(sum((Counter(each.dropped) for each in pieces), Counter()))
    filled = [each for each in pieces if len(each)] or [pieces[0]]
    if len(filled) == 1:
        return replace(filled[0], dropped=dropped, notes=(), marks=())
    ends = [_Ends.of(each) for each in filled]
    order, longest = _in_order(ends), max(ends, key=lambda each: each.scans[1] - each.scans[0])
    period_ms = (longest.end_ms - longest.start_ms) / max(longest.scans[1] - longest.scans[0], 1)
    shifts = {order[0]: 0}
    for before, number in pairwise(order):
        step, gap_ms = 1, ends[number].start_ms - ends[before].end_ms
        if period_ms > 0 and np.isfinite(gap_ms):
            step = round(gap_ms / period_ms) or int(gap_ms > 0)
        shift = shifts[before] + ends[before].scans[1] + step - ends[number].scans[0]
        shifts[number] = shift - shift % 2 * filled[number].to_and_fro  # odd scans sweep back
    whole = concatenate([replace(filled[n], scan=filled[n].scan + shifts[n]) for n in order])
    runs = np.concatenate([_runs(filled[n].scan) for n in order])
    whole = whole.select(np.lexsort((whole.scan, runs)))
    return replace(whole, dropped=dropped, notes=(), marks=())


def _in_order(ends: Sequence[_Ends]) -> list[int]:
    """By time, or else from the piece that follows no other, each time to the nearest start."""
    left = sorted(range(len(ends)), key=lambda n: ends[n].rank)
    if all(each.is_timed for each in ends):
        return left

    def gap_km(before: int, number: int) -> float:
        return _km(ends[before].last_km, ends[number].first_km) if before != number else np.inf

    order = [max(left, key=lambda n: min(gap_km(before, n) for before in left))]
    while left := [n for n in left if n != order[-1]]:
        order.append(min(left, key=lambda n: gap_km(order[-1], n)))
    return order


def _runs(scan: np.ndarray) -> np.ndarray:
    runs = np.cumsum(np.diff(scan, prepend=scan[0]) < 0)
    return runs * (runs[-1] < _MOST_RUNS)
