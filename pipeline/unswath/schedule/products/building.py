"""Build the products that are due, one after another or several at once, and record each."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from unswath.engine.running.graph import ClusterError
from unswath.engine.running.runner import Resources
from unswath.errors import UnswathError
from unswath.schedule.products.build import Builder
from unswath.schedule.products.facts import FactFinder
from unswath.schedule.products.plan import DueProduct
from unswath.schedule.records.report import Report
from unswath.support.atomic import DiskFullError

T = TypeVar("T")

MOST_AT_ONCE = 8  # on a cluster; this process writes them all

log = logging.getLogger(__name__)


def build_all(
    due: Sequence[DueProduct],
    builder: Builder,
    facts: FactFinder,
    report: Report,
    resources: Resources,
    pool: ThreadPoolExecutor,
) -> None:
    make: Callable[..., Any] = builder.estimate if report.dry_run else builder.build
    calls = [
        partial(make, each, resources.for_part(number / len(due), (number + 1) / len(due)))
        for number, each in enumerate(due)
    ]
    in_turn = any(guide.is_pending for each in due for guide in each.guides)
    earlier = len(report.planned)
    report.planned += [each.entry for each in due]
    report.save()
    for each, finish in zip(due, _started(calls, resources, pool, in_turn), strict=True):
        try:
            outcome = finish()
        except (UnswathError, OSError, MemoryError) as error:
            del report.planned[earlier]
            if isinstance(error, DiskFullError | ClusterError):  # the others would fare no better
                report.failed.append(
                    {"path": str(each.path), "kind": "product", "reason": str(error)}
                )
                raise
            report.fail_product(each.path, error)
            continue
        if report.dry_run:
            report.planned[earlier] |= outcome
            earlier += 1
            continue
        facts.record(each.name, outcome.written, outcome.seconds)
        entry = report.planned.pop(earlier)
        if outcome.written.stamp is not None:
            log.info("Built %s in %.1f s: %s", each.path, outcome.seconds, each.reason)
            report.built.append(entry)


def _started(
    calls: Sequence[Callable[[], T]], resources: Resources, pool: ThreadPoolExecutor, in_turn: bool
) -> Iterator[Callable[[], T]]:
    """For each call, a function that gives its result. One small product cannot fill a cluster."""
    if in_turn or resources.scheduler is None:
        yield from calls
        return
    under_way: deque[Callable[[], T]] = deque()
    for call in calls:
        while len(under_way) >= min(resources.tasks_at_once(), MOST_AT_ONCE):
            yield under_way.popleft()
        under_way.append(pool.submit(call).result)
    yield from under_way
