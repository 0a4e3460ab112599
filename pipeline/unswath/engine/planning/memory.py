"""How much memory a plan needs, and how many workers then fit."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.planning.plan import SMALLER, Group, Plan
from unswath.engine.planning.survey import Survey
from unswath.engine.running.runner import Resources
from unswath.errors import UnswathError
from unswath.product.building.target import Target
from unswath.support.machine import memory_limit_bytes

log = logging.getLogger(__name__)

GIB = 2**30

_USABLE_SHARE = 0.9

# Measured; docs/speed.md compares the estimate with the peak.
_PROGRAM_BYTES = 270e6
_READ_PER_HELD = 2.0
_BYTES_A_PLANNED_TILE, _BYTES_A_TASK_TILE = 1e3, 40e3
_BYTES_A_LATTICE_CELL, _BYTES_A_RESPONSE_CELL = 300, 8
_BYTES_A_MEAN_CELL, _BYTES_A_PASS_CELL, _BYTES_A_DATASET_CELL = 28, 20, 55


class Needs(NamedTuple):
    """Bytes: for the whole run, and for each pass and each tile that is worked on."""

    whole: float
    a_pass: float
    a_tile: float
    passes: int
    of_tasks: float = 0.0  # the part of the whole that the number of tiles sets

    def peak_bytes(self, threads: int) -> float:
        passes = min(passes_at_once(threads) + 1, self.passes)
        return self.whole + passes * self.a_pass + threads * self.a_tile


def passes_at_once(threads: int) -> int:
    """Enough to keep the threads busy. As many again are read meanwhile."""
    return 1 + threads // 4


def find_needs(plan: Plan, surveys: Sequence[Survey], target: Target, approach: Approach) -> Needs:
    tiles = [sum(len(each.tiles) for each in turn.groups) for turn in plan.turns]
    of_tasks = _BYTES_A_PLANNED_TILE * sum(tiles) + _BYTES_A_TASK_TILE * max(tiles)
    whole = _PROGRAM_BYTES + of_tasks
    whole += target.in_memory * _BYTES_A_DATASET_CELL * plan.window.cells * len(plan.channels)

    def cells(groups: Iterable[Group]) -> int:
        blocks = {block for group in groups for each in group.tiles for block in each.blocks}
        return min(len(blocks) * plan.block_cells**2, plan.window.cells)

    for name in plan.channels if len(plan.turns) > 1 else ():
        whole += _BYTES_A_MEAN_CELL * cells(t.asked[name][0] for t in plan.turns if name in t.asked)
    whole += max(
        _BYTES_A_PASS_CELL * sum(len(each.channels) * cells([each]) for each in turn.groups)
        for turn in plan.turns
    )
    sizes_bytes = [_READ_PER_HELD * each.size_bytes for each in surveys]
    if approach.method.solves and not approach.method.solves_passes_alone:
        whole += sum(sizes_bytes) - max(sizes_bytes)  # a tile needs all its passes at once
    return Needs(
        whole, max(sizes_bytes), max(map(_tile_bytes, plan.groups)), len(surveys), of_tasks
    )


def response_cells(group: Group) -> float:
    """The lattice's cells under one footprint."""
    sample = group.channels[0].sample
    return 6 * float(np.mean(sample.major_km * sample.minor_km)) / group.spacing.cell_km**2


def _tile_bytes(group: Group) -> float:
    if not (tiles := [each for each in group.tiles if each.tile]):
        return 0.0
    fullest = max(tiles, key=lambda each: each.measurements)
    assert fullest.tile is not None
    cell_km = group.spacing.cell_km
    face_cells = 0.9 * fullest.tile.face.diameter_cells
    side_cells = min(fullest.tile.size, face_cells) + 2 * group.halos.tile_km / cell_km
    responses = _BYTES_A_RESPONSE_CELL * response_cells(group) * fullest.measurements
    return _BYTES_A_LATTICE_CELL * side_cells**2 + responses


def within_memory(needs: Needs, resources: Resources) -> Resources:
    """With as many of the workers as fit. A cluster's workers have their own memory."""
    threads = resources.threads
    if resources.scheduler is not None:
        return resources
    limit = _USABLE_SHARE * memory_limit_bytes()
    while threads > 1 and needs.peak_bytes(threads) > limit:
        threads -= 1
    if needs.peak_bytes(threads) > limit:
        advice = "lower --tile-size" if needs.a_tile > needs.whole else SMALLER
        if needs.of_tasks > needs.whole / 2:
            advice = "check the footprint, or raise --tile-size"
        raise UnswathError(
            f"this request needs about {needs.peak_bytes(1) / GIB:,.1f} GiB of memory and the "
            f"limit here is {limit / GIB:.1f} GiB: {advice}"
        )
    if threads < resources.threads:
        log.info(
            "Using %d of %d workers, to fit in %.1f GiB", threads, resources.threads, limit / GIB
        )
    return replace(resources, workers=threads)
