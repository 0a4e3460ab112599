"""The plan: which tiles to solve in each turn, and which blocks of the product they touch."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.planning import limits
from unswath.engine.planning.channels import Part, PassId, PlannedChannel, Surveys, asked_in
from unswath.engine.planning.overview import Findings
from unswath.engine.planning.spacing import Halos, Spacing, choose_halos, choose_spacing
from unswath.engine.planning.survey import CUBE_KM
from unswath.geometry.region import Region, Window, enclosing_windows
from unswath.geometry.tiles import Tile, split_into_tiles
from unswath.ingest.rasters.raster import GuideRaster
from unswath.product.building.crop import image_window
from unswath.product.building.target import Target
from unswath.product.model import CHUNK_CELLS

SMALLER = "choose a coarser grid, a smaller --bbox or fewer channels"

_CUBE_DIAGONAL_KM = math.sqrt(3) * CUBE_KM
_LATTICE_STRETCH = 1.2  # cells near a face's corner are smaller by this
_LEAST_BLOCK_CELLS = 32

BlockId = tuple[int, int]  # its row and column among the product's blocks


class TileWork(NamedTuple):
    """``tile`` is None for a method that is not tiled, and ``measurements`` is an estimate."""

    tile: Tile | None
    parts: list[Part]
    blocks: set[BlockId]
    measurements: float


@dataclass(frozen=True, eq=False)
class Group:
    """Channels that share their horn, corrections and guides, and so one matrix in each tile.

    Attributes:
        guides: For each guiding channel, its group and its place there.
        rasters: Those of the user's that guide it; see `settle_rasters`.
    """

    channels: list[PlannedChannel]
    guides: list[tuple["Group", int]]
    spacing: Spacing
    halos: Halos
    tiles: list[TileWork]
    rasters: list[GuideRaster]

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.channels[0].parts

    @property
    def shift_km(self) -> float:
        """The furthest that calibration moves a measurement."""
        return max(math.hypot(*part.correction[:2]) for part in self.parts)


class Turn(NamedTuple):
    """Passes that are solved together: one, or all.

    Attributes:
        groups: The finest first, since they guide the others.
        asked: For each channel of the product, its group and its place there.
    """

    passes: list[PassId]
    groups: list[Group]
    asked: dict[str, tuple[Group, int]]


class Plan(NamedTuple):
    """``bundles`` are the channels that share a group in every turn, and so one running mean."""

    channels: dict[str, PlannedChannel]
    bundles: list[tuple[str, ...]]
    turns: list[Turn]
    window: Window
    block_cells: int

    @property
    def groups(self) -> list[Group]:
        return [group for turn in self.turns for group in turn.groups]


def make_plan(
    surveys: Surveys,
    findings: Findings,
    channels: Sequence[PlannedChannel],
    target: Target,
    approach: Approach,
    blocks_are_tiles: bool,
    rasters: Sequence[GuideRaster] = (),
) -> Plan:
    """A lattice depends on the whole of its passes, so that no box or tile size can change it."""
    region, method, names = target.region, approach.method, [each.name for each in channels]
    if approach.resolution_km:
        limits.check_resolution([each.sample for each in channels], approach.resolution_km)
    shares = [{w: s} for w, s in surveys.items()] if method.solves_passes_alone else [surveys]
    turns = []
    for own in shares:
        groups: list[Group] = []
        found = asked_in(own, names, findings)
        asked = {each.name: _group_of(each, groups, region, approach, rasters) for each in found}
        turns.append(Turn(list(own), groups, asked))
    bundles: dict[tuple[Group | None, ...], tuple[str, ...]] = {}
    for name in names:
        key = tuple(turn.asked[name][0] if name in turn.asked else None for turn in turns)
        bundles[key] = (*bundles.get(key, ()), name)

    shown = list(dict.fromkeys(group for turn in turns for group, _ in turn.asked.values()))
    window = _crop(shown, region, approach) if target.crop else region.window
    limits.check_count(window.cells, limits.MAX_IMAGE_CELLS, "cells", SMALLER)
    block_cells = CHUNK_CELLS
    if blocks_are_tiles:
        tile_m = 1000 * approach.tile_size * min(each.spacing.cell_km for each in shown)
        while block_cells > _LEAST_BLOCK_CELLS and block_cells * region.grid.spacing_m > tile_m:
            block_cells //= 2
    plan = Plan(
        dict(zip(names, channels, strict=True)), list(bundles.values()), turns, window, block_cells
    )
    for group in plan.groups if method.solves else ():
        group.tiles.extend(_tiles(group, region, window, block_cells, approach))
    return plan


def _group_of(
    channel: PlannedChannel,
    groups: list[Group],
    region: Region,
    approach: Approach,
    rasters: Sequence[GuideRaster],
) -> tuple[Group, int]:
    """Find or make its group, after those of its guides."""
    for group in groups:
        if channel.can_share_a_solve(group.channels[0]):
            if channel not in group.channels:
                group.channels.append(channel)
            return group, group.channels.index(channel)
    guides = [_group_of(guide, groups, region, approach, rasters) for guide in channel.guides]
    finer = [group.spacing for group, _ in guides]
    spacing = choose_spacing(channel.sample, approach.method, region.grid, finer)
    if approach.method.solves:
        finest_km = spacing.cell_km / spacing.coarsening
        limits.check_footprints(channel.sample, spacing.footprint_km, finest_km)
    sharper = [each for each in rasters if each.resolution_km <= spacing.footprint_km]
    halos = choose_halos(channel.sample, spacing, region.grid, approach, bool(guides or sharper))
    groups.append(Group([channel], guides, spacing, halos, [], sharper))
    return groups[-1], 0


def _crop(groups: Sequence[Group], region: Region, approach: Approach) -> Window:
    windows = []
    for group in groups:
        for part in group.parts:
            windows.append(part.coverage.buckets)
            if approach.method.solves:
                margin_km = group.shift_km + group.spacing.cell_km
                windows.append(image_window(region, part.widened(part.coverage.rim), margin_km))
    return enclosing_windows(windows).overlap(region.window)


def _tiles(
    group: Group, region: Region, window: Window, block_cells: int, approach: Approach
) -> Iterator[TileWork]:
    """From each pass's coverage, whose points stand for all the measurements in their cubes."""
    parts, halos, cell_km = group.parts, group.halos, group.spacing.cell_km
    slack_km = _LATTICE_STRETCH * (_CUBE_DIAGONAL_KM + group.shift_km)
    vectors = np.concatenate([part.coverage.vectors for part in parts], axis=1)
    owner = np.repeat(np.arange(len(parts)), [part.coverage.vectors.shape[1] for part in parts])
    per_point = group.channels[0].size / owner.size
    near = region.near(vectors, halos.region_km + slack_km)
    vectors, owner = vectors[:, near], owner[near]
    reach_km = _LATTICE_STRETCH * halos.reach_km + slack_km
    bounds = Region(region.grid, window, region.domain).bounds(vectors, reach_km)
    bounds = (bounds - np.array(window[:2] * 2)[:, None]) // block_cells

    def work(tile: Tile | None, members: np.ndarray, showing: np.ndarray) -> TileWork:
        shown = bounds[:, showing]
        boxes = set(map(tuple, shown[:, np.isfinite(shown[0])].astype("i8").T.tolist()))
        blocks = {
            (row, col)
            for top, left, bottom, right in boxes
            for row in range(top, bottom + 1)
            for col in range(left, right + 1)
        }
        own = [parts[number] for number in np.unique(owner[members]).tolist()]
        return TileWork(tile, own, blocks, per_point * members.size)

    if not approach.method.is_tiled:
        everything = np.arange(owner.size)
        yield from [work(None, everything, everything)] if owner.size else []
        return
    # A surface cuts 1.5 cubes for each face's worth of area, on average, and tiles may lie around.
    side_km = math.sqrt(np.bincount(owner, minlength=1).max() * CUBE_KM**2 / 1.5) + 2 * reach_km
    advice = f"check the footprint ({group.spacing.footprint_km:.2g} km), or raise --tile-size"
    size = approach.tile_size
    limits.check_count((side_km / (size * cell_km)) ** 2, limits.MAX_TILES, "tiles", advice)
    margins_km = reach_km, halos.tile_km + slack_km, halos.face_km + slack_km
    for tile, members in split_into_tiles(vectors, cell_km, size, *margins_km):
        points = vectors[:, members]
        if (reaches := tile.holds(*tile.face.to_cells(points), reach_km / cell_km)).any():
            yield work(tile, members, members[reaches & tile.face.near(points, reach_km)])
