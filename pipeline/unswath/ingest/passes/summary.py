"""The little that tells which passes a granule belongs to, and so which to read together."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unswath.swath import Swath

MINUTE_MS = 60_000
PASS_GAP_MS = 10 * MINUTE_MS  # a longer silence ends a pass
MARGIN_MS = 4 * MINUTE_MS  # 1,600 km of track, which is more than any halo

_LONGEST_PASS_MS = 64 * MINUTE_MS
_SHARED_SPAN = 0.9  # versions of a granule differ by a few scans at the ends

Span = tuple[float, float]


class Summary(NamedTuple):
    """``spans_ms`` are the stretches of Unix time in which it measured; none if it has no times."""

    sensor: str
    platform: str
    spans_ms: Sequence[Span]

    @classmethod
    def of(cls, swaths: Iterable[Swath]) -> "Summary | None":
        """From the first channel that has measurements, if any has."""
        if (swath := next(filter(len, swaths), None)) is None:
            return None
        time = np.empty(0, "M8[ms]") if swath.time is None else swath.time
        return cls(swath.sensor, swath.platform, spans_of(time[~np.isnat(time)].astype("i8")))


class TimeWindow(NamedTuple):
    """The times that belong to one pass: from ``since_ms``, and before ``until_ms``."""

    since_ms: float = -math.inf
    until_ms: float = math.inf

    def holds(self, time_ms: np.ndarray, margin_ms: float = 0) -> np.ndarray:
        return (time_ms >= self.since_ms - margin_ms) & (time_ms < self.until_ms + margin_ms)


class Batch(NamedTuple):
    """Granules to read together, by their number, each with its part. Most batches are one pass."""

    windows: dict[int, TimeWindow]
    continues: bool = False


def covers(span_ms: Span, other_ms: Span) -> bool:
    """Whether a granule spans nearly all of another's time, as another version of it does."""
    shared_ms = min(span_ms[1], other_ms[1]) - max(span_ms[0], other_ms[0])
    return shared_ms >= _SHARED_SPAN * (other_ms[1] - other_ms[0])


def spans_of(time_ms: np.ndarray) -> list[Span]:
    """
    >>> spans_of(np.array([5, 1, 1, 9_000_000]))
    [(1, 5), (9000000, 9000000)]
    """
    ordered = np.sort(time_ms[np.diff(time_ms, prepend=time_ms[:1] - 1) != 0])
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > PASS_GAP_MS) + 1)
    return [(run[0].item(), run[-1].item()) for run in runs if run.size]


def cut_into_passes(spans_ms: Iterable[Span]) -> list[tuple[TimeWindow, bool]]:
    """Windows that share out all time, each with whether it continues the one before.

    They depend on when the instrument measured, and not on where files begin and end.
    """
    stretches: list[list[float]] = []
    for start_ms, end_ms in sorted(spans_ms):
        if stretches and start_ms - stretches[-1][1] <= PASS_GAP_MS:
            stretches[-1][1] = max(stretches[-1][1], end_ms)
        else:
            stretches.append([start_ms, end_ms])
    cuts = [((one[1] + other[0]) / 2, False) for one, other in pairwise(stretches)]
    for start_ms, end_ms in stretches:
        count = max(math.ceil((end_ms - start_ms) / _LONGEST_PASS_MS), 1)
        inner_ms = np.linspace(start_ms, end_ms, count + 1)[1:-1]
        cuts += [(MINUTE_MS * round(each / MINUTE_MS), True) for each in inner_ms.tolist()]
    edges = [(-math.inf, False), *sorted(cuts), (math.inf, False)]
    return [(TimeWindow(since, until), joins) for (since, joins), (until, _) in pairwise(edges)]


def find_batches(summaries: Sequence[Summary | None]) -> list[Batch]:
    """In an order that does not depend on that of the granules. None stands for an empty one."""
    known = {number: each for number, each in enumerate(summaries) if each}
    batches = [Batch({n: TimeWindow()}) for n in range(len(summaries)) if n not in known]
    if not all(each.spans_ms for each in known.values()):  # only the measurements can tell
        return [*batches, Batch(dict.fromkeys(known, TimeWindow()))]
    # A granule that does not name its instrument could be of any.
    has_sensors, has_platforms = (all(each[n] for each in known.values()) for n in (0, 1))
    instruments: dict[tuple[str, str], dict[int, Summary]] = {}
    for number, each in known.items():
        key = each.sensor * has_sensors, each.platform * has_platforms
        instruments.setdefault(key, {})[number] = each
    return batches + [each for key in sorted(instruments) for each in _batches(instruments[key])]


def _batches(summaries: dict[int, Summary]) -> list[Batch]:
    passes = cut_into_passes(span for each in summaries.values() for span in each.spans_ms)
    edges_ms = [window.until_ms for window, _ in passes]
    batches = [Batch({}, continues) for _, continues in passes]
    for number, summary in summaries.items():
        reach_ms = np.add(summary.spans_ms, (-MARGIN_MS, MARGIN_MS))
        ranges = np.searchsorted(edges_ms, reach_ms, "right").tolist()
        own = sorted({place for first, last in ranges for place in range(first, last + 1)})
        for place in own:
            # What the summary did not show, as in another channel, goes to the nearest pass.
            window = passes[place][0]
            since_ms = window.since_ms if place > own[0] else -math.inf
            until_ms = window.until_ms if place < own[-1] else math.inf
            batches[place].windows[number] = TimeWindow(since_ms, until_ms)
    return batches
