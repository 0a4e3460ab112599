"""The folder that a job downloads its granules into, and clears them from.

A granule that has been read and then cleared stays an input, known by what the state holds of it.
It is downloaded again only if one of its products must be built again.
"""

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from unswath.errors import UnswathError
from unswath.ingest.sources.transfer import LoginError, MissingError, ServerError
from unswath.schedule.inputs.feeds import Feed, RemoteGranule, feeds_of
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.jobfile.job import Days, Job, today
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import InputFile, State, stamp_of
from unswath.support.atomic import (
    DiskFullError,
    check_folder,
    make_folder,
    remove_leftovers,
    scratch_file,
    write_fault,
)

_MOST_STEP_DAYS = 8  # as many products as a cluster builds at once
_MOST_FAULTS_IN_A_ROW = 5  # after which the server is taken to be down
_SIZES_ASKED = 10  # in each step of a dry run; the other granules are taken to be alike
_DAY = timedelta(1)
_UNFINISHED = "download"  # one name for all, so that the next run finds what a kill left

log = logging.getLogger(__name__)


def steps_of(job: Job, job_path: Path) -> list[Days]:
    """The job's days, in whole products. The last step ends as the job does."""
    whole, inputs = job.days, job.inputs
    if not (inputs.earthdata or any("{" in url for url in inputs.url)):
        return [whole]
    if whole.first is None:
        raise UnswathError(
            f"{job_path}: to find its granules, it needs start, last_days or --start"
        )
    days = _MOST_STEP_DAYS if inputs.keep_days is None else min(inputs.keep_days, _MOST_STEP_DAYS)
    length, steps = _DAY * job.group.days * max(days // job.group.days, 1), [whole]
    while (first := whole.first + length * len(steps)) <= min(whole.last or date.max, today()):
        steps[-1:] = [steps[-1]._replace(last=first - _DAY), Days(first, whole.last)]
    return steps


class GranuleCache:
    """With no feeds, it gathers and clears nothing."""

    def __init__(self, job: Job, state: State, report: Report) -> None:
        self._job, self._state, self._report = job, state, report
        self._feeds, self._folder = feeds_of(job), job.inputs.cache or Path()
        self._faults_in_a_row = dict.fromkeys(self._feeds, 0)
        self._idle = set(self._feeds)  # those that have given nothing yet
        self._seen: set[Path] = set()
        self._kept: set[Path] = set()
        self._cleared: set[Path] = set()
        self._tried: set[Path] = set()
        self._listed: dict[Path, tuple[Feed, RemoteGranule]] = {}
        if self._feeds:
            check_folder(self._folder)
            if not report.dry_run:
                remove_leftovers(self._folder / _UNFINISHED)

    def gather(self, days: Days) -> list[Path]:
        """The granules that these days need and no earlier step gave, downloaded or cleared."""
        paths = []
        for feed in self._feeds:
            first, last = self._measured(days)
            listed = {e.path: e for e in self._list(feed, first, last) if e.path not in self._seen}
            self._listed |= {path: (feed, each) for path, each in listed.items()}
            cleared = self._recall(listed)
            wanted = [
                granule
                for path, granule in listed.items()
                if path not in cleared and (not path.exists() or self._is_replaced(granule))
            ]
            self._download(feed, wanted)
            found = {*feed.cached(first, last), *cleared}
            paths += sorted(found - self._seen)
            self._seen.update(found, listed)
            if found or not all(each.may_be_absent for each in wanted) or self._is_down(feed):
                self._idle.discard(feed)
            if feed in self._idle and days.last == self._job.end:
                self._warn_of_idle(feed)
        return paths

    def is_cleared(self, path: Path) -> bool:
        return path in self._cleared

    def restore(self, paths: Iterable[Path]) -> None:
        """Download again those that were cleared. One that does not come back stays cleared."""
        wanted = sorted(self._cleared.intersection(paths) - self._tried)
        self._tried.update(wanted)
        listed = [self._listed[path] for path in wanted if path in self._listed]
        for feed in self._feeds:
            granules = [each._replace(may_be_absent=False) for its, each in listed if its is feed]
            self._download(feed, granules)
        for path in filter(Path.exists, wanted):
            if (known := self._state.granule(path)) and sha256_of(path) == known.sha256:
                self._state.store_granule(InputFile(path, stamp_of(path), known.sha256), None, None)
                self._cleared.remove(path)
                self._tried.remove(path)
            else:
                self._delete(path)
                self._state.forget_granule(path)
                cause = "the server now gives other content. The next run takes it as new."
                self._report.fail("granule", path, f"{path}: {cause}")

    def keep(self, paths: Iterable[Path]) -> None:
        self._kept.update(paths)

    def discard(self, damaged: Iterable[Path]) -> None:
        """So that the next run downloads them again."""
        for path in damaged:
            self._delete(path)

    def clear(self, later_steps: Sequence[Days]) -> None:
        """Delete the downloads that are older than ``keep_days``, and that no later step needs."""
        if (keep_days := self._job.inputs.keep_days) is None:
            return
        before = today() + _DAY - _DAY * keep_days
        if later_steps:
            before = min(before, self._measured(later_steps[0])[0] - _DAY)
        for path in set(self._state.downloads(before)) - self._kept:
            if path in self._listed and self._state.granule(path) is None:
                continue  # it is of no use until it has been read, so it would only come again
            if self._delete(path):
                self._cleared.add(path)

    def _measured(self, days: Days) -> tuple[date, date]:
        """The UTC days on which the measurements of these products may lie."""
        margin = _DAY * (self._job.group.by in ("local_time", "pass"))
        last = self._job.period_start(days.last or today()) + _DAY * (self._job.group.days - 1)
        return (days.first or today()) - margin, min(last + margin, today())

    def _list(self, feed: Feed, first: date, last: date) -> list[RemoteGranule]:
        if self._is_down(feed):
            return []
        try:
            return feed.listed(first, last)
        except UnswathError as error:
            self._give_up(feed, error)
            # Or what is left of a pass would be taken for the whole of another.
            read = self._state.granules_since(first - _DAY)
            self._recall(path for path in read if path.is_relative_to(self._folder))
            return []

    def _recall(self, paths: Iterable[Path]) -> set[Path]:
        """Those that were read and then cleared, which now become inputs."""
        cleared = {path for path in paths if not path.exists() and self._state.recall(path)}
        for path in cleared:
            self._state.mark_present(path)
        self._cleared |= cleared
        return cleared

    def _warn_of_idle(self, feed: Feed) -> None:
        if not (self._report.dry_run and self._report.granules_downloaded):
            hint = "name and version, with any leading zeros" * bool(self._job.inputs.earthdata)
            said = f"{feed.name} has no granule for the job's days."
            log.warning("%s If it should, check its %s.", said, hint or "address")

    def _is_replaced(self, granule: RemoteGranule) -> bool:
        """Whether the server has another file under the name of one that this job downloaded."""
        sizes = granule.exact_bytes, granule.path.stat().st_size
        return sizes[0] not in (None, sizes[1]) and self._state.owns(granule.path)

    def _download(self, feed: Feed, granules: Sequence[RemoteGranule]) -> None:
        if self._report.dry_run:
            self._count(feed, granules)
            return
        for granule in granules:
            if self._is_down(feed):
                return
            try:
                self._save(feed, granule)
                self._faults_in_a_row[feed] = 0
            except DiskFullError:
                raise
            except LoginError as error:
                self._give_up(feed, error)
            except UnswathError as error:
                if isinstance(error, MissingError) and granule.may_be_absent:
                    continue
                self._report.fail("granule", granule.path, f"cannot fetch {granule.url}: {error}")
                self._faults_in_a_row[feed] += isinstance(error, ServerError)
                if self._is_down(feed):
                    self._give_up(feed, error)

    def _save(self, feed: Feed, granule: RemoteGranule) -> None:
        path = granule.path
        log.info("Fetching %s", path.name)
        make_folder(self._folder)
        try:
            with scratch_file(self._folder / _UNFINISHED) as temporary:
                feed.copy(granule, temporary)
                with temporary.open("r+b") as file:
                    os.fsync(file.fileno())
                # Before it has its name, or a kill could leave a file that nothing would clear.
                self._state.store_download(path, granule.day, temporary.stat())
                make_folder(path.parent)
                temporary.replace(path)
        except OSError as error:
            raise write_fault(path, error) from None
        self._report.granules_downloaded += 1
        self._report.download_bytes += path.stat().st_size

    def _count(self, feed: Feed, granules: Sequence[RemoteGranule]) -> None:
        granules = [e for e in granules if not e.may_be_absent or feed.size_bytes(e) is not None]
        some = granules[:: len(granules) // _SIZES_ASKED + 1]
        if all(each.exact_bytes is not None for each in granules):
            some = granules
        sizes = [size for each in some if (size := feed.size_bytes(each))]
        self._report.granules_downloaded += len(granules)
        self._report.download_bytes += sum(sizes) * len(granules) // max(len(sizes), 1)

    def _delete(self, path: Path) -> bool:
        """Only what this job downloaded, and nobody has changed since."""
        cache = self._folder
        if self._report.dry_run or not (self._feeds and path.is_relative_to(cache)):
            return False
        if is_own := self._state.owns(path):
            path.unlink()
            with suppress(OSError):  # at the first folder that is not empty
                for folder in path.relative_to(cache).parents[:-1]:
                    (cache / folder).rmdir()
        self._state.forget_download(path)
        return is_own

    def _is_down(self, feed: Feed) -> bool:
        return self._faults_in_a_row[feed] >= _MOST_FAULTS_IN_A_ROW

    def _give_up(self, feed: Feed, error: UnswathError) -> None:
        self._faults_in_a_row[feed] = _MOST_FAULTS_IN_A_ROW
        cause = f"cannot get granules from {feed.name}: {error} The run goes on with the cache."
        self._report.fail("source", feed.name, cause)
