"""Measurements that two granules share count once. The better granule keeps them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cmp_to_key
from typing import Any

import numpy as np

from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.ingest.cleaning.repeats import SAME_TIME_MS, fingerprints, repeats_of, without
from unswath.ingest.passes.model import Contents
from unswath.ingest.passes.summary import Span, covers
from unswath.swath import Swath

# GPM's V07A and CSU's V01R00, SMAP's R18290_001, JPSS's time of creation, and AMSR2's 2220220
_VERSION = re.compile(r"[._-]([Vv]\d[\dA-Za-z]*|R\d{5}_\d{3}|c\d{14,}|\d{7}(?=\.h5))(?![^._-])")
_REAL_TIME = re.compile(r"(?<![a-z])(rt-h5|rt-nc|nrt|real.?time)(?![a-z])", re.IGNORECASE)

# Two processings place and time a measurement a little differently.
_NEAR_STEPS, _NEAR_S, _NEAR_DEG, _SAME_PLACE_KM = 0.7, 0.7, 10.0, 0.01
_TIME_WEIGHT_KM_S = 7.0  # how much a second counts beside a kilometre, in finding a twin
_MOST_OFFSET_K = 5.0  # between two calibrations
_MOST_SCATTER_NEDT = 0.5  # two measurements of one scene, each with its own noise, give 0.95
_LEAST_SIZE = 0.9  # of an older version's measurements, or the newer is only a cut-out of it
_SAMPLE = 4096

Pairs = set[tuple[int, int]]


def without_overlaps(granules: Sequence[Contents]) -> tuple[list[Contents], Pairs]:
    """Each less what a better one holds; and the pairs that shared any, both ways round."""
    kept, pairs = [dict(each.swaths) for each in granules], set()
    replaced: dict[int, str] = {}
    for name in {name for each in kept for name in each}:
        for loser, winner in _rivals(granules, name):
            swath, better = kept[loser].get(name), kept[winner].get(name)
            if not (swath and better) or (settled := _settled(swath, better)) is None:
                continue
            pairs |= {(loser, winner), (winner, loser)}
            # What a user has masked must not come back from an unmasked copy among siblings.
            is_copy = name in granules[winner].asked and name not in granules[loser].asked
            if isinstance(settled, str):
                del kept[loser][name]
                replaced[loser] = settled
                kept[winner][name] = replace(better, notes=(*better.notes, settled))
            elif is_copy:
                del kept[loser][name]
            else:
                kept[loser][name] = settled
    left = [
        e._replace(swaths=kept[n], replaced=replaced.get(n, "")) for n, e in enumerate(granules)
    ]
    return left, pairs


def _rivals(granules: Sequence[Contents], name: str) -> Iterator[tuple[int, int]]:
    """Each granule that has a channel, with each better one that may share some of it."""
    swaths = {n: each.swaths[name] for n, each in enumerate(granules) if each.swaths.get(name)}
    if len(swaths) < 2:
        return
    places = cache(lambda n: _sorted_places(swaths[n]))
    ranked = sorted(_ranked(swaths), key=lambda n: name not in granules[n].asked)
    for place, loser in enumerate(ranked):
        for winner in ranked[:place]:
            are_timed = swaths[loser].time_span and swaths[winner].time_span
            if are_timed or _meet(places(loser), places(winner)):
                yield loser, winner


def _settled(swath: Swath, better: Swath) -> Swath | str | None:
    """None if they share nothing. Else what is left of ``swath``, or a note that it is replaced."""
    span, its_span = _span_ms(swath), _span_ms(better)
    is_one_craft = bool(span and its_span and swath.platform and swath.platform == better.platform)
    if are_two_instruments(swath, better):
        return None
    is_older = _compare(swath, better) < 0
    is_replaced = is_older and len(better) >= _LEAST_SIZE * len(swath)
    is_replaced &= covers(its_span, span) if span and its_span else True
    note = f"{_file_name(swath)} is left out: {_file_name(better)} is a newer version of it."
    if is_replaced and is_one_craft:
        return note

    ours, theirs = _during(swath, its_span), _during(better, span)
    if not (ours.size and theirs.size):
        return None
    some, others = swath.select(ours), better.select(theirs)
    is_same = repeats_of(some, others)
    is_near = np.zeros_like(is_same)
    if not is_same.all():
        is_near = _near_repeats(some, others, is_one_craft, is_older) & ~is_same
    shared = np.zeros(len(swath), bool)
    shared[ours] = is_same | is_near
    if not shared.any():
        return None
    if is_replaced and shared.mean() >= _LEAST_SIZE:
        return note
    note = f"It shares measurements with {_file_name(better)}, whose values are used."
    return replace(without(swath, shared), notes=swath.notes + (note,) * int(is_near.any()))


def are_two_instruments(one: Swath, other: Swath) -> bool:
    names = (one.sensor, other.sensor), (one.platform, other.platform)
    return any(ours and theirs and ours != theirs for ours, theirs in names)


def _near_repeats(swath: Swath, better: Swath, is_one_craft: bool, is_older: bool) -> np.ndarray:
    """Those in the same place at the same time, if their values agree as one measurement's do.

    One spacecraft is in one place at a time, so there the values need not agree.
    """
    none = np.zeros(len(swath), bool)
    span, its_span = _span_ms(swath), _span_ms(better)
    if span and its_span and max(span[0] - its_span[1], its_span[0] - span[1]) > 1000 * _NEAR_S:
        return none
    from scipy.spatial import KDTree

    start_ms = span[0] if span and its_span else None
    ours, tree = _events_km(swath, start_ms), KDTree(_events_km(better, start_ms))
    limit_km = _SAME_PLACE_KM
    if start_ms is not None and len(better) > 1:
        steps_km = tree.query(tree.data[:: len(better) // _SAMPLE + 1], [2])[0]
        limit_km = max(_NEAR_STEPS * float(np.median(steps_km)), limit_km)
    apart_km, twin = tree.query(ours, distance_upper_bound=limit_km)
    twin[np.isinf(apart_km)] = 0
    turn_deg = np.abs((swath.azimuth_deg - better.azimuth_deg[twin] + 90) % 180 - 90)
    is_near = np.isfinite(apart_km) & (turn_deg < _NEAR_DEG)
    is_near &= np.abs(ours[:, 3] - tree.data[twin, 3]) <= _TIME_WEIGHT_KM_S * _NEAR_S
    if is_one_craft or not is_near.any():
        return is_near
    gaps_k = (swath.tb_k - better.tb_k[twin])[is_near]
    offset_k = np.median(gaps_k)
    is_alike = np.median(np.abs(gaps_k - offset_k)) <= _MOST_SCATTER_NEDT * np.median(swath.nedt_k)
    is_alike |= is_older and np.median(apart_km[is_near]) <= _SAME_PLACE_KM
    return is_near if is_alike and abs(offset_k) <= _MOST_OFFSET_K else none


def _events_km(swath: Swath, start_ms: float | None) -> np.ndarray:
    """Positions, and time as the distance that the spacecraft covers in it."""
    flown_km = np.zeros(len(swath))
    if start_ms is not None and swath.time is not None:
        flown_km = (swath.time.astype("i8") - float(start_ms)) * _TIME_WEIGHT_KM_S / 1000
    return np.vstack([EARTH_RADIUS_KM * to_vectors(swath.lon_deg, swath.lat_deg), flown_km]).T


def _span_ms(swath: Swath) -> Span | None:
    span = swath.time_span
    return span and (int(span[0].astype("i8")), int(span[1].astype("i8")))


def _during(swath: Swath, span_ms: Span | None) -> np.ndarray:
    if span_ms is None or swath.time is None:
        return np.arange(len(swath))
    time_ms = swath.time.astype("i8")
    inside = (time_ms >= span_ms[0] - SAME_TIME_MS) & (time_ms <= span_ms[1] + SAME_TIME_MS)
    return np.flatnonzero(inside | np.isnat(swath.time))


def _sorted_places(swath: Swath) -> np.ndarray:
    return np.sort(fingerprints(swath.lon_deg, swath.lat_deg))


def _meet(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two sorted lists of hashes share any, by the smallest few: a fair sample."""
    fewer, more = sorted((one, other), key=len)
    some = fewer[: 8 * _SAMPLE]
    return bool((more[np.searchsorted(more, some).clip(max=more.size - 1)] == some).any())


