"""The command line: arguments in, one call, messages out.

Each command imports what it needs, so that `--help` and a mistyped option answer at once.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from unswath.errors import UnswathError
from unswath.solve import DEFAULT_METHOD, DEFAULT_TILE_SIZE, METHODS, find_method
from unswath.stopwatch import Stopwatch
from unswath.terminal import show_log, show_progress
from unswath.version import __version__

_PATH = click.Path(path_type=Path, readable=False)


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
    show_log()


_sensor_file_option = click.option(
    "--sensor-file", type=_PATH, metavar="FILE.toml", help="Your own sensor table."
)


def _swath_options(command: Callable[..., None]) -> Callable[..., None]:
    """The options of every command that reads swaths and puts them on a grid."""
    options = [
        click.option(
            "--grid", required=True, help="Such as EASE2_N6.25km, PS_S12.5km or EPSG:3413@10km."
        ),
        click.option(
            "--bbox",
            type=float,
            nargs=4,
            metavar="WEST SOUTH EAST NORTH",
            help="Degrees. WEST > EAST crosses the antimeridian.",
        ),
        click.option(
            "--footprint",
            "footprint_km",
            type=float,
            nargs=2,
            metavar="MAJOR MINOR",
            help="Half-power widths in km. Overrides the file and the sensor table.",
        ),
        click.option("--nedt", "nedt_k", type=float, metavar="KELVIN", help="The noise, likewise."),
        _sensor_file_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


@main.command()
@click.argument("swaths", metavar="SWATH...", nargs=-1, required=True, type=_PATH)
@click.option("-o", "--output", required=True, type=_PATH, metavar="OUT.nc")
@click.option(
    "--channel",
    "channels",
    multiple=True,
    metavar="NAME",
    help="Such as 37V. Repeat it, or give 'all'. Optional if the file has one channel.",
)
@click.option("--method", default=DEFAULT_METHOD, show_default=True, help=", ".join(METHODS) + ".")
@_swath_options
@click.option(
    "--tile-size",
    default=DEFAULT_TILE_SIZE,
    show_default=True,
    metavar="CELLS",
    help="A tile's side, in cells of the solver's lattice.",
)
@click.option("--workers", type=int, metavar="N", help="Threads.  [default: one a core]")
@click.option("--scheduler", metavar="tcp://HOST:PORT", help="Solve on this Dask cluster.")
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
@click.option("-o", "--output", default="demo.nc", show_default=True, type=_PATH, metavar="OUT.nc")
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
@click.argument("file", type=_PATH)
@_sensor_file_option
def info(file: Path, sensor_file: Path | None) -> None:
    """Say what a swath or a product holds."""
    from unswath.ingest import describe_swath
    from unswath.product.reading import describe_product_file, is_product

    if file.is_file() and is_product(file):
        click.echo(describe_product_file(file))
    else:
        click.echo(describe_swath(file, sensor_file=sensor_file))


@main.command()
@click.argument("product", metavar="PRODUCT.nc", type=_PATH)
@click.option("-o", "--output", required=True, type=_PATH, metavar="OUT.png")
def plot(product: Path, output: Path) -> None:
    """Draw the reconstruction beside the bucket baseline."""
    from unswath.product.atomic import check_destination
    from unswath.product.picture import plot_product
    from unswath.product.reading import open_product

    check_destination(output, [product])
    plot_product(open_product(product), output)
    click.echo(f"Wrote {output}")
