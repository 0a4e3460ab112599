"""A product's variables and attributes, from the plan and from what was said of its inputs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.planning.channels import PlannedChannel, Surveys
from unswath.engine.planning.plan import Plan
from unswath.engine.planning.spacing import typical_footprint_km
from unswath.errors import NothingOnGrid
from unswath.geometry.region import Region, describe_bbox
from unswath.ingest.siblings import COAST
from unswath.product.building.lonlat import describe_places
from unswath.product.building.off_grid import describe_cut, nothing_on_grid
from unswath.product.building.render import Rendering
from unswath.product.building.target import Target
from unswath.product.metadata.accounts import Account, merged
from unswath.product.metadata.ancillary import FROM_GUIDES, INCIDENCE, LAND_SEEN, TIME
from unswath.product.metadata.attributes import (
    describe_measurements,
    describe_product,
    describe_times,
    holds_antenna_temperatures,
)
from unswath.product.metadata.choice import only_layers
from unswath.product.metadata.variables import (
    ImageVariable,
    as_antenna_temperatures,
    describe_images,
    describe_label,
    describe_land,
    variable_name,
)
from unswath.product.model import Product
from unswath.product.uncertainty import detail_footprint_km
from unswath.screening.faults import screened_label
from unswath.sensors.calibrations import NUMBERS


class ProductLayout(NamedTuple):
    """What the product holds. A channel with no measurements has its variables all the same.

    Attributes:
        labels, ancillary: Each channel's label for `variable_name`, and its other variables.
        epoch: Until they are stored, times count from here, so that single precision will do.
    """

    plan: Plan
    region: Region
    has_error: bool
    accounts: list[Account]
    labels: dict[str, str | None]
    ancillary: dict[str, tuple[str, ...]]
    epoch: np.datetime64 | None
    notes: Sequence[str] = ()

    @property
    def ancillary_of_any(self) -> tuple[str, ...]:
        return max(self.ancillary.values(), key=len)

    @property
    def sharing(self) -> list[str]:
        """The channels whose shared error the product describes."""
        return list(self.labels) if self.has_error and len(self.labels) > 1 else []

    def rendering(self, bundle: Sequence[str], is_blurred: bool) -> Rendering:
        """``is_blurred`` to a stated resolution, which leaves none of a guide's fine error."""
        samples = [self.plan.channels[name].sample for name in bundle]
        own_km = typical_footprint_km(samples[0])
        finest_km = own_km if is_blurred else self.plan.channels[bundle[0]].finest_footprint_km
        return Rendering(
            self.region,
            [self.labels[name] for name in bundle],
            self.ancillary[bundle[0]],
            self.has_error,
            np.array([np.median(each.nedt_k) for each in samples], "f4"),
            detail_footprint_km(own_km, finest_km),
            self.epoch,
        )


def lay_out(
    plan: Plan,
    surveys: Surveys,
    accounts: Sequence[Account],
    labels: dict[str, str | None],
    target: Target,
    approach: Approach,
) -> ProductLayout:
    calibrations = [
        Account(source, name, notes=part.notes)
        for name, channel in plan.channels.items()
        for part in channel.parts
        for source in surveys[part.which].sources
    ]
    known = [each for each in merged([*accounts, *calibrations]) if each.channel in plan.channels]
    known.sort(key=lambda each: list(labels).index(each.channel))
    times = _times(plan)
    method, ancillary = approach.method, {}
    for name in labels:
        channel = plan.channels.get(name, next(iter(plan.channels.values())))
        has = {
            TIME: bool(times),
            INCIDENCE: channel.sample.incidence_deg is not None,
            FROM_GUIDES: method.takes_guides,
            LAND_SEEN: target.land_fraction and method.solves,
        }
        ancillary[name] = tuple(each for each in has if has[each])
    epoch = min(times).astype("M8[D]") if times else None
    return ProductLayout(plan, target.region, method.has_error, known, labels, ancillary, epoch)


