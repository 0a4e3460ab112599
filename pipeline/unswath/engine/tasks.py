"""One pass's Dask graph: horns -> tiles -> the pass on each block -> the running mean."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.planning.channels import Part, PassId, Surveys
from unswath.engine.planning.describe import ProductLayout
from unswath.engine.planning.plan import BlockId, Group, TileWork, Turn
from unswath.engine.planning.spacing import typical_footprint_km
from unswath.engine.running.graph import Graph, Key, Need, Needs
from unswath.engine.tiles.block import on_block
from unswath.engine.tiles.layers import TileSettings
from unswath.engine.tiles.placing import PASS_GAP_SCANS, find_statistics, near_region, place
from unswath.engine.tiles.task import solve_tile
from unswath.geometry.blocks import cell_sides_km
from unswath.geometry.region import Window
from unswath.geometry.tiles import Tile
from unswath.product.building.buckets import add_pass_buckets
from unswath.product.building.land import render_land
from unswath.product.building.lonlat import render_places
from unswath.product.building.pass_image import as_guide
from unswath.product.building.pass_mean import add_pass
from unswath.product.building.render import render_buckets, render_image
from unswath.product.building.shared_error import channel_blocks, render_correlations, square_cells
from unswath.product.building.target import Target
from unswath.product.metadata.ancillary import CORRELATION, LAND
from unswath.product.metadata.variables import PLACES, variable_name


class BlockOutput(NamedTuple):
    """A task that gives those of ``names`` that have a value in a block."""

    key: Key
    block: Window
    names: tuple[str, ...]


class Tasks:
    """Adds the passes to graphs, in the plan's order, and at last the product's blocks.

    Attributes:
        so_far: What outlives a pass: each bundle's buckets and its mean on each block, and the
            measurements that wait for the last pass of their turn.
    """

    def __init__(
        self,
        surveys: Surveys,
        layout: ProductLayout,
        target: Target,
        approach: Approach,
        in_place: bool,
    ) -> None:
        """With ``in_place``, a mean is changed and not copied, so no task may ever run twice."""
        approach = replace(approach, rasters=())  # the plan has them, and sends each only once
        self.plan, self.approach, self.so_far = layout.plan, approach, dict[Hashable, Need]()
        self._surveys, self._layout, self._target = surveys, layout, target
        self._in_place = in_place
        self._turns = {which: turn for turn in self.plan.turns for which in turn.passes}
        self._next_scan: dict[Group, int] = defaultdict(int)

    def add_pass(self, graph: Graph, which: PassId, whole: Key) -> list[tuple[Key, float]]:
        """Returns the report of each tile that it completes, with the tile's size."""
        turn = self._turns[which]
        for bundle in self.plan.bundles:
            if bundle[0] in self._surveys[which].asked:
                self._add_buckets(graph, bundle, whole)
        for group in turn.groups:
            for part in group.parts if group.tiles else ():
                if part.which == which:
                    self._add_placed(graph, group, part, whole)
        if which != turn.passes[-1]:
            return []
        solving: dict[Group, _Solving] = {}
        for group in turn.groups:
            finer = [solving[each] for each in dict.fromkeys(each for each, _ in group.guides)]
            solving[group] = _Solving(graph, self, self._settings(turn, group), group, finer)
        for bundle in self.plan.bundles:
            if bundle[0] in turn.asked:
                self._add_to_mean(graph, bundle, turn, solving[turn.asked[bundle[0]][0]])
        return [report for each in solving.values() for report in each.reports]

    def add_outputs(self, graph: Graph) -> Iterator[BlockOutput]:
        plan, region, solves = self.plan, self._target.region, self.approach.method.solves
        blocks = plan.window.blocks(plan.block_cells)
        sides = cache(lambda block: graph.add("sides", partial(cell_sides_km, region.grid, block)))
        images: dict[Window, list[Key]] = defaultdict(list)
        keeps_correlation = not self._target.layers or CORRELATION in self._target.layers
        for bundle in plan.bundles:
            rendering = self._layout.rendering(bundle, bool(self.approach.resolution_km))
            total = self.so_far.pop((bundle, "buckets"))
            names, parts = rendering.variables(True, not solves), plan.channels[bundle[0]].parts
            for block in blocks:
                if any(block.overlap(part.coverage.buckets).cells for part in parts):
                    render = partial(render_buckets, rendering, block, not solves)
                    yield BlockOutput(graph.add("baseline", render, total), block, names)
                if (mean := self.so_far.pop((bundle, block), None)) is not None:
                    needs = mean, sides(block) if rendering.has_error else None
                    key = graph.add("image", partial(render_image, rendering, block), *needs)
                    yield BlockOutput(key, block, rendering.variables(False, True))
                    if self._layout.sharing and keeps_correlation:
                        pick = partial(channel_blocks, block, rendering.labels, rendering.noise_k)
                        images[block].append(graph.add("channels", pick, key))
        yield from self._add_correlations(graph, images)
        for block in blocks:
            if self._target.lonlat and not region.grid.in_degrees:
                key = graph.add("lonlat", partial(render_places, region.grid, block))
                yield BlockOutput(key, block, tuple(PLACES))
            if self._target.land_fraction:
                yield BlockOutput(
                    graph.add("land", partial(render_land, region, block)), block, (LAND,)
                )

    def block(self, which: BlockId) -> Window:
        return self.plan.window.block(*which, self.plan.block_cells)

    def _add_correlations(
        self, graph: Graph, images: dict[Window, list[Key]]
    ) -> Iterator[BlockOutput]:
        plan, names = self.plan, tuple(variable_name(CORRELATION, n) for n in self._layout.sharing)
        footprint_km = min(typical_footprint_km(each.sample) for each in plan.channels.values())
        square = square_cells(1000 * footprint_km / self._target.region.grid.spacing_m)
        for block in images:
            row, col = np.subtract(block[:2], plan.window[:2]) // plan.block_cells
            near = (self.block((row + i - 1, col + j - 1)) for i, j in np.ndindex(3, 3))
            around = [key for each in near for key in images.get(each, ())]
            render = partial(render_correlations, block, square)
            yield BlockOutput(graph.add("correlation", render, around), block, names)

    def _add_buckets(self, graph: Graph, bundle: tuple[str, ...], whole: Key) -> None:
        others = () if self.approach.method.solves else self._layout.ancillary[bundle[0]]
        add = partial(add_pass_buckets, self._target.region, bundle, others, self._layout.epoch)
        total = self.so_far.get((bundle, "buckets"))
        self.so_far[bundle, "buckets"] = graph.add("buckets", add, total, whole)

    def _add_placed(self, graph: Graph, group: Group, part: Part, whole: Key) -> None:
        names, (first, last) = [each.name for each in group.channels], part.coverage.scans
        start = self._next_scan[group] + 2 * PASS_GAP_SCANS * (
            not self._surveys[part.which].continues
        )
        self._next_scan[group] = start + last - first + 1
        placed = graph.add("place", partial(place, names, part.correction, start), whole)
        if self.approach.method.needs_statistics:
            self.so_far[group, part, "whole"] = placed
        cut = partial(near_region, self._target.region, group.halos.region_km)
        self.so_far[group, part] = graph.add("cut", cut, placed)

    def _add_to_mean(
        self, graph: Graph, bundle: tuple[str, ...], turn: Turn, solving: "_Solving"
    ) -> None:
        places = [turn.asked[name][1] for name in bundle]
        for which in sorted(solving.blocks):
            block = self.block(which)
            add = partial(add_pass, block, places, self._in_place)
            mean = self.so_far.get((bundle, block))
            self.so_far[bundle, block] = graph.add("mean", add, mean, solving.image(which))

    def _settings(self, turn: Turn, group: Group) -> TileSettings:
        approach, names = self.approach, [each.name for each in group.channels]
        asked = sorted(number for its, number in turn.asked.values() if its is group)
        places: dict[Group, list[int]] = defaultdict(list)
        for finer, number in group.guides:
            places[finer].append(number)
        return TileSettings(
            approach,
            self._target.region,
            group.spacing,
            group.halos,
            group.channels[0].correction,
            names,
            asked,
            list(places.values()),
            any(finer is group for each in turn.groups for finer, _ in each.guides),
            self._layout.ancillary_of_any if asked else (),
            self._layout.epoch,
            bool(group.rasters),
        )


