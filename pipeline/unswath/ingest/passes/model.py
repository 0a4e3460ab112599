"""What a granule brings, and the pass that granules make up."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.passes.summary import Summary
from unswath.swath import HORN_ARRAYS, Swath, are_same

_UNKNOWN = {
    "time": np.datetime64("NaT", "ms"),
    "incidence_deg": np.float32("nan"),
    "copies": np.int32(1),
    "fault_k": np.float32(0),
    "in_margin": np.False_,
}


class Contents(NamedTuple):
    """One granule's channels, with no siblings.

    Attributes:
        swaths: Those that were asked for, and those that can guide, screen or calibrate them.
        asked: The names that were asked for.
        lacking: Why any of those is absent or has no measurements.
        replaced: What to say if a newer version has taken its place.
    """

    swaths: dict[str, Swath]
    asked: tuple[str, ...]
    lacking: dict[str, UnswathError]
    replaced: str = ""

    @classmethod
    def of(cls, asked: Sequence[Swath]) -> "Contents":
        """A channel that was asked for replaces its copy among siblings, with its user's edits."""
        every = (*(sibling for each in asked for sibling in each.siblings), *asked)
        swaths = {each.channel: replace(each, siblings=()) for each in every}
        return cls(swaths, tuple(each.channel for each in asked), {})

    @property
    def summary(self) -> Summary | None:
        return Summary.of([*self.wanted, *self.swaths.values()])

    @property
    def wanted(self) -> list[Swath]:
        return [self.swaths[name] for name in self.asked if name in self.swaths]


def granules_of(swaths: Iterable[Swath]) -> list[Contents]:
    """The channels of one source make one granule."""
    granules: dict[tuple[str, int], list[Swath]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for swath in swaths:
        seen[swath.source, swath.channel] += 1
        granules.setdefault((swath.source, seen[swath.source, swath.channel]), []).append(swath)
    return [Contents.of(each) for each in granules.values()]


@dataclass(frozen=True)
class Horn:
    """Channels that are measured in the same places with the same footprint.

    They hold the very same arrays, but for their temperatures, noise and faults.
    """

    channels: tuple[Swath, ...]

    @property
    def places(self) -> Swath:
        return self.channels[0]

    def has_places_of(self, swath: Swath) -> bool:
        return all(are_same(getattr(self.places, n), getattr(swath, n)) for n in HORN_ARRAYS)

    def with_channel(self, swath: Swath) -> "Horn":
        shared = {name: getattr(self.places, name) for name in HORN_ARRAYS}
        return Horn((*self.channels, replace(swath, **shared)))


@dataclass(frozen=True)
class Pass:
    """At most two thirds of an orbit, so that it never crosses itself.

    A longer track is cut into several. Each of those has a margin of its neighbours' measurements,
    marked by `Swath.in_margin`, so that the cut does not show.

    Attributes:
        asked: The channels for the product. The others only help.
        sources: The names of its granules, each with the time at which it starts, if known.
        continues: It was cut from the end of the pass before it.
    """

    horns: tuple[Horn, ...]
    asked: tuple[str, ...]
    sources: tuple[tuple[str, np.datetime64], ...]
    continues: bool = False

    @property
    def channels(self) -> dict[str, Swath]:
        return {each.channel: each for horn in self.horns for each in horn.channels}

    def __sizeof__(self) -> int:
        """So that Dask brings tasks to a pass, and not the pass to them."""
        return sum(each.places.__sizeof__() + 8 * len(each.places) for each in self.horns)


def into_horns(swaths: Iterable[Swath]) -> tuple[Horn, ...]:
    horns: list[Horn] = []
    for swath in sorted(swaths, key=lambda each: each.channel):
        for number, horn in enumerate(horns):
            if horn.has_places_of(swath):
                horns[number] = horn.with_channel(swath)
                break
        else:
            horns.append(Horn((swath,)))
    return tuple(horns)


def concatenate(swaths: Sequence[Swath]) -> Swath:
    """The measurements of several swaths, with the first one's other fields."""
    if len(swaths) == 1:
        return swaths[0]
    joined: Mapping[str, Any] = {
        item.name: _joined(swaths, item.name)
        for item in fields(Swath)
        if any(isinstance(getattr(each, item.name), np.ndarray) for each in swaths)
    }
    return replace(swaths[0], **joined)


def _joined(swaths: Sequence[Swath], name: str) -> np.ndarray | None:
    parts = [(getattr(each, name), len(each)) for each in swaths]
    if name not in _UNKNOWN and any(part is None for part, _ in parts):
        return None
    return np.concatenate([np.full(n, _UNKNOWN[name]) if p is None else p for p, n in parts])
