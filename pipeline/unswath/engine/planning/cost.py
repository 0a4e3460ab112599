"""What a plan will take of the disk and of time. docs/jobs.md says how near that comes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.engine.approach import Approach
from unswath.engine.planning.channels import Part
from unswath.engine.planning.memory import response_cells
from unswath.engine.planning.plan import Plan
from unswath.engine.planning.survey import CUBE_KM, Survey
from unswath.geometry.region import Region
from unswath.geometry.sphere import box_keys

_KM2_A_CUBE = CUBE_KM**2 / 1.5  # of the Earth's surface, on average


class Cost(NamedTuple):
    memory_bytes: int
    disk_bytes: int
    seconds: float


def work(plan: Plan, surveys: Sequence[Survey], region: Region, approach: Approach) -> dict:
    f = dict.fromkeys(
        (
            "read_bytes",
            "passes",
            "tiles",
            "responses",
            "lattice",
            "regrid",
            "cells",
            "brief_r",
            "brief_l",
            "one",
        ),
        0.0,
    )
    f["one"] = 1
    f["read_bytes"] = sum(each.size_bytes for each in surveys)
    f["passes"] = sum(len(p.samples) for each in surveys for p in each.passes)
    for group in plan.groups:
        n = len(group.channels)
        f["tiles"] += len(group.tiles) * n
        b = group.spacing.is_brief
        f["brief_r" if b else "responses"] += (
            n
            * response_cells(group)
            * sum(each.measurements for each in group.tiles)
            * (
                approach.iterations_for(group.channels[0].name) / 20
                if approach.method.iterates
                else 1
            )
        )
        f["brief_l" if b else "lattice"] += (
            n * _area_km2(group.parts, region, group.halos.tile_km) / group.spacing.cell_km**2
        )
    for turn in plan.turns:
        for group, _ in turn.asked.values():
            f["regrid"] += _cells(group.parts, region)
    f["cells"] = sum(_cells(each.parts, region) for each in plan.channels.values())
    return f


def _cells(parts: Sequence[Part], region: Region) -> float:
    rows_m, cols_m = region.grid.sides_m
    return min(_area_km2(parts, region, 0) * 1e6 / rows_m / cols_m, region.window.cells)


def _area_km2(parts: Sequence[Part], region: Region, margin_km: float) -> float:
    vectors = np.concatenate([part.coverage.vectors for part in parts], axis=1)
    vectors = vectors[:, np.unique(box_keys(vectors, CUBE_KM), return_index=True)[1]]
    return _KM2_A_CUBE * np.isfinite(region.bounds(vectors, margin_km + 1)[0]).sum()
