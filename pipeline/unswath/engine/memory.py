"""How much memory a plan needs, and how many workers then fit."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.execute import Resources
from unswath.engine.plan import SMALLER, Group, Plan
from unswath.errors import UnswathError
from unswath.product.building.target import Target
from unswath.support.machine import memory_limit_bytes

log = logging.getLogger(__name__)

GIB = 2**30

_USABLE_SHARE = 0.9

# Measured; docs/speed.md compares the estimate with the peak.
_PROGRAM_BYTES = 270e6
_BYTES_A_MEASUREMENT = 80
_BYTES_A_LATTICE_CELL, _BYTES_A_RESPONSE_CELL = 300, 8
_BYTES_A_MEAN_CELL, _BYTES_A_PASS_CELL, _BYTES_A_DATASET_CELL = 28, 20, 55


class Needs(NamedTuple):
    """Bytes: for the whole run, and for each input and each tile that is worked on."""

    whole: float
    an_input: float
    a_tile: float
    inputs: int

    def peak_bytes(self, threads: int) -> float:
        inputs = min(inputs_at_once(threads) + 1, self.inputs)
        return self.whole + inputs * self.an_input + threads * self.a_tile


def inputs_at_once(threads: int) -> int:
    """Enough to keep the threads busy. One more is read meanwhile."""
    return 1 + threads // 4


def find_needs(plan: Plan, target: Target, approach: Approach) -> Needs:
    counts = np.zeros(len(plan.order))
    whole = _PROGRAM_BYTES + target.in_memory * _BYTES_A_DATASET_CELL * plan.window.cells * len(
        plan.channels
    )
    pass_cells = 0.0
    for group in plan.groups:
        for part in group.channels[0].parts:
            counts[part.input] += part.summary.size * len(group.channels)
        blocks = {block for each in group.tiles for block in each.blocks}
        cells = len(group.channels) * min(len(blocks) * plan.block_cells**2, plan.window.cells)
        passes = len(group.channels[0].parts)
        if approach.method.is_guided and passes > 1:
            whole += _BYTES_A_MEAN_CELL * cells
        pass_cells += cells / passes**0.5
    an_input = _BYTES_A_MEASUREMENT * counts.max()
    if not approach.method.is_guided:  # a tile needs all its passes at once
        whole += (
            _BYTES_A_MEASUREMENT
            * (counts.sum() - counts.max())
            * any(each.tiles for each in plan.groups)
        )
    whole += _BYTES_A_PASS_CELL * pass_cells
    return Needs(whole, an_input, max(map(_tile_bytes, plan.groups)), len(plan.order))


def _tile_bytes(group: Group) -> float:
    if not (tiles := [each for each in group.tiles if each.tile]):
        return 0.0
    fullest, sample = max(tiles, key=lambda each: each.measurements), group.channels[0].sample
    assert fullest.tile is not None
    cell_km = group.spacing.cell_km
    response_cells = 6 * float(np.mean(sample.major_km * sample.minor_km)) / cell_km**2
    face_cells = 0.9 * fullest.tile.face.diameter_cells
    side_cells = min(fullest.tile.size, face_cells) + 2 * group.halos.tile_km / cell_km
    responses = _BYTES_A_RESPONSE_CELL * response_cells * fullest.measurements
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
        raise UnswathError(
            f"this request needs about {needs.peak_bytes(1) / GIB:,.1f} GiB of memory and the "
            f"limit here is {limit / GIB:.1f} GiB: {advice}"
        )
    if threads < resources.threads:
        log.info(
            "Using %d of %d workers, to fit in %.1f GiB", threads, resources.threads, limit / GIB
        )
    return replace(resources, workers=threads)
