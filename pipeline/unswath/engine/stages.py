"""The stages in order: inputs -> summaries -> corrections -> plan -> tiles -> passes -> blocks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.calibrating import fit_corrections
from unswath.engine.channels import join_channels
from unswath.engine.delivery import lazy_dataset, stream_blocks
from unswath.engine.describe import (
    describe_variables,
    describe_whole,
    emptiness_error,
    label_channels,
)
from unswath.engine.execute import Resources
from unswath.engine.inputs import Input
from unswath.engine.memory import find_needs, within_memory
from unswath.engine.plan import Plan, make_plan
from unswath.engine.reading import Overview, read_inputs
from unswath.engine.reconstruction import Reconstruction
from unswath.engine.single_tile import check_size
from unswath.engine.solving import build_work
from unswath.errors import NothingOnGrid
from unswath.product.building.target import Target
from unswath.product.metadata.variables import describe_label, variable_name
from unswath.product.model import Product, Write
from unswath.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    import xarray as xr

_READING_SHARE, _PLANNING_SHARE = 0.12, 0.15  # of a run's time, gone when each of these ends


def make_product(
    inputs: Sequence[Input],
    target: Target,
    approach: Approach,
    resources: Resources,
    watch: Stopwatch | None = None,
    *,
    channels_named: Sequence[str] = (),
) -> Reconstruction:
    """Read, calibrate and plan now. The tiles are solved as the product is written.

    ``channels_named`` get variables of their own names, which are empty if no input has them.
    """
    watch = watch or Stopwatch()
    overview, plan = _prepare(inputs, target, approach, resources, watch, channels_named)
    resources = within_memory(find_needs(plan, target, approach), resources)
    labels = label_channels(plan, channels_named)
    product = _describe(plan, target, approach, labels)

    def solve(write: Write) -> None:
        work = build_work(overview, plan, target, approach, labels)
        has_values, reports = stream_blocks(work, resources.for_part(_PLANNING_SHARE, 1), write)
        if not has_values:
            raise emptiness_error(plan, target)
        watch.lap("tiles")
        for group, tiles in reports.items():
            for tile in tiles:
                watch.add_parts("tiles", tile.seconds)
            for number, channel in enumerate(group.channels):
                if channel in plan.channels:
                    attrs = product.images[variable_name("tb", labels[channel.name])].attrs
                    attrs["spikes_down_weighted"] = np.int32(sum(t.spikes[number] for t in tiles))
                    attrs |= tiles[0].attrs[number] if tiles else {}

    return Reconstruction(product, solve)


def make_lazy_dataset(
    inputs: Sequence[Input], target: Target, approach: Approach, resources: Resources
) -> "xr.Dataset":
    """The same graph, behind Dask arrays. It lacks the attributes that only solving can give."""
    overview, plan = _prepare(inputs, target, approach, resources, Stopwatch(), (), lazy=True)
    labels = label_channels(plan, ())
    product = _describe(plan, target, approach, labels)
    work = build_work(overview, plan, target, approach, labels)
    return lazy_dataset(work, product)


def estimate_memory(
    inputs: Sequence[Input], target: Target, approach: Approach, resources: Resources
) -> int:
    """The peak, in bytes, with as many workers as fit. It reads the inputs, and solves nothing."""
    uncalibrated = replace(approach, calibrate=False)
    _, plan = _prepare(inputs, target, uncalibrated, resources, Stopwatch(), ())
    needs = find_needs(plan, target, approach)
    return int(needs.peak_bytes(within_memory(needs, resources).threads))


def _prepare(
    inputs: Sequence[Input],
    target: Target,
    approach: Approach,
    resources: Resources,
    watch: Stopwatch,
    optional: Sequence[str],
    lazy: bool = False,
) -> tuple[Overview, Plan]:
    overview = read_inputs(inputs, target, approach, resources.for_part(0, _READING_SHARE))
    watch.lap("read")

    findings = fit_corrections(
        overview.evidence,
        approach.limits_shift,
        resources.for_part(_READING_SHARE, _PLANNING_SHARE),
    )
    channels = join_channels(overview.summaries, findings, optional)
    if not channels:
        raise NothingOnGrid("there is no swath to reconstruct")
    watch.lap("calibrate")

    for each in () if approach.method.is_tiled else channels:
        check_size(sum(part.coverage.in_image for part in each.parts), each.sample.source)
    plan = make_plan(channels, overview.summaries, target, approach, blocks_are_tiles=lazy)
    has_buckets = any(part.coverage.buckets.cells for each in channels for part in each.parts)
    if not (has_buckets or any(tile.blocks for group in plan.groups for tile in group.tiles)):
        raise emptiness_error(plan, target)
    watch.lap("plan")
    return overview._replace(evidence={}), plan


def _describe(
    plan: Plan, target: Target, approach: Approach, labels: dict[str, str | None]
) -> Product:
    """A product with no values yet."""
    size = "crop_{}_by_{}".format(*plan.window.shape)
    return Product(
        target.region.grid,
        plan.window,
        describe_variables(plan, target, approach, labels),
        describe_whole(plan, target, approach),
        labels=describe_label(size, "rows and columns of the crop") if target.crop else {},
        block_cells=plan.block_cells,
    )
