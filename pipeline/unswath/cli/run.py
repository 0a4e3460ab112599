"""`unswath run`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from unswath.cli.options import PATH, compute_options
from unswath.cli.terminal import describe_cost, describe_size, progress_bar

if TYPE_CHECKING:
    from unswath.schedule.records.report import Report


@click.command()
@click.argument("job", metavar="JOB.yaml", type=PATH)
@click.option("--start", metavar="DATE", help="The first day, in place of start and last_days.")
@click.option("--end", metavar="DATE", help="The last day, in place of end.")
@click.option("--dry-run", is_flag=True, help="List the plan and its cost, and change nothing.")
@click.option("--report", "report_path", type=PATH, metavar="FILE", help="Write a JSON report.")
@click.option("--rebuild", is_flag=True, help="Build the products that are up to date too.")
@click.option("--upgrade", is_flag=True, help="Rebuild what an older version of the method made.")
@click.option(
    "--wait",
    "lock_wait_s",
    type=click.FloatRange(0),
    default=0,
    metavar="SECONDS",
    help="Wait this long for another run in the same folder to end.",
)
@compute_options
def run(
    job: Path,
    start: str | None,
    end: str | None,
    dry_run: bool,
    report_path: Path | None,
    workers: int | None,
    scheduler: str | None,
    worker_wait_s: float,
    **options: Any,
) -> None:
    """Build what a job file asks for and is not yet built.

    Exit codes: 0 all is up to date; 1 the run stopped on an error; 3 some granules or products
    failed and the rest is done; 75 another run is at work.
    """
    from unswath.schedule.api import run_and_report
    from unswath.schedule.records.report import EXIT_CODES

    resources = {"workers": workers, "scheduler": scheduler, "worker_wait_s": worker_wait_s}
    with progress_bar() as progress:
        report = run_and_report(
            job, report_path, dry_run, (start, end), resources, progress, **options
        )
    for line in _plan(report) if dry_run else ():
        click.echo(click.format_filename(line))
    if report.error is None:
        click.echo(report.summary())
    raise SystemExit(EXIT_CODES[report.status])


def _plan(report: "Report") -> Iterator[str]:
    if count := report.granules_downloaded:
        yield f"Would download {count:,} granules, about {describe_size(report.download_bytes)}."
    lists = {"build": report.planned, "update": report.updated, "remove": report.removed}
    for verb, entries in lists.items():
        for each in entries:
            figures = [
                each[key] for key in ("disk_bytes", "seconds", "memory_bytes") if key in each
            ]
            cost = f" ({describe_cost(*figures)})" if any(figures) else ""
            yield f"Would {verb} {each['path']}: {each['reason']}{cost}"
    if report.forecast_disk_bytes and report.forecast_seconds:
        total = describe_cost(report.forecast_disk_bytes, report.forecast_seconds)
        yield f"In all, the products would take {total}."
    if report.forecast_is_rough:
        yield "That is a guess, as no granule has been read. Build one day first for a better one."