def _ranked(swaths: dict[int, Swath]) -> list[int]:
    """The best first: the newest, then the largest. The order in which they came plays no part."""

    def facts(number: int) -> tuple[Any, ...]:
        swath = swaths[number]
        return -len(swath), _span_ms(swath) or (0, 0), swath.source, float(swath.tb_k.mean())

    def newest_first(one: int, other: int) -> int:
        return _compare(swaths[other], swaths[one])

    return sorted(sorted(swaths, key=facts), key=cmp_to_key(newest_first))


def _compare(one: Swath, other: Swath) -> int:
    """Below 0 if the first is the older. Only what both state counts."""
    both = [pair for pair in zip(_edition(one), _edition(other), strict=True) if all(pair)]
    ours, theirs = ([_order(pair[side]) for pair in both] for side in (0, 1))
    return (ours > theirs) - (ours < theirs)


def _edition(swath: Swath) -> tuple[str, ...]:
    """The stated version, that in the file's name, whether it is final, and when it was made."""
    name, (stated, created) = _file_name(swath), swath.version
    is_final = not _REAL_TIME.search(f"{name} {stated}")
    return stated, ["", *_VERSION.findall(name)][-1], str(int(is_final)), created


def _file_name(swath: Swath) -> str:
    return re.split(r"[/\\]", swath.source)[-1]


def _order(version: str) -> list[tuple[int, str]]:
    """So that V10A comes after V09B."""
    return [(int(n), rest) for n, rest in re.findall(r"(\d+)([a-z]*)", version.lower())]
