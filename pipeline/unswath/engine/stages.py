"""The stages in order: granules -> passes -> corrections and a plan -> the loop -> blocks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.inputs import Input, JobRequest
from unswath.engine.lazy import lazy_dataset
from unswath.engine.loop import solve_passes
from unswath.engine.planning.channels import Surveys, asked_in
from unswath.engine.planning.cost import Cost, disk_bytes, seconds
from unswath.engine.planning.describe import ProductLayout, describe, emptiness_error, lay_out
from unswath.engine.planning.memory import find_needs, within_memory
from unswath.engine.planning.overview import Overview, fit_corrections, survey_inputs
from unswath.engine.planning.plan import make_plan
from unswath.engine.planning.rasters import settle_rasters
from unswath.engine.reconstruction import Reconstruction
from unswath.engine.running.runner import Resources, running
from unswath.engine.tasks import Tasks
from unswath.engine.tiles.single import check_size
from unswath.errors import NothingOnGrid, UnswathError
from unswath.geometry.region import Window
from unswath.ingest.rasters.opening import open_raster
from unswath.ingest.reading import check_channels
from unswath.product.building.target import Target
from unswath.product.formats import format_for
from unswath.product.metadata.variables import variable_name
from unswath.product.model import Write
from unswath.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    import xarray as xr

_PLANNING_SHARE = 0.15  # of a run's time


def make_product(
    inputs: Sequence[Input],
    target: Target,
    approach: Approach,
    resources: Resources,
    watch: Stopwatch | None = None,
    request: JobRequest | None = None,
) -> Reconstruction:
    """Survey, calibrate and plan now. The passes are solved when the product is asked for."""
    watch = watch or Stopwatch()
    overview, surveys, layout = _plan(inputs, target, approach, resources, watch, request)
    needs = find_needs(layout.plan, overview.surveys, target, approach)
    resources = within_memory(needs, resources)
    product = describe(layout, target, approach)

    def solve(write: Write) -> None:
        def write_chosen(block: Window, images: dict[str, np.ndarray]) -> None:
            write(block, {name: each for name, each in images.items() if name in product.images})

        progress = resources.for_part(_PLANNING_SHARE, 1).progress
        with running(resources) as runner:
            tasks = Tasks(surveys, layout, target, approach, in_place=runner.is_local)
            has_values, reports = solve_passes(overview, tasks, runner, write_chosen, progress)
        if not has_values:
            raise emptiness_error(layout, target)
        watch.lap("tiles")
        for report in reports:
            watch.add_parts("tiles", report.seconds)
        for name in layout.plan.channels:
            attrs = product.images[variable_name("tb", layout.labels[name])].attrs
            attrs["spikes_down_weighted"] = np.int32(sum(r.spikes.get(name, 0) for r in reports))
            attrs |= next((each.attrs[name] for each in reports if name in each.attrs), {})

    return Reconstruction(product, solve)


def make_lazy_dataset(
    inputs: Sequence[Input], target: Target, approach: Approach, resources: Resources
) -> "xr.Dataset":
    """The same tasks, behind Dask arrays. It lacks the attributes that only solving can give."""
    overview, surveys, layout = _plan(inputs, target, approach, resources, Stopwatch(), lazy=True)
    tasks = Tasks(surveys, layout, target, approach, in_place=False)
    return lazy_dataset(overview._replace(held={}), tasks, describe(layout, target, approach))


def estimate_cost(
    inputs: Sequence[Input],
    target: Target,
    approach: Approach,
    resources: Resources,
    path: Path,
    request: JobRequest | None = None,
) -> Cost:
    """With as many workers as fit. It reads the inputs, and solves nothing."""
    uncalibrated = replace(approach, calibrate=False)
    overview, _, layout = _plan(inputs, target, uncalibrated, resources, Stopwatch(), request)
    needs = find_needs(layout.plan, overview.surveys, target, approach)
    resources, plan, region = within_memory(needs, resources), layout.plan, target.region
    header = describe(layout, target, approach).header
    return Cost(
        int(needs.peak_bytes(resources.threads)),
        round(format_for(path).relative_size * disk_bytes(plan, header, region, approach)),
        seconds(plan, overview.surveys, region, approach, resources.tasks_at_once()),
    )


def _plan(
    inputs: Sequence[Input],
    target: Target,
    approach: Approach,
    resources: Resources,
    watch: Stopwatch,
    request: JobRequest | None = None,
    lazy: bool = False,
) -> tuple[Overview, Surveys, ProductLayout]:
    keep, named, notes = request or JobRequest()
    rasters = [open_raster(each) for each in approach.rasters]
    approach = replace(approach, rasters=())  # an array must not travel with every task
    with running(resources) as runner:
        progress = resources.for_part(0, _PLANNING_SHARE).progress
        overview, evidence = survey_inputs(inputs, keep, target, approach, runner, progress)
        granules = [each for found in overview.surveys for each in found.lacking]
        names = check_channels(granules, may_be_absent=request is not None)
        watch.lap("read")
        findings = fit_corrections(evidence, approach, runner)
        del evidence
    surveys = {
        (batch, number): each
        for batch, found in enumerate(overview.surveys)
        for number, each in enumerate(found.passes)
        if each.asked
    }
    if not (channels := asked_in(surveys, names, findings)):
        if names and request is None:
            raise UnswathError(f"there are no measurements of channel {min(names)}")
        raise NothingOnGrid("there is no swath to reconstruct")
    watch.lap("calibrate")

    for each in () if approach.method.is_tiled else channels:
        check_size(sum(part.coverage.in_image for part in each.parts), each.sample.source)
    plan = make_plan(surveys, findings, channels, target, approach, lazy, rasters)
    names = list(dict.fromkeys([*names, *named]))
    labels = {name: name if named or len(names) > 1 else None for name in names}
    accounts = [each for found in overview.surveys for each in found.accounts]
    layout = lay_out(plan, surveys, accounts, labels, target, approach)
    has_buckets = any(part.coverage.buckets.cells for each in channels for part in each.parts)
    if not (has_buckets or any(tile.blocks for group in plan.groups for tile in group.tiles)):
        raise emptiness_error(layout, target)
    notes = [*notes, *settle_rasters(plan, rasters, target.region, resources)]
    watch.lap("plan")
    return overview, surveys, layout._replace(notes=notes)
