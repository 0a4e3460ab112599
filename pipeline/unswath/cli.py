"""The command line: arguments in, one call, messages out.

Each command imports what it needs, so that `--help` and a mistyped option answer at once.
"""

import atexit
import gc
import json
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from unswath.cluster import connect
from unswath.diagnose.commands import assess, compare
from unswath.errors import UnswathError
from unswath.options import PATH, compute_options, sensor_file_option, swath_options
from unswath.solve import DEFAULT_METHOD, DEFAULT_TILE_SIZE, METHODS, find_method
from unswath.stopwatch import Stopwatch
from unswath.terminal import show_log, show_progress
from unswath.version import __version__


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UnswathError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            advice = "choose a coarser grid, a smaller --bbox or fewer --workers"
            raise click.ClickException(f"the machine ran out of memory: {advice}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="unswath")
def main() -> None:
    """Turn microwave radiometer swaths into sharp, map-projected images."""
    # Tiles already use every core; more threads inside each would only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million objects that live to the end. Searching them for garbage,
    # as they load and again at exit, costs half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    show_log()


main.add_command(compare)
main.add_command(assess)


@main.command()
@click.argument("swaths", metavar="SWATH...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, type=PATH, metavar="OUT.nc")
@click.option(
    "--channel",
    "channels",
    multiple=True,
    metavar="NAME",
    help="Such as 37V. Repeat it, or give 'all'. Optional if the file has one channel.",
)
@click.option("--method", default=DEFAULT_METHOD, show_default=True, help=", ".join(METHODS) + ".")
@swath_options
@click.option(
    "--tile-size",
    default=DEFAULT_TILE_SIZE,
    show_default=True,
    metavar="CELLS",
    help="A tile's side, in cells of the solver's lattice.",
)
@compute_options
@click.option("--timings", is_flag=True, help="Print the seconds in each stage, as JSON.")
def reconstruct(
    swaths: tuple[Path, ...],
    output: Path,
    channels: tuple[str, ...],
    grid: str,
    method: str,
    bbox: tuple[float, ...] | None,
    tile_size: int,
    workers: int | None,
    scheduler: str | None,
    worker_wait_s: float,
    timings: bool,
    **reading: Any,
) -> None:
    """Solve one or more swaths for one image of each channel."""
    watch = Stopwatch()
    find_method(method)
    from unswath.execute import available_cores
    from unswath.geometry.grids import find_grid
    from unswath.inputs import read_inputs
    from unswath.product.atomic import check_destination
    from unswath.product.netcdf import write_product
    from unswath.product.summary import log_summary
    from unswath.reconstruct import make_product

    watch.lap("import")
    find_grid(grid)
    check_destination(output, swaths)
    with nullcontext() if scheduler is None else connect(scheduler, worker_wait_s):
        opened = read_inputs(swaths, channels, **reading)
        watch.lap("read")
        product = make_product(
            opened,
            grid,
            method=method,
            bbox=bbox,
            tile_size=tile_size,
            workers=workers,
            scheduler=scheduler,
            progress=show_progress,
            watch=watch,
        )
    write_product(product, output, workers or available_cores())
    watch.lap("write")
    log_summary(product, output)
    if timings:
        click.echo(json.dumps({stage: round(spent, 4) for stage, spent in watch.seconds.items()}))


@main.command()
@click.argument("job", metavar="JOB.yaml", type=PATH)
@click.option("--dry-run", is_flag=True, help="List the plan, and change nothing.")
@click.option("--report", "report_path", type=PATH, metavar="FILE", help="Write a JSON report.")
@click.option("--rebuild", is_flag=True, help="Build the products that are up to date too.")
@click.option(
    "--wait",
    "lock_wait_s",
    type=click.FloatRange(0),
    default=0,
    metavar="SECONDS",
    help="Wait this long for another run in the same folder to end.",
)
@compute_options
def run(job: Path, **options: Any) -> None:
    """Build what a job file asks for and is not yet built.

    Exit codes: 0 all is up to date; 1 the run stopped on an error; 3 some granules or products
    failed and the rest is done; 75 another run is at work.
    """
    from unswath.schedule.report import EXIT_CODES
    from unswath.schedule.run import run_job

    report = run_job(job, progress=show_progress, **options)
    for verb, entries in (("build", report.planned), ("remove", report.removed)):
        for entry in entries if report.dry_run else ():
            click.echo(f"Would {verb} {click.format_filename(entry['path'])}: {entry['reason']}")
    if report.error is None:
        click.echo(report.summary())
    raise SystemExit(EXIT_CODES[report.status])


@main.command()
@click.argument("manifest", metavar="MANIFEST.yaml", type=PATH)
@click.argument("datasets", metavar="[DATASET]...", nargs=-1)
@click.option("--to", "folder", type=PATH, metavar="FOLDER", help="[default: data, beside it]")
@click.option("--check", is_flag=True, help="Verify what is there, and download nothing.")
def fetch(manifest: Path, datasets: tuple[str, ...], folder: Path | None, check: bool) -> None:
    """Download a manifest's data sets, and verify their sizes and hashes."""
    from unswath.schedule.manifest import fetch_all, list_files
    from unswath.schedule.report import EXIT_CODES

    files = list_files(manifest, datasets, folder)
    failures = fetch_all(files, check)
    click.echo(f"{len(files) - failures} verified, {failures} failed.")
    raise SystemExit(EXIT_CODES["partial" if failures else "ok"])


@main.command()
@click.option("-o", "--output", default="demo.nc", show_default=True, type=PATH, metavar="OUT.nc")
def demo(output: Path) -> None:
    """Simulate a swath, reconstruct it and plot it. Needs no input and no network."""
    from unswath.demo import run_demo
    from unswath.product.atomic import check_destination

    check_destination(output)
    picture = output.with_suffix(".png")
    if picture == output:
        raise UnswathError(
            f"cannot write {output}: name the NetCDF file; the picture goes beside it"
        )
    for name, error_k in run_demo(output, picture).items():
        click.echo(f"{name}: {error_k:.2f} K RMS error")
    click.echo(f"Wrote {output} and {picture}")


@main.command()
@click.argument("file", type=PATH)
@sensor_file_option
def info(file: Path, sensor_file: Path | None) -> None:
    """Say what a swath or a product holds."""
    from unswath.ingest import describe_swath
    from unswath.product.reading import describe_product_file, is_product

    if file.is_file() and is_product(file):
        click.echo(describe_product_file(file))
    else:
        click.echo(describe_swath(file, sensor_file=sensor_file))


@main.command()
@click.argument("product", metavar="PRODUCT.nc", type=PATH)
@click.option("-o", "--output", required=True, type=PATH, metavar="OUT.png")
def plot(product: Path, output: Path) -> None:
    """Draw the reconstruction beside the bucket baseline."""
    from unswath.product.atomic import check_destination
    from unswath.product.picture import plot_product
    from unswath.product.reading import open_product

    check_destination(output, [product])
    plot_product(open_product(product), output)
    click.echo(f"Wrote {output}")
