"""`unswath run`."""

from pathlib import Path
from typing import Any

import click

from unswath.cli.options import PATH, compute_options
from unswath.cli.terminal import progress_bar


@click.command()
@click.argument("job", metavar="JOB.yaml", type=PATH)
@click.option("--start", metavar="DATE", help="The first day, in place of start and last_days.")
@click.option("--end", metavar="DATE", help="The last day, in place of end.")
@click.option("--dry-run", is_flag=True, help="List the plan and its memory, and change nothing.")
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
    if dry_run and report.granules_downloaded:
        size = (
            f"{report.granules_downloaded:,} granules, about {report.download_bytes / 1e6:,.1f} MB"
        )
        click.echo(f"Would download {size}. The plan leaves out those that were never read.")
    for verb, entries in (("build", report.planned), ("remove", report.removed)):
        for entry in entries if report.dry_run else ():
            line = f"Would {verb} {click.format_filename(entry['path'])}: {entry['reason']}"
            needed_gib = entry.get("memory_bytes", 0) / 2**30
            click.echo(line + f" (about {needed_gib:.2f} GiB of memory)" * bool(needed_gib))
    if report.error is None:
        click.echo(report.summary())
    raise SystemExit(EXIT_CODES[report.status])
