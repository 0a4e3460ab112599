"""A grid that matches the user's own raster, cell for cell."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyproj

from unswath.errors import UnswathError
from unswath.geometry.cells import WHOLE_EARTH, Grid, transformer
from unswath.geometry.grids import GRIDS, on_crs
from unswath.geometry.region import Window

SIDE_RANGE_KM = (0.01, 600.0)
TOLERANCE_CELLS = 0.01  # single precision places a cell no better
ROTATED = "it is rotated, and a grid's rows must run along the x axis"
_SAME_CELL = 1e-3
_SAME_PLACE_DEG = 1e-4


class Raster(NamedTuple):
    """Where a raster's cells lie: their centres, and their steps if the source states them."""

    crs: pyproj.CRS
    x: np.ndarray
    y: np.ndarray
    step: tuple[float, float] | None = None


def from_transform(crs: pyproj.CRS, transform: tuple[float, ...], rows: int, cols: int) -> Raster:
    """``transform`` is in GDAL's order."""
    left, step_x, shear_x, top, shear_y, step_y = transform
    if abs(shear_x) * rows > _SAME_CELL * abs(step_x) or abs(shear_y) * cols > _SAME_CELL * abs(
        step_y
    ):
        raise UnswathError(ROTATED)
    x, y = left + step_x * (np.arange(cols) + 0.5), top + step_y * (np.arange(rows) + 0.5)
    if crs.is_geographic:
        x, y = x.round(10), y.round(10)
    return Raster(crs, x, y, (step_x, step_y))


def match_raster(name: str, raster: Raster) -> Grid:
    """A cut-out of one of NSIDC's grids keeps that grid's buckets."""
    x, y = np.asarray(raster.x, "f8"), np.asarray(raster.y, "f8")
    stated = raster.step or (None, None)
    step = _step("x", raster.x, stated[0]), _step("y", raster.y, stated[1])
    origin = float(x[0] - step[0] / 2), float(y[0] - step[1] / 2)
    crs = _shortest(raster.crs)
    grid = on_crs(Grid(name, crs, origin, step, y.size, x.size), raster.crs)
    if grid.in_degrees and (np.abs(y).max() > 90.001 or np.abs(x).max() > 720):
        raise UnswathError("its CRS is in degrees, but its coordinates are not")
    for named in GRIDS.values():
        if named.crs == crs and (part := window_on(named, Raster(raster.crs, x, y, step))):
            return replace(named, name=name, domain=WHOLE_EARTH, part=part, centres=(x, y))
    return replace(grid, part=(0, 0, y.size, x.size), centres=(x, y))


def check_cell_size(grid: Grid) -> None:
    finest_km, coarsest_km = SIDE_RANGE_KM
    if not all(finest_km <= side_m / 1000 * 1.0001 <= coarsest_km for side_m in grid.sides_m):
        sides = " by ".join(f"{side_m / 1000:.3g}" for side_m in grid.sides_m)
        raise UnswathError(f"its cells are {sides} km, and must be {finest_km} to {coarsest_km:g}")


def window_on(grid: Grid, raster: Raster) -> Window | None:
    """Where the raster lies on a grid of its CRS, or None unless all its cells are the grid's."""
    spans = []
    for axis, centres in enumerate((raster.x, raster.y)):
        step = grid.step[axis]
        index = (centres - grid.origin[axis]) / step - 0.5
        first = round(float(index[0])) if np.isfinite(index[:1]).any() else 0
        lone_step = raster.step[axis] if raster.step and centres.size == 1 else step
        errors = np.append(index - first - np.arange(index.size), lone_step / step - 1)
        if centres.size == 0 or not np.abs(errors).max() < TOLERANCE_CELLS:
            return None
        spans.append((first, first + centres.size))
    (left, right), (top, bottom) = spans
    return Window(top, left, bottom, right)


def same_projection(grid: Grid, raster: Raster) -> bool:
    """Whether both CRSs put the raster in one place, however each is spelt."""
    picks = np.linspace(0, 1, 5)
    x, y = np.meshgrid(*(each[(picks * (each.size - 1)).astype(int)] for each in raster[1:3]))
    try:
        theirs, ours = transformer(_shortest(raster.crs)), transformer(grid.crs)
    except pyproj.exceptions.ProjError:
        return False
    places = [np.array(each.transform(x, y, direction="INVERSE")) for each in (theirs, ours)]
    return np.allclose(places[0], places[1], rtol=0, atol=_SAME_PLACE_DEG, equal_nan=True)


@lru_cache(maxsize=16)
def _shortest(crs: pyproj.CRS) -> str:
    code = crs.to_epsg(min_confidence=90)
    return f"EPSG:{code}" if code else crs.to_wkt()


def is_evenly_spaced(centres: np.ndarray) -> bool:
    values = np.asarray(centres, "f8")
    step = (values[-1] - values[0]) / (values.size - 1)
    slack = TOLERANCE_CELLS * abs(step) + np.finfo("f4").eps * np.abs(values).max()
    return bool(step and np.abs(values - values[0] - step * np.arange(values.size)).max() <= slack)


def _step(axis: str, centres: np.ndarray, stated: float | None) -> float:
    values = np.asarray(centres, "f8")
    if values.size == 0 or not np.isfinite(values).all():
        raise UnswathError(f"its {axis} coordinates are missing")
    if values.size == 1:
        if not stated:
            raise UnswathError(f"it has one cell along {axis}, and does not say how wide that is")
        return stated
    if not is_evenly_spaced(values):
        raise UnswathError(
            f"its {axis} coordinates are not evenly spaced, so it can only be given as `like` "
            "(--like)"
        )
    step = (values[-1] - values[0]) / (values.size - 1)
    # A stated step is exact, but goes stale when an array is thinned.
    if stated and abs(stated - step) * values.size < _SAME_CELL * abs(step):
        return stated
    return float(step)
