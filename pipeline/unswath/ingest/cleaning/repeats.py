"""Measurements that arrive more than once, and would otherwise count double."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unswath.ingest.cleaning.marking import Places
from unswath.ingest.cleaning.screen import IMPOSSIBLE_POSITION
from unswath.swath import Swath

REPEATED = "repeated"
# Formats differ in whether they time the scan or the sample.
SAME_TIME_MS = 5000

_UNKNOWN_MS = np.iinfo(np.int64).min  # NaT
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def drop_repeats(swaths: Sequence[Swath]) -> list[Swath]:
    """Keep the first of each measurement that several swaths of one channel have in common.

    A repeat has the same position and temperature to single precision, and the same time where
    both are known. Counts are added to `Swath.dropped`, and an emptied swath stays in the list.
    """
    if len(swaths) < 2:
        return list(swaths)
    ends = np.cumsum([len(swath) for swath in swaths])
    masks = np.split(_copies(swaths) == 0, ends[:-1])
    return [without(swath, mask) for swath, mask in zip(swaths, masks, strict=True)]


def repeats_of(swath: Swath, earlier: Swath) -> np.ndarray:
    """A mask of the measurements that `drop_repeats` would take from the first swath."""
    is_copy = np.array_equal(_milliseconds(swath), _milliseconds(earlier))
    if is_copy and np.array_equal(_fingerprints(swath), _fingerprints(earlier)):
        return np.ones(len(swath), bool)
    return _copies([earlier, swath])[len(earlier) :] == 0


def drop_own_repeats(swath: Swath, astray: np.ndarray) -> Swath:
    """Keep the first of each measurement that one swath holds several times.

    A repeated scan is out of place, and so `astray` too. What is only astray is dropped as that.
    """
    copies = _copies([swath])
    if (astray & (copies > 1)).any():  # the first copy may be the one that is out of place
        keys = _fingerprints(swath)
        astray = astray & ~np.isin(keys, keys[~astray])
    if not copies.all():
        swath = without(replace(swath, copies=copies), copies == 0)
    return without(swath, astray[copies > 0], IMPOSSIBLE_POSITION) if astray.any() else swath


def without(swath: Swath, mask: np.ndarray, reason: str = REPEATED) -> Swath:
    if not (count := int(mask.sum())):
        return swath
    dropped = swath.dropped | {reason: swath.dropped.get(reason, 0) + count}
    known = np.ones_like(mask) if reason == REPEATED else ~mask
    marks = swath.marks + Places.of(swath, known).mark(reason, mask)
    return replace(swath.select(~mask), dropped=dropped, marks=marks)


def _copies(swaths: Sequence[Swath]) -> np.ndarray:
    """For the first of each measurement, how often it occurs; 0 for its repeats."""
    keys = np.concatenate([_fingerprints(swath) for swath in swaths])
    copies = np.ones(keys.size, np.int32)
    suspects = _shared(keys)
    if suspects.size == 0:
        return copies
    time_ms = np.concatenate([_milliseconds(swath) for swath in swaths])
    suspects = suspects[np.lexsort((time_ms[suspects], keys[suspects]))]
    keys, time_ms = keys[suspects], time_ms[suspects]
    same_time = (time_ms[:-1] == _UNKNOWN_MS) | (np.diff(time_ms) <= SAME_TIME_MS)
    starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]) | ~same_time))
    copies[suspects] = 0
    copies[np.minimum.reduceat(suspects, starts)] = np.diff(starts, append=suspects.size)
    return copies


def _shared(keys: np.ndarray) -> np.ndarray:
    """The indices of the keys that occur twice. There are seldom any, which a plain sort shows."""
    ordered = np.sort(keys)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(np.isin(keys, twice)) if twice.size else np.empty(0, np.intp)


def _fingerprints(swath: Swath) -> np.ndarray:
    return fingerprints(swath.lon_deg, swath.lat_deg, swath.tb_k)


def fingerprints(*arrays: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each measurement's values.

    In a day of orbits, the odds that any two collide, and one measurement is lost, are 1 in 10^6.
    """
    keys = np.zeros(len(arrays[0]), np.uint64)
    for values in arrays:
        keys ^= keys >> 32
        keys ^= values.astype(np.float32).view(np.uint32)
        keys *= _MIXER
    return keys


def _milliseconds(swath: Swath) -> np.ndarray:
    if swath.time is None:
        return np.full(len(swath), _UNKNOWN_MS)
    return swath.time.astype("datetime64[ms]").view(np.int64)
