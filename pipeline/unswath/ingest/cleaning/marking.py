"""Where and when the measurements lie that are dropped, or that a note counts."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from unswath.swath import Marks, Swath, counted_note

UNTIMED = "have no readable time, and are kept without one."


class Places(NamedTuple):
    """Flat arrays in the input's order. Positions are to be trusted only where ``known``.

    ``scan`` is None where the order says nothing of the scans.
    """

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    time: np.ndarray | None
    ascending: np.ndarray | None
    scan: np.ndarray | None
    known: np.ndarray

    @classmethod
    def of(cls, swath: Swath, known: np.ndarray) -> "Places":
        return cls(swath.lon_deg, swath.lat_deg, swath.time, swath.ascending, swath.scan, known)

    def mark(self, label: str, which: np.ndarray, is_dropped: bool = True) -> tuple[Marks, ...]:
        """Marks for a mask, if it picks any. What lacks a place or a time takes a neighbour's."""
        index = np.flatnonzero(which)
        if not (index.size and self.known.any()):
            return ()
        at, time = _stand_ins(index, self.known, self.scan), None
        if self.time is not None:
            time = self.time[index]
            if np.isnat(time).any():
                time = self.time[_stand_ins(index, ~np.isnat(self.time), self.scan)]
        ascending = None if self.ascending is None else self.ascending[at]
        lon_deg, lat_deg = self.lon_deg[at], self.lat_deg[at]
        return (Marks(label, is_dropped, lon_deg, lat_deg, time, ascending),)


class Tally:
    """What one channel's blocks lose, and what is said of the rest."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._dropped: Counter[str] = Counter()
        self._noted: Counter[str] = Counter()
        self._marks: list[Marks] = []

    def drop(self, reason: str, which: np.ndarray, places: Places) -> None:
        self._dropped[reason] += int(np.count_nonzero(which))
        self._marks += places.mark(reason, which)

    def note(self, label: str, which: np.ndarray, places: Places) -> None:
        if count := int(np.count_nonzero(which)):
            self.notes.append(label)
            self._noted[label] += count
            self._marks += places.mark(label, which, is_dropped=False)

    def fields(self, kept: int) -> dict[str, Any]:
        """For the `Swath`. What is true of all its measurements is true in any product."""
        of_all = {label for label, count in self._noted.items() if count == kept}
        said = {label: counted_note(count, label) for label, count in self._noted.items()}
        said |= {label: f"All measurements {label}" for label in of_all}
        return {
            "dropped": dict(+self._dropped),
            "notes": tuple(said.get(note, note) for note in dict.fromkeys(self.notes)),
            "marks": tuple(each for each in self._marks if each.label not in of_all),
        }


def with_marks(swath: Swath, marks: tuple[Marks, ...]) -> Swath:
    """A part of a swath with its share of the marks, from which its drops are counted anew."""
    dropped: Counter[str] = Counter()
    for each in marks:
        dropped[each.label] += each.is_dropped * each.lon_deg.size
    return replace(swath, marks=marks, dropped=dict(+dropped))


def _stand_ins(index: np.ndarray, known: np.ndarray, scan: np.ndarray | None) -> np.ndarray:
    """Each itself if known; else the nearest known one in its scan, or in the nearest with any.

    >>> known = np.array([1, 1, 0, 1, 1, 1, 0, 0, 0], bool)
    >>> _stand_ins(np.array([0, 2, 7]), known, np.repeat([0, 1, 2], 3)).tolist()
    [0, 1, 4]
    """
    lacking = ~known[index]
    if not (lacking.any() and known.any()):
        return index
    wanted, good = index[lacking], np.flatnonzero(known)
    starts = np.zeros(1, int) if scan is None else np.append(0, np.flatnonzero(np.diff(scan)) + 1)
    firsts = np.searchsorted(good, np.append(starts, known.size))
    usable = np.flatnonzero(np.diff(firsts))
    own = np.searchsorted(starts, wanted, "right") - 1
    line = usable[_nearest(usable, own)]
    nearest = _nearest(good, wanted - starts[own] + starts[line])
    found = index.copy()
    found[lacking] = good[nearest.clip(firsts[line], firsts[line + 1] - 1)]
    return found


def _nearest(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, values)
