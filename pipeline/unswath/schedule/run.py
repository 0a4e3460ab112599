"""A run, in order: lock -> attributes -> granules -> products -> a look at the rest -> publish.

A job that downloads its granules takes a few days at a time, so that it can clear them as it goes.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from unswath.engine.running.runner import Resources
from unswath.ingest.choose import wants_all
from unswath.ingest.reading import Reader
from unswath.schedule.inputs.cache import GranuleCache, steps_of
from unswath.schedule.inputs.index import find_changed, index_granules
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.inputs.reading import GranuleReader
from unswath.schedule.inputs.sources import NoMatchError, find_granules
from unswath.schedule.jobfile.job import Days, Job
from unswath.schedule.products.build import Builder
from unswath.schedule.products.building import MOST_AT_ONCE, build_all
from unswath.schedule.products.facts import FactFinder
from unswath.schedule.products.forecast import add_forecast
from unswath.schedule.products.pieces import Splitter
from unswath.schedule.products.plan import DueProduct, find_due
from unswath.schedule.products.relabel import relabel_all
from unswath.schedule.products.review import review_periods, review_unplanned, review_versions
from unswath.schedule.products.stored import StoredProducts
from unswath.schedule.publishing.publish import publish
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import LAST_REPORT, State, digest, open_state

_INDEXING_SHARE = 0.05  # of the progress bar


def run_job(
    job: Job,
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
    job_path, folder, approach = Path(report.job), job.output.folder, job.approach
    steps, days = steps_of(job, job_path), job.days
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
        opened = open_state(folder, key, lock_wait_s, report.dry_run, job.inputs.cache)
        state, report.output_folder = stack.enter_context(opened), str(folder)
        stored = StoredProducts(job, state)
        if not report.dry_run:
            with suppress(OSError):
                if b'"status": "running"' in (folder / LAST_REPORT).read_bytes():
                    stored.tidy()
            report.keep_at(folder / LAST_REPORT)
        # On a stop, the connection closes first, which ends the threads. The lock outlasts them.
        pool = stack.enter_context(ThreadPoolExecutor(MOST_AT_ONCE))
        if cluster := stack.enter_context(resources.connected()):
            is_idle = report.dry_run and not cluster.threads()  # a plan is not worth the queue
            resources = replace(resources, scheduler=None if is_idle else cluster.client)
        run = _Run(job, reader, splitter, state, report, GranuleCache(job, state, report), pool)
        stored.adopt()
        FactFinder(job, state).complete()
        review_periods(job, stored)
        relabel_all(job, stored, state, report)
        paths, no_match = [], None
        try:
            paths = list(find_granules(job, job_path, state, report, stack))
        except NoMatchError as error:  # the products that are there still get their due
            steps, no_match = [], error
        for number, step in enumerate(steps):
            paths += run.cache.gather(step)
            part = resources.for_part(number / len(steps), (number + 1) / len(steps))
            run.make(step, paths, part, rebuild, upgrade)
            run.cache.clear(steps[number + 1 :])
        review_unplanned(days, stored, state, report)
        review_versions(stored, approach.method)
        if report.dry_run:
            add_forecast(job, stored, state, report, resources.tasks_at_once())
        else:
            publish(job, state, report)
        if no_match and not report.updated:
            raise no_match


@dataclass
class _Run:
    job: Job
    reader: GranuleReader
    splitter: Splitter
    state: State
    report: Report
    cache: GranuleCache
    pool: ThreadPoolExecutor
    indexed: int = 0  # how many of the paths earlier steps have seen

    def make(
        self, days: Days, paths: list[Path], resources: Resources, rebuild: bool, upgrade: bool
    ) -> None:
        """Read the granules that are new, and build what is due of these days."""
        self.reader = reader = self.reader.among(paths[self.indexed :])
        state, report, cache = self.state, self.report, self.cache
        on_disk = [path for path in paths[self.indexed :] if not cache.is_cleared(path)]
        changed, self.indexed = find_changed(on_disk, state, report), len(paths)
        cache.restore(reader.files_of(changed))
        share = _INDEXING_SHARE if changed else 0
        part, began_s = resources.for_part(0, share), time.monotonic()
        cache.discard(index_granules(changed, reader, self.splitter, state, report, part))
        report.reading_s += time.monotonic() - began_s

        due = find_due(self.job, days, state, report, rebuild, upgrade)
        cache.restore(reader.files_of(file for each in due for file in each.files))
        if due := [each.restamped(state) for each in due if self._has_granules(each, reader)]:
            builder, facts = Builder(self.job, reader, self.splitter), FactFinder(self.job, state)
            build_all(due, builder, facts, report, resources.for_part(share, 1), self.pool)
        failed = {entry["path"] for entry in report.failed}
        for each in due:
            if str(each.path) in failed:  # the next run tries it again
                cache.keep(reader.files_of(each.files))

    def _has_granules(self, due: DueProduct, reader: GranuleReader) -> bool:
        """One that lacks any goes into the report."""
        lacking = next(filter(self.cache.is_cleared, reader.files_of(due.files)), None)
        if lacking and self.report.dry_run:
            self.report.planned.append(due.entry)
        elif lacking:
            cause = f"{lacking.name} was cleared, and could not be downloaded again."
            self.report.fail("product", due.path, f"{due.path}: {cause}")
        return lacking is None