def _once(method: Callable[..., Key]) -> Callable[..., Key]:
    """A cache that is freed with its object. `functools.cache` would hold on to a whole pass."""

    def remembered(self: "_Solving", *arguments: Hashable) -> Key:
        if (method, arguments) not in self._added:
            self._added[method, arguments] = method(self, *arguments)
        return self._added[method, arguments]

    return remembered


class _Solving:
    """One group's tasks in one turn. Each is added once, and only when something needs it."""

    def __init__(
        self,
        graph: Graph,
        tasks: Tasks,
        settings: TileSettings,
        group: Group,
        finer: list["_Solving"],
    ) -> None:
        self.reports: list[tuple[Key, float]] = []
        self.blocks: dict[BlockId, list[Tile | None]] = defaultdict(list)
        self._graph, self._block, self._settings = graph, tasks.block, settings
        self._finer, self._tiles = finer, {each.tile: each for each in group.tiles}
        for each in group.tiles:
            for block in each.blocks:
                self.blocks[block].append(each.tile)
        parts = group.parts if group.tiles else ()
        self._placed = {part: tasks.so_far.pop((group, part)) for part in parts}
        self._statistics = None
        if settings.method.needs_statistics and parts:
            wholes = [tasks.so_far.pop((group, part, "whole")) for part in parts]
            self._statistics = graph.add(
                "statistics", partial(find_statistics, group.spacing), wholes
            )
        self._rasters: Needs = []
        if group.rasters:
            self._rasters = graph.add("rasters", partial(list, group.rasters))
        self._added: dict[Hashable, Key] = {}

    @_once
    def image(self, which: BlockId) -> Key:
        patches = [self._field(tile, "patch") for tile in self.blocks.get(which, ())]
        guides = [each._guide(which) for each in self._finer if self._settings.adds_guide_detail]
        join = partial(on_block, self._settings, self._block(which))
        return self._graph.add("block", join, patches, guides, self._rasters)

    @_once
    def _guide(self, which: BlockId) -> Key:
        return self._graph.add("guide", as_guide, self.image(which))

    @_once
    def _field(self, tile: Tile | None, field: str) -> Key:
        """A part of a tile's result, which can then be freed by itself."""
        return self._graph.add(field, attrgetter(field), self._solved(tile))

    @_once
    def _solved(self, tile: Tile | None) -> Key:
        work = self._tiles[tile]
        key = self._graph.add(
            "tile",
            partial(solve_tile, self._settings, tile),
            [self._placed[part] for part in work.parts],
            [each._images_under(work, self._settings) for each in self._finer],
            self._statistics,
            self._rasters,
        )
        self.reports.append(
            (self._graph.add("report", attrgetter("report"), key), work.measurements)
        )
        return key

    def _images_under(self, guided: TileWork, its: TileSettings) -> list[Key]:
        """This group's tiles that guide a coarser one."""
        assert guided.tile is not None
        margin_km = its.halos.tile_km + its.halos.reach_km
        tiles = guided.tile.finer_tiles(self._settings.spacing.cell_km, margin_km)
        return [self._field(tile, "images") for tile in tiles if tile in self._tiles]
