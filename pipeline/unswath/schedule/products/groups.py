"""Pieces of many granules, gathered into the groups that each become one product."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from unswath.ingest.passes.summary import PASS_GAP_MS
from unswath.product.metadata.variables import Period
from unswath.schedule.jobfile.job import Days, Job
from unswath.schedule.products.pieces import DAY_MS, Extent, Piece
from unswath.schedule.records.state import InputFile, State

_EPOCH = datetime(1970, 1, 1)

Member = tuple[InputFile, Piece]


@dataclass(frozen=True)
class ProductGroup:
    """``first`` and ``last`` name the product. They are None with no times.

    ``period`` is None unless it is the calendar's.
    """

    members: list[Member]
    first: datetime | None
    last: datetime | None
    period: Period | None

    @property
    def extent(self) -> Extent:
        pieces = [piece for _, piece in self.members]
        days, times_ms = [piece.day for piece in pieces], _ends_ms(self.members) or [0]
        return Extent(min(days), max(days), pieces[0].division, min(times_ms), max(times_ms))


def find_groups(state: State, job: Job, wanted: Days) -> Iterator[ProductGroup]:
    """Those of the wanted days and some more, one at a time, so that memory stays small."""
    by, days, per_channel = job.group.by, job.group.days, job.is_per_channel
    offset = 0 if job.start is None else (job.start - _EPOCH.date()).days % days
    # SQL's % keeps the sign of days before 1970, and Python's does not.
    period_sql = f"day - ((day - {offset}) % {days} + {days}) % {days}"
    # Seven letters tell the parts apart, and leave out the hour that may follow a half of the day.
    order = {"file": "path", "pass": "part"}.get(by, f"{period_sql}, substr(part, 1, 7)")

    def key(member: Member) -> tuple[object, int, str, str]:
        granule, piece = member
        return (
            granule.path if by == "file" else None,
            piece.day - (piece.day - offset) % days,
            piece.division,
            piece.channel if per_channel else "",
        )

    members = state.pieces(f"{order}, channel" if per_channel else order, _around(wanted, job))
    for (_, day, part, _), alike in groupby(members, key):
        for batch in join_passes(alike) if by == "pass" else [list(alike)]:
            arrivals_ms = [p.arrival_ms for _, p in batch if p.arrival_ms is not None]
            if not arrivals_ms:
                continue
            if by in ("pass", "file"):
                yield _observed(batch, min(arrivals_ms) if by == "pass" else None)
            else:
                hours = [piece.morning_starts_h(job.group.morning_starts_h) for _, piece in batch]
                period = _calendar_period(day, days, part, min(hours), max(hours))
                yield ProductGroup(
                    batch, _moment(day * DAY_MS), _moment((day + days - 1) * DAY_MS), period
                )


def _around(wanted: Days, job: Job) -> str:
    """SQL for the pieces that these days' products may hold. A file's may span any time."""
    if job.group.by == "file" or wanted.first is None or wanted.last is None:
        return "1"
    first, last = ((day - _EPOCH.date()).days for day in (wanted.first, wanted.last))
    return f"end_ms >= {(first - 2) * DAY_MS} AND start_ms < {(last + job.group.days + 2) * DAY_MS}"


def join_passes(members: Iterable[Member]) -> Iterator[list[Member]]:
    """Pieces in the order of their starts, split wherever nothing is seen for a while."""
    batch: list[Member] = []
    end_ms = 0
    for granule, piece in members:
        assert piece.start_ms is not None and piece.end_ms is not None
        if batch and piece.start_ms - end_ms > PASS_GAP_MS:
            yield batch
            batch = []
        end_ms = max(end_ms, piece.end_ms) if batch else piece.end_ms
        batch.append((granule, piece))
    if batch:
        yield batch


def _ends_ms(members: list[Member]) -> list[int]:
    return [ms for _, piece in members for ms in (piece.start_ms, piece.end_ms) if ms is not None]


def _observed(members: list[Member], named_ms: int | None) -> ProductGroup:
    if not (ends_ms := _ends_ms(members)):
        return ProductGroup(members, None, None, None)
    start_ms, end_ms = min(ends_ms), max(ends_ms)
    return ProductGroup(members, _moment(named_ms or start_ms), _moment(end_ms), None)


def _calendar_period(day: int, days: int, part: str, earliest_h: float, latest_h: float) -> Period:
    start_ms: float = day * DAY_MS
    length_ms: float = days * DAY_MS
    share, comment = 0.5, "The middle of the period, in UTC."
    if part in ("morning", "evening"):
        start_ms += (earliest_h / 24 + 0.5 * (part == "evening")) * DAY_MS
        length_ms += (latest_h - earliest_h - 12) * DAY_MS / 24
        comment = "This time and its bounds are local solar times. observation_time is UTC."
    elif part:
        # Two images with one time could not be stacked.
        share = 0.25 if part == "ascending" else 0.75
        comment = (
            "A label within the UTC period: a quarter through for ascending passes, and three "
            "quarters for descending ones. observation_time says when a cell was seen."
        )
    return _period(start_ms + share * length_ms, start_ms, start_ms + length_ms, comment)


def _period(time_ms: float, start_ms: float, end_ms: float, comment: str) -> Period:
    time, start, end = (np.datetime64(int(ms // 1000), "s") for ms in (time_ms, start_ms, end_ms))
    return Period(time, start, end, comment)


def _moment(unix_ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=unix_ms)
