"""A product's variables and attributes, from the plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.channels import JoinedChannel
from unswath.engine.plan import Group, Plan
from unswath.engine.tile_layers import TileSettings
from unswath.errors import NothingOnGrid
from unswath.geometry.region import describe_bbox
from unswath.ingest.siblings import COAST
from unswath.product.building.lonlat import describe_places
from unswath.product.building.off_grid import describe_cut, nothing_on_grid
from unswath.product.building.render import Rendering
from unswath.product.building.target import Target
from unswath.product.metadata.ancillary import FROM_GUIDES, INCIDENCE, LAND_SEEN, TIME
from unswath.product.metadata.attributes import (
    describe_measurements,
    describe_product,
    holds_antenna_temperatures,
)
from unswath.product.metadata.variables import (
    ImageVariable,
    as_antenna_temperatures,
    describe_images,
    describe_land,
    variable_name,
)
from unswath.sensors.calibrations import NUMBERS
from unswath.solve import BUCKET


def label_channels(plan: Plan, named: Sequence[str]) -> dict[str, str | None]:
    """Each channel's label for `variable_name`. Those that are ``named`` always have one."""
    names = dict.fromkeys([*(each.name for each in plan.channels), *named])
    return {name: name if named or len(names) > 1 else None for name in names}


def ancillary_of(group: Group, plan: Plan, target: Target, approach: Approach) -> tuple[str, ...]:
    has = {
        TIME: plan.epoch is not None,
        INCIDENCE: group.channels[0].sample.incidence_deg is not None,
        FROM_GUIDES: approach.method.is_guided,
        LAND_SEEN: target.land_fraction and approach.method.name != BUCKET,
    }
    return tuple(name for name in has if has[name])


def rendering_of(
    group: Group, plan: Plan, settings: TileSettings, labels: dict[str, str | None]
) -> Rendering:
    channels = group.channels
    return Rendering(
        settings.region,
        {n: labels[each.name] for n, each in enumerate(channels) if each in plan.channels},
        settings.ancillary,
        settings.method.has_error,
        np.array([np.median(each.sample.nedt_k) for each in channels], "f4"),
    )


def describe_variables(
    plan: Plan, target: Target, approach: Approach, labels: dict[str, str | None]
) -> dict[str, ImageVariable]:
    images: dict[str, ImageVariable] = {}
    present = {each.name: each for each in plan.channels}
    for name, label in labels.items():
        channel = present.get(name, plan.channels[0])
        group = next(each for each in plan.groups if channel in each.channels)
        ancillary = ancillary_of(group, plan, target, approach)
        own = describe_images(name, label, approach.method.has_error, plan.epoch, ancillary)
        images |= as_antenna_temperatures(own) if holds_antenna_temperatures(channel.noted) else own
        if LAND_SEEN in ancillary and name in present:
            width_km = approach.effective_resolution_km(group.spacing.footprint_km)
            images[variable_name(LAND_SEEN, label)].attrs["resolution_km"] = round(width_km, 1)
        attrs = images[variable_name("tb", label)].attrs
        attrs["method_version"] = np.int32(approach.method.version)
        attrs |= _describe_channel(channel, approach) if name in present else {}
    if target.land_fraction:
        images |= describe_land()
    if target.lonlat and not target.region.grid.in_degrees:
        images |= describe_places()
    return images


def describe_whole(plan: Plan, target: Target, approach: Approach) -> dict[str, Any]:
    bbox = "none" if target.bbox is None else describe_bbox(target.bbox)
    settings = {"grid": target.region.grid.name, "bbox": bbox, **approach.describe()}
    swaths = [swath for each in plan.channels for swath in each.noted]
    has_own_axes = target.region.grid.labels is not None
    return describe_product(swaths, settings, _describe_cut(plan, target), has_own_axes)


def emptiness_error(plan: Plan, target: Target) -> NothingOnGrid:
    swaths = [swath for each in plan.channels for swath in each.noted]
    return nothing_on_grid(swaths, target, _describe_cut(plan, target))


def _describe_cut(plan: Plan, target: Target) -> str:
    lost = sum(part.coverage.cut for each in plan.channels for part in each.parts)
    return describe_cut(lost, sum(each.count for each in plan.channels), target)


def _describe_channel(channel: JoinedChannel, approach: Approach) -> dict[str, Any]:
    inside = sum(part.coverage.in_image for part in channel.parts)
    attrs = describe_measurements(channel.noted, channel.sample, channel.count, inside)
    attrs |= {key: getattr(channel.correction, field) for key, (field, *_) in NUMBERS.items()}
    if approach.method.is_guided:
        names = [COAST] * approach.uses_coast + [guide.name for guide in channel.guides]
        attrs["guides"] = " ".join(names) or "none"
    if approach.method.iterates:
        attrs["iterations"] = np.int32(approach.iterations_for(channel.name))
    return attrs
