"""`unswath.run` and `unswath.status`, which the commands of those names use too."""

import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from unswath.engine.running.cluster import WORKER_WAIT_S, Scheduler
from unswath.errors import UnswathError
from unswath.schedule.records.report import Report, reporting


def run(
    job: str | os.PathLike,
    *,
    start: str | date | None = None,
    end: str | date | None = None,
    dry_run: bool = False,
    rebuild: bool = False,
    upgrade: bool = False,
    report: str | os.PathLike | None = None,
    lock_wait_s: float = 0,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    worker_wait_s: float = WORKER_WAIT_S,
) -> dict[str, Any]:
    """Build what a job file asks for and is not yet built, as `unswath run` does.

    Args:
        job: The job file; see docs/jobs.md.
        start, end: The first and the last day, in place of the file's.
        dry_run: Make the plan, and change nothing.
        rebuild: Build the products that are up to date too.
        upgrade: Build those that an older version of the method made.
        report: A file to write the report to.
        lock_wait_s: How long to wait for another run in the same folder.
        workers, scheduler, worker_wait_s: As for `reconstruct`.

    Returns:
        The report. Its ``status`` is ``partial`` if some granules or products failed.

    Raises:
        UnswathError: The run stopped, or another is at work.
    """
    done = run_and_report(
        Path(job).expanduser(),
        None if report is None else Path(report).expanduser(),
        dry_run,
        (start, end),
        {"workers": workers, "scheduler": scheduler, "worker_wait_s": worker_wait_s},
        rebuild=rebuild,
        upgrade=upgrade,
        lock_wait_s=lock_wait_s,
    )
    if done.error is not None:
        raise UnswathError(done.error)
    return done.to_dict()


def run_and_report(
    job_path: Path,
    report_path: Path | None,
    dry_run: bool,
    days: tuple[Any, Any],
    resources: dict[str, Any],
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Report:
    """Whatever stops the run is in the report."""
    with reporting(job_path, report_path, dry_run) as report:  # before the slow imports
        from unswath.engine.running.runner import Resources
        from unswath.schedule.jobfile.job import load_job
        from unswath.schedule.run import run_job

        resources |= {"progress": progress}
        run_job(load_job(job_path).between(*days), report, Resources(**resources), **options)
    return report


def status(job: str | os.PathLike, *, max_age_h: float | None = None) -> dict[str, Any]:
    """How a job stands, as `unswath status --json` prints it; see docs/status.md.

    Args:
        job: The job file.
        max_age_h: The answer is ``stale`` if the newest measurement is older, or there is none.

    Raises:
        UnswathError: The job file or its records cannot be read.
    """
    from unswath.schedule.jobfile.job import load_job
    from unswath.schedule.status import find_status

    if max_age_h is not None and not max_age_h >= 0:
        raise UnswathError(f"--max-age is a number of hours, from 0 up, not {max_age_h}")
    return find_status(load_job(Path(job).expanduser()), max_age_h)
