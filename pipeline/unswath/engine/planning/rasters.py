"""The user's rasters against the plan: whether each can serve, and how it reaches the workers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unswath.engine.planning.plan import Group, Plan
from unswath.engine.planning.survey import CUBE_KM
from unswath.engine.running.runner import Resources
from unswath.errors import UnswathError
from unswath.geometry.cells import WHOLE_EARTH, Grid
from unswath.geometry.region import Region, Window, enclosing
from unswath.ingest.rasters.raster import GuideRaster

MOST_SENT_CELLS = 100_000_000

# Gains take out a raster's unit. This only keeps its faint detail clear of single precision's.
_SPREAD = 1000.0
_PROBES_A_SIDE = 129
_SLACK_KM = 2.5 * CUBE_KM  # a point of a pass's coverage stands for a cube, and may be moved


def settle_rasters(
    plan: Plan, rasters: Sequence[GuideRaster], region: Region, resources: Resources
) -> list[str]:
    """Leaves in each group those that can serve, ready for its tiles. Returns notes on the rest."""
    notes = []
    for raster in rasters:
        own = raster.grid, raster.window
        if not (_meets(*own, region.grid, plan.window) or _meets(region.grid, plan.window, *own)):
            raise UnswathError(f"{raster.name} cannot serve as a guide: it misses the region")
        served = [group for group in plan.groups if raster in group.rasters]
        asked = [(name, g) for turn in plan.turns for name, (g, _) in turn.asked.items()]
        if too_fine := dict.fromkeys(name for name, group in asked if group not in served):
            notes.append(
                f"The guide {raster.name}, at {raster.resolution_km:.0f} km, is coarser than the "
                f"footprint of {', '.join(too_fine)}, and adds nothing there."
            )
        if not served:
            continue
        window = _needed(raster, served, region)
        ready = _standardised(raster, window)
        if ready is None:
            notes.append(
                f"The guide {raster.name} is empty or constant under the measurements, and adds "
                "nothing."
            )
        else:
            ready = _for_workers(ready, window, resources)
        for group in served:
            group.rasters.remove(raster)
            group.rasters.extend([ready] if ready else [])
    return notes


def _meets(grid: Grid, window: Window, other: Grid, its: Window) -> bool:
    """Whether any of some points all over one window lies in the other."""
    rows = np.linspace(window.top + 0.5, window.bottom - 0.5, _PROBES_A_SIDE)
    cols = np.linspace(window.left + 0.5, window.right - 0.5, _PROBES_A_SIDE)
    with np.errstate(invalid="ignore"):
        row, col = other.to_cells(*grid.to_lonlat(*np.meshgrid(rows, cols)))
    return bool(((its.top < row) & (row < its.bottom) & (its.left < col) & (col < its.right)).any())


def _needed(raster: GuideRaster, groups: Sequence[Group], region: Region) -> Window:
    """The raster's cells under the measurements that bear on the region."""
    whole, corners = Region(raster.grid, raster.window, WHOLE_EARTH), []
    for group in groups:
        vectors = np.concatenate([part.coverage.vectors for part in group.parts], axis=1)
        vectors = vectors[:, region.near(vectors, group.halos.region_km + _SLACK_KM)]
        bounds = whole.bounds(vectors, 2 * group.halos.reach_km + _SLACK_KM)
        corners += [bounds[:2], bounds[2:]]
    row, col = np.concatenate(corners, axis=1)
    return enclosing(row, col, margin=1).overlap(raster.window)


def _standardised(raster: GuideRaster, window: Window) -> GuideRaster | None:
    """It reads only as far as the first values that differ. None if none do."""
    least, most = math.inf, -math.inf
    for piece in raster.pieces(window):
        values = raster.read(piece)
        least = float(np.nanmin(values, initial=least))
        most = float(np.nanmax(values, initial=most))
        if most > least:
            return replace(raster, offset=(least + most) / 2, scale=_SPREAD / (most - least))
    return None


def _for_workers(raster: GuideRaster, window: Window, resources: Resources) -> GuideRaster:
    """An array, or a file that a cluster's workers cannot see, is read here and sent."""
    with resources.connected() as cluster:
        if cluster is None or (
            raster.is_visible and cluster.all_workers_give(raster.is_visible, True)
        ):
            return raster
    if window.cells > MOST_SENT_CELLS:
        raise UnswathError(
            f"{raster.name} cannot serve as a guide: {window.cells:,} of its cells would be sent "
            f"to the cluster, and the limit is {MOST_SENT_CELLS:,}. Give a file that workers see"
        )
    return raster.held(window)
