"""`unswath compare` and `unswath assess`. Each imports what it needs, as in `unswath.cli`."""

import logging
from pathlib import Path
from typing import Any

import click

from unswath.options import PATH, swath_options, workers_option
from unswath.solve import METHODS
from unswath.terminal import show_progress

log = logging.getLogger(__name__)

_swath_argument = click.argument("path", metavar="SWATH", type=PATH)
_channel_option = click.option(
    "--channel", metavar="NAME", help="Such as 37V. Optional if the file has one channel."
)


@click.command()
@_swath_argument
@click.option("-o", "--output", type=PATH, metavar="OUT.png", help="[default: SWATH_compare.png]")
@_channel_option
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME",
    help=f"Repeat it for each of {', '.join(METHODS)}.  [default: all but exact]",
)
@swath_options
@workers_option
def compare(
    path: Path,
    output: Path | None,
    channel: str | None,
    methods: tuple[str, ...],
    grid: str,
    bbox: tuple[float, ...] | None,
    workers: int | None,
    **reading: Any,
) -> None:
    """Score the methods on withheld measurements, and draw them side by side."""
    from unswath.diagnose import compare as scoring
    from unswath.diagnose.gallery import draw_comparison
    from unswath.diagnose.report import describe_comparison, instrument_warnings
    from unswath.ingest import open_swath
    from unswath.product.atomic import check_destination
    from unswath.product.picture import picture_format

    output = output or Path(f"{path.stem}_compare.png")
    picture_format(output)
    check_destination(output, [path])
    swath = open_swath(path, channel, **reading)
    comparison = scoring.compare(swath, grid, methods, bbox, workers, show_progress)
    draw_comparison(swath, grid, bbox, comparison, output, workers)
    click.echo(describe_comparison(comparison))
    for warning in (*swath.notes, *instrument_warnings(swath, comparison.instrument)):
        log.warning("%s", warning)
    log.info("Wrote %s", output)


@click.command()
@_swath_argument
@_channel_option
@swath_options
def assess(
    path: Path, channel: str | None, grid: str, bbox: tuple[float, ...] | None, **reading: Any
) -> None:
    """Report noise gain against resolution, and the finest that the sampling supports."""
    from unswath.diagnose import assess as sampling
    from unswath.diagnose.report import describe_assessment
    from unswath.geometry.grids import find_grid
    from unswath.ingest import open_swath

    found = find_grid(grid)
    swath = open_swath(path, channel, **reading)
    click.echo(describe_assessment(swath, found, sampling.assess(swath, grid, bbox)))
    for note in swath.notes:
        log.warning("%s", note)
