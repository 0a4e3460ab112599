"""The picture of a comparison: every method's image, from all the measurements."""

import math
from collections.abc import Sequence
from pathlib import Path, PurePath

import numpy as np

from unswath.diagnose.compare import Comparison
from unswath.diagnose.nearby import points_km
from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.planning.spacing import typical_footprint_km
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.geometry.grids import Bbox
from unswath.geometry.own_grids import resolve_grid
from unswath.geometry.sphere import EARTH_RADIUS_KM, box_keys, to_vectors
from unswath.product.building.target import find_target
from unswath.product.pictures.panels import Panel, draw_panels
from unswath.swath import Swath

_SIDE_FOOTPRINTS = 24.0  # in a wider view the methods look alike
_COLUMNS = 3


def draw_comparison(
    swath: Swath,
    grid: str,
    bbox: Sequence[float] | None,
    comparison: Comparison,
    path: Path,
    workers: int | None = None,
    calibrate: bool | None = None,
) -> None:
    """Without a box, a large swath is shown where the methods differ most."""
    title = f"{PurePath(swath.source).name}, {swath.channel} on {grid}"
    side_km = _SIDE_FOOTPRINTS * typical_footprint_km(swath)
    view: dict[str, slice] = {}
    if bbox is None and np.ptp(points_km(comparison.scored), axis=0).max() > 2 * side_km:
        lon_deg, lat_deg = _most_telling(comparison, side_km / 2)
        bbox, view = _box_around(lon_deg, lat_deg, side_km), _view(grid, lon_deg, lat_deg, side_km)
        title += f", around longitude {lon_deg:.1f} and latitude {lat_deg:.1f}"
    panels, target = [], find_target(grid, bbox, in_memory=True)
    for name in comparison.residuals_k:
        approach = find_approach(name, calibrate=calibrate)
        made = make_product(swath_inputs([swath]), target, approach, Resources(workers))
        label = f"{name}: {comparison.rms_k(name):.2f} K on withheld measurements"
        panels.append(Panel(label, made.to_dataset().tb.sel(view)))
    rows = [panels[start : start + _COLUMNS] for start in range(0, len(panels), _COLUMNS)]
    draw_panels(rows, title, path)


def _most_telling(comparison: Comparison, side_km: float) -> tuple[float, float]:
    scored, residuals_k = comparison.scored, np.stack(list(comparison.residuals_k.values()))
    interest = residuals_k.std(axis=0) if len(residuals_k) > 1 else np.abs(residuals_k[0])
    keys = box_keys(to_vectors(scored.lon_deg, scored.lat_deg), side_km)
    _, box = np.unique(keys, return_inverse=True)
    members = np.flatnonzero(box == np.bincount(box, interest).argmax())
    points = points_km(scored.select(members))
    middle = members[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    return float(scored.lon_deg[middle]), float(scored.lat_deg[middle])


def _box_around(lon_deg: float, lat_deg: float, side_km: float) -> Bbox:
    half_deg = math.degrees(0.75 * side_km / EARTH_RADIUS_KM)
    south, north = max(lat_deg - half_deg, -90), min(lat_deg + half_deg, 90)
    if abs(lat_deg) + half_deg >= 90:
        return -180, south, 180, north
    wide_deg = half_deg / math.cos(math.radians(lat_deg))
    return lon_deg - wide_deg, south, lon_deg + wide_deg, north


def _view(name: str, lon_deg: float, lat_deg: float, side_km: float) -> dict[str, slice]:
    grid = resolve_grid(name)
    row, col = grid.to_cells(np.array(lon_deg), np.array(lat_deg))
    ends = max(500 * side_km / grid.spacing_m, 2) * np.array([-1, 1])
    return dict(
        zip(grid.dims, (slice(*grid.y(row + ends)), slice(*grid.x(col + ends))), strict=True)
    )
