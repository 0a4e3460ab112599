"""Command-line options that several commands share."""

from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import click

from unswath.engine.running.cluster import WORKER_WAIT_S
from unswath.support.text import is_url


class _Url(type(Path())):  # type: ignore[misc]
    """A URL as it was typed. A plain path would lose one of its two slashes."""

    typed = ""

    def __str__(self) -> str:
        return self.typed or super().__str__()


class _PathOrUrl(click.Path):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not (isinstance(value, str) and is_url(value)):
            return super().convert(value, param, ctx)
        url = _Url(value)
        url.typed = value
        return url


PATH = _PathOrUrl(path_type=Path, readable=False)

swath_argument = click.argument("path", metavar="SWATH", type=PATH)
channel_option = click.option(
    "--channel", metavar="NAME", help="Such as 37V. Optional if the file has one channel."
)
workers_option = click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="Threads.  [default: one a core]"
)
sensor_file_option = click.option(
    "--sensor-file", type=PATH, metavar="FILE.toml", help="Your own sensor table."
)


def refuse_repeats(command: click.Command, ctx: click.Context, args: list[str]) -> None:
    """Of an option that is given two values, click would keep the last without a word."""
    trial = copy(command)
    trial.params = [copy(each) for each in command.params]
    single = [e for e in trial.params if isinstance(e, click.Option) and not e.multiple]
    for option in single:
        option.multiple = True
    try:
        values, _, _ = trial.make_parser(ctx).parse_args(list(args))
    except click.UsageError:  # which the real parse reports
        return
    for option in single:
        given = values.get(str(option.name))
        if isinstance(given, list) and len(set(given)) > 1:
            names = " / ".join(option.opts + option.secondary_opts)
            raise click.UsageError(f"{names} is given more than once, and takes one value.", ctx)


def grid_option(required: bool = True) -> Callable[..., Any]:
    return click.option(
        "--grid",
        required=required,
        help="A name (EASE2_N6.25km, PS_S12.5km), a CRS and a spacing in km or degrees "
        "(EPSG:3413@10km, EPSG:4326@0.25deg), or a GeoTIFF, NetCDF or Zarr file to match.",
    )


def together(*options: Callable[..., Any]) -> Callable[..., Any]:
    """One decorator for several options, which --help lists in this order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


# Of every command that reads swaths and puts them on a grid
swath_options = together(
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
    sensor_file_option,
)
# Where tiles are solved
compute_options = together(
    workers_option,
    click.option("--scheduler", metavar="tcp://HOST:PORT", help="Solve on this Dask cluster."),
    click.option(
        "--worker-wait",
        "worker_wait_s",
        type=click.FloatRange(0),
        default=WORKER_WAIT_S,
        show_default=True,
        metavar="SECONDS",
        help="How long the cluster may have no worker.",
    ),
)
