"""A run, in order: lock -> granules -> what is due -> products -> a look at the rest."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from unswath.engine.running.graph import ClusterError
from unswath.engine.running.runner import Resources
from unswath.errors import UnswathError
from unswath.ingest.choose import wants_all
from unswath.ingest.reading import Reader
from unswath.schedule.inputs.index import find_changed, index_granules
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.inputs.reading import GranuleReader
from unswath.schedule.inputs.sources import find_granules
from unswath.schedule.jobfile.job import load_job
from unswath.schedule.products.build import Builder, Built
from unswath.schedule.products.pieces import Splitter
from unswath.schedule.products.plan import DueProduct, find_due
from unswath.schedule.products.review import review_unplanned, review_versions
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State, digest, open_state
from unswath.support.atomic import DiskFullError

T = TypeVar("T")

_INDEXING_SHARE = 0.05  # of the progress bar
_MOST_PRODUCTS_AT_ONCE = 8  # on a cluster; this process writes them all

log = logging.getLogger(__name__)


def run_job(
    job_path: Path,
    report: Report,
    resources: Resources,
    *,
    rebuild: bool = False,
    upgrade: bool = False,
    lock_wait_s: float = 0,
) -> None:
    """Do what is left of a job. A fault in one granule or product goes into the report.

    Args:
        rebuild: Build the products that are up to date too.
        upgrade: Build those that an older version of the method made.
    """
    job = load_job(job_path)
    folder, approach = job.output.folder, job.approach
    asked = Reader(
        job.channels, approach.sibling_choice, job.footprint_km, job.nedt_k, job.sensor_file
    )
    reader = GranuleReader(
        replace(asked, require_footprint=approach.method.solves or wants_all(job.channels))
    )
    splitter = Splitter(job.grid, job.bbox, job.group.by, job.group.morning_starts_h)
    # The siblings count, so that a channel that is new to the job is first read in isolation.
    key = digest(asked, splitter, job.sensor_file and sha256_of(job.sensor_file))
    with ExitStack() as stack:
        state = stack.enter_context(open_state(folder, key, lock_wait_s, report.dry_run))
        # On a stop, the connection closes first, which ends the threads. The lock outlasts them.
        pool = stack.enter_context(ThreadPoolExecutor(_MOST_PRODUCTS_AT_ONCE))
        if cluster := stack.enter_context(resources.connected()):
            is_idle = report.dry_run and not cluster.threads()  # a plan is not worth the queue
            resources = replace(resources, scheduler=None if is_idle else cluster.client)

        paths = list(find_granules(job, job_path, state, report, stack))
        reader, changed = reader.among(paths), find_changed(paths, state, report)
        share = _INDEXING_SHARE if changed else 0
        index_granules(changed, reader, splitter, state, report, resources.for_part(0, share))
        if due := find_due(job, state, report, rebuild, upgrade):
            builder = Builder(job, reader, splitter)
            _build_all(due, builder, state, report, resources.for_part(share, 1), pool)
        review_unplanned(folder, state, report)
        review_versions(folder, state, approach.method)


def _build_all(
    due: Sequence[DueProduct],
    builder: Builder,
    state: State,
    report: Report,
    resources: Resources,
    pool: ThreadPoolExecutor,
) -> None:
    make: Callable[..., Built | int] = builder.estimate if report.dry_run else builder.build
    calls = [
        partial(make, each, resources.for_part(number / len(due), (number + 1) / len(due)))
        for number, each in enumerate(due)
    ]
    in_turn = any(guide.is_pending for each in due for guide in each.guides)
    started = _started(calls, resources, pool, in_turn)
    for each, finish in zip(due, started, strict=True):
        inputs = [file.name for file in each.recipe.inputs]
        entry = {"path": str(each.path), "reason": each.reason, "inputs": inputs}
        try:
            outcome = finish()
        except (DiskFullError, ClusterError) as error:  # the others would fare no better
            report.failed.append({"path": str(each.path), "kind": "product", "reason": str(error)})
            raise
        except (UnswathError, OSError, MemoryError) as error:
            report.fail_product(each.path, error)
            continue
        if isinstance(outcome, int):
            report.planned.append(entry | {"memory_bytes": outcome})
            continue
        state.store_product(each.name, outcome.written)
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
        while len(under_way) >= min(resources.tasks_at_once(), _MOST_PRODUCTS_AT_ONCE):
            yield under_way.popleft()
        under_way.append(pool.submit(call).result)
    yield from under_way
