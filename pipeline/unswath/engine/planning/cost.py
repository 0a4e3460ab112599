"""What a plan will take of the disk and of time. `benchmarks/estimates.py` checks both."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.planning.channels import Part
from unswath.engine.planning.memory import response_cells
from unswath.engine.planning.plan import Group, Plan
from unswath.engine.planning.survey import CUBE_KM, Survey
from unswath.geometry.region import Region
from unswath.geometry.sphere import box_keys
from unswath.product.metadata.ancillary import FROM_GUIDES
from unswath.product.model import Header

START_S = 2.0  # for a process to load the libraries and the compiled kernels

# Fitted to runs on the machine of docs/speed.md, as `Method.cell_ns` is.
_PRODUCT_S, _CALIBRATING_S = 0.11, 0.18  # the second is for each channel of each pass
_READING_NS_A_BYTE, _SCREENING_NS_A_BYTE = 20, 8
_REGRIDDING_NS_A_CELL, _WRITING_NS_A_CELL = 390, 87
_RESPONSE_PER_CELL = 0.1  # a cell of a response against one of the lattice
_USUAL_ITERATIONS = 20
# For a guess: a byte of a granule's file, the same with guides, and the lattice's cells in a km²
_FILE_BYTE_NS, _GUIDED_FILE_BYTE_NS, _LATTICE_CELLS_A_KM2 = 37, 250, 0.17

# Measured on compressed images. A bucket's value repeats on its cells, which then take little.
_HEADER_BYTES, _BYTES_A_VARIABLE = 40e3, 4.5e3
_SOLVED_BYTES_A_CELL, _SMOOTH_BYTES_A_CELL, _BYTES_A_BUCKET = 2.2, 0.4, 1.5
_SOLVED = "tb", "tb_uncertainty", FROM_GUIDES
_KM2_A_CUBE = 0.8 * CUBE_KM**2  # the ground that one point of a `Coverage` stands for


class Cost(NamedTuple):
    memory_bytes: int
    disk_bytes: int
    seconds: float


def disk_bytes(plan: Plan, header: Header, region: Region, approach: Approach) -> int:
    total = _HEADER_BYTES + _BYTES_A_VARIABLE * len(header.images)
    shared = set(header.images)  # those of no channel fill the whole window
    for name, layers in header.channels.items():
        cells = _cells(plan.channels[name].parts, region) if name in plan.channels else 0
        shared -= set(layers.values())
        total += cells * _bytes_a_cell(layers, region, approach)
    return int(total + _SOLVED_BYTES_A_CELL * len(shared) * plan.window.cells)


def seconds(
    plan: Plan, surveys: Sequence[Survey], region: Region, approach: Approach, threads: int
) -> float:
    method = approach.method
    byte_ns = _READING_NS_A_BYTE + _SCREENING_NS_A_BYTE * method.is_screened
    work_ns: float = byte_ns * sum(each.size_bytes for each in surveys)
    work_ns += _WRITING_NS_A_CELL * sum(_cells(e.parts, region) for e in plan.channels.values())
    if method.solves:
        shown = (group for turn in plan.turns for group, _ in turn.asked.values())
        work_ns += _REGRIDDING_NS_A_CELL * sum(_cells(each.parts, region) for each in shown)
        work_ns += sum(_solving_ns(each, region, approach) for each in plan.groups)
    passes = sum(len(each.samples) for survey in surveys for each in survey.passes)
    work_s = work_ns / 1e9 + _CALIBRATING_S * passes * approach.calibrate
    tasks = max(len(surveys), *(len(each.tiles) for each in plan.groups))
    return round(_PRODUCT_S + work_s / min(threads, tasks) ** 0.8, 2)


def guess(
    region: Region, layers: Collection[str], channels: int, approach: Approach, file_bytes: float
) -> tuple[float, float]:
    """The disk and the processor's seconds for a product that fills the region, sight unseen."""
    cells, method = channels * region.window.cells, approach.method
    disk = _HEADER_BYTES + _BYTES_A_VARIABLE * channels * len(layers)
    lattice = _LATTICE_CELLS_A_KM2 * cells * float(np.prod(region.grid.sides_m)) / 1e6
    work_ns = (method.cell_ns * lattice + _REGRIDDING_NS_A_CELL * cells) * method.solves
    work_ns += file_bytes * (_GUIDED_FILE_BYTE_NS if method.takes_guides else _FILE_BYTE_NS)
    return disk + cells * _bytes_a_cell(layers, region, approach), _PRODUCT_S + work_ns / 1e9


def _bytes_a_cell(layers: Iterable[str], region: Region, approach: Approach) -> float:
    of_buckets = _BYTES_A_BUCKET / region.grid.bucket_cells**1.3
    return sum(
        of_buckets
        if "bucket" in layer or not approach.method.solves
        else (_SOLVED_BYTES_A_CELL if layer in _SOLVED else _SMOOTH_BYTES_A_CELL)
        for layer in layers
    )


def _solving_ns(group: Group, region: Region, approach: Approach) -> float:
    lattice = _area_km2(group.parts, region, group.halos.tile_km) / group.spacing.cell_km**2
    responses = response_cells(group) * sum(each.measurements for each in group.tiles)
    if approach.method.iterates:
        responses *= approach.iterations_for(group.channels[0].name) / _USUAL_ITERATIONS
    cells = lattice + _RESPONSE_PER_CELL * responses
    return approach.method.cell_ns * len(group.channels) * cells


def _cells(parts: Sequence[Part], region: Region) -> float:
    """Of the product's, those that these passes see."""
    cell_km2 = float(np.prod(region.grid.sides_m)) / 1e6
    return min(_area_km2(parts, region, 0) / cell_km2, region.window.cells)


def _area_km2(parts: Sequence[Part], region: Region, margin_km: float) -> float:
    vectors = np.concatenate([part.coverage.vectors for part in parts], axis=1)
    vectors = vectors[:, np.unique(box_keys(vectors, CUBE_KM), return_index=True)[1]]
    return _KM2_A_CUBE * int(np.isfinite(region.bounds(vectors, margin_km + 1)[0]).sum())
