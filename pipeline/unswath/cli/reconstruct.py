"""`unswath reconstruct`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from unswath.cli.approach import APPROACH_KEYS, approach_options
from unswath.cli.options import PATH, compute_options, grid_option, swath_options
from unswath.cli.terminal import describe_cost, progress_bar
from unswath.support.stopwatch import Stopwatch


@click.command()
@click.argument("swaths", metavar="SWATH...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, type=PATH, metavar="OUT.nc|OUT.tif|OUT.zarr")
@click.option(
    "--channel",
    "channels",
    multiple=True,
    metavar="NAME",
    help="Such as 37V. Repeat it, or give 'all'. Optional if the file has one channel.",
)
@grid_option(required=False)
@click.option(
    "--like",
    metavar="FILE",
    help="In place of --grid: a raster, a model's grid or a swath, whose dimensions and "
    "coordinates the product takes.",
)
@swath_options
@click.option("--lonlat", is_flag=True, help="Add each cell's longitude and latitude.")
@click.option(
    "--land-fraction", is_flag=True, help="Add each cell's share of land, and the share seen."
)
@click.option(
    "--variable",
    "variables",
    multiple=True,
    metavar="NAME",
    help="A layer to keep beside tb, such as tb_uncertainty. Repeatable.  [default: all]",
)
@approach_options
@compute_options
@click.option("--dry-run", is_flag=True, help="Read the inputs, and say what it would take.")
@click.option("--timings", is_flag=True, help="Print the seconds in each stage, as JSON.")
def reconstruct(
    swaths: tuple[Path, ...],
    output: Path,
    channels: tuple[str, ...],
    grid: str | None,
    like: str | None,
    bbox: tuple[float, ...] | None,
    workers: int | None,
    scheduler: str | None,
    worker_wait_s: float,
    lonlat: bool,
    land_fraction: bool,
    variables: tuple[str, ...],
    dry_run: bool,
    timings: bool,
    **options: Any,
) -> None:
    """Solve one or more swaths for one image of each channel."""
    if (grid is None) == (like is None):
        raise click.UsageError("Give either --grid or --like.")
    watch = Stopwatch()
    from unswath.engine.approach import find_approach
    from unswath.engine.inputs import file_inputs
    from unswath.engine.planning.cost import START_S
    from unswath.engine.running.runner import Resources
    from unswath.engine.stages import estimate_cost, make_product
    from unswath.ingest.reading import Reader
    from unswath.product.building.target import find_target
    from unswath.product.formats import check_output
    from unswath.product.stored.summary import log_summary

    watch.lap("import")
    approach = find_approach(**{key: options.pop(key) for key in APPROACH_KEYS})
    options["require_footprint"] = approach.method.solves
    target = find_target(
        grid, bbox, like=like, lonlat=lonlat, land_fraction=land_fraction, variables=variables
    )
    template = Path(grid or like or "").expanduser()
    sources = [*swaths, *(each.path for each in approach.rasters)]
    check_output(output, [*sources, template] if target.region.grid.part else sources)
    reader = Reader(channels, approach.sibling_choice, **options)
    resources = Resources(workers, scheduler, None, worker_wait_s)
    with resources.connected(), progress_bar() as progress:
        resources = replace(resources, progress=progress)
        inputs = file_inputs(swaths, reader, resources)
        if dry_run:
            cost = estimate_cost(inputs, target, approach, resources, output)
            needs = describe_cost(cost.disk_bytes, START_S + cost.seconds, cost.memory_bytes)
            click.echo(f"Would write {output}, with {needs}.")
            return
        made = make_product(inputs, target, approach, resources, watch)
        made.save(output, resources.threads)
    watch.lap("write")
    log_summary(made.product, output)
    if timings:
        click.echo(json.dumps({stage: round(spent, 4) for stage, spent in watch.seconds.items()}))