def describe(layout: ProductLayout, target: Target, approach: Approach) -> Product:
    plan, grid = layout.plan, target.region.grid
    images: dict[str, ImageVariable] = {}
    for name in layout.labels:
        own = _describe_channel(layout, name, approach)
        images |= only_layers(own, layout.labels[name], target.layers)
    if target.land_fraction:
        images |= describe_land()
    if target.lonlat and not grid.in_degrees:
        images |= describe_places()
    bbox = "none" if target.bbox is None else describe_bbox(target.bbox)
    settings = {"grid": grid.name, "bbox": bbox, **approach.describe()}
    cut, size = _describe_cut(plan, target), "crop_{}_by_{}".format(*plan.window.shape)
    label = next(iter(layout.labels.values()))
    lacking = [name for name in target.layers if variable_name(name, label) not in images]
    unmade = [f"These inputs and settings give no {' and no '.join(lacking)}."] * bool(lacking)
    notes = " ".join([cut, *layout.notes, *unmade])
    return Product(
        grid,
        plan.window,
        images,
        describe_product(layout.accounts, settings, notes, grid.labels is not None)
        | describe_times(_times(plan)),
        labels=describe_label(size, "rows and columns of the crop") if target.crop else {},
        block_cells=plan.block_cells,
    )


def emptiness_error(layout: ProductLayout, target: Target) -> NothingOnGrid:
    samples = [part.sample for each in layout.plan.channels.values() for part in each.parts]
    sources = list(dict.fromkeys(each.source for each in layout.accounts))
    return nothing_on_grid(sources, samples, target, _describe_cut(layout.plan, target))


def _times(plan: Plan) -> list[np.datetime64]:
    """The ends of each pass over the region. A box may be too small to hold any measurement."""
    coverages = [part.coverage for each in plan.channels.values() for part in each.parts]
    inside = [time for each in coverages for time in each.times_inside]
    return inside or [time for each in coverages for time in each.times_near]


def _describe_cut(plan: Plan, target: Target) -> str:
    channels = plan.channels.values()
    lost = sum(part.coverage.cut for each in channels for part in each.parts)
    return describe_cut(lost, sum(each.size for each in channels), target)


def _describe_channel(
    layout: ProductLayout, name: str, approach: Approach
) -> dict[str, ImageVariable]:
    label, ancillary = layout.labels[name], layout.ancillary[name]
    accounts = [each for each in layout.accounts if each.channel == name]
    images = describe_images(name, label, layout.has_error, ancillary, layout.sharing)
    if holds_antenna_temperatures(accounts or layout.accounts):
        images = as_antenna_temperatures(images)
    attrs = images[variable_name("tb", label)].attrs
    attrs["method_version"] = np.int32(approach.method.version)
    if channel := layout.plan.channels.get(name):
        attrs |= _describe_solve(channel, accounts, approach, _raster_names(layout.plan, name))
        if LAND_SEEN in ancillary:
            width_km = approach.effective_resolution_km(typical_footprint_km(channel.sample))
            images[variable_name(LAND_SEEN, label)].attrs["resolution_km"] = round(width_km, 1)
    return images


def _raster_names(plan: Plan, channel: str) -> list[str]:
    groups = [turn.asked[channel][0] for turn in plan.turns if channel in turn.asked]
    return list(dict.fromkeys(each.name for group in groups for each in group.rasters))


def _describe_solve(
    channel: PlannedChannel, accounts: list[Account], approach: Approach, rasters: list[str]
) -> dict[str, Any]:
    inside = sum(part.coverage.in_image for part in channel.parts)
    attrs = describe_measurements(accounts, channel.sample, channel.size, inside)
    attrs |= {key: getattr(channel.correction, field) for key, (field, *_) in NUMBERS.items()}
    if noises_k := [part.noise_k for part in channel.parts if part.noise_k]:
        attrs["measured_noise"] = np.float32(np.median(noises_k))
    if approach.method.is_screened:
        counts = (pair for each in accounts for pair in each.counted.items())
        label = screened_label(channel.name)
        attrs["measurements_screened"] = np.int32(sum(n for k, n in counts if k.startswith(label)))
    if approach.method.takes_guides:
        names = [COAST] * approach.uses_coast + [guide.name for guide in channel.guides]
        attrs["guides"] = " ".join(names + rasters) or "none"
    if approach.method.iterates:
        attrs["iterations"] = np.int32(approach.iterations_for(channel.name))
    return attrs
