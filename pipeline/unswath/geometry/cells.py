"""A grid: rows and columns of equal cells on a map."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyproj

Bbox = tuple[float, float, float, float]
WHOLE_EARTH: Bbox = (-180.0, -90.0, 180.0, 90.0)
BLOCK_CELLS = 32  # the side of the squares in which a tile hands its values to a grid

# NSIDC's grids, the Hughes ellipsoid included, take WGS 84 degrees with no datum shift.
_UNSHIFTED = {"EPSG:3411", "EPSG:3412", "EPSG:6931", "EPSG:6932", "EPSG:6933"}
_ROUND_TRIP_CELLS, _ROUND_TRIP_M = 0.1, 500.0  # some projections have no exact inverse


class Array(NamedTuple):
    """A small variable that is stored whole."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]


class Labels(NamedTuple):
    """What a template calls its cells, for a product that is to be like it.

    Attributes:
        dims: The dimension of the rows, and that of the columns.
        arrays: Its coordinates on them, by name.
        is_transposed: The template itself has the columns first.
        mapping: For a mesh, the CF grid mapping of its two axes. It is empty if they have none, and
            None if they are longitude and latitude.
    """

    dims: tuple[str, str]
    arrays: dict[str, Array]
    is_transposed: bool = False
    mapping: dict[str, Any] | None = None


@dataclass(frozen=True)
class Grid:
    """Cell (i, j) spans [i, i + 1) by [j, j + 1). ``x`` and ``y`` are in the CRS's own unit.

    Attributes:
        origin: The x and y of the outer corner of cell (0, 0).
        step: From one column to the next, and from one row to the next: negative if north is up.
        bucket_cells: Cells along one side of the baseline's bucket.
        domain: West, south, east and north limits, in degrees, of what the grid maps.
        unit_m: The length of the CRS's unit; for a degree, on the equator.
        middle_lon_deg: The meridian opposite to the one along which the map may be cut open.
        part: For a user's template, its top, left, bottom and right. It is always covered whole.
        centres: The template's own x and y over ``part``, so that arrays align to the last bit.
        labels: The template's own names and coordinates over ``part``, if the product takes them.
    """

    name: str
    crs: str
    origin: tuple[float, float]
    step: tuple[float, float]
    rows: int
    cols: int
    bucket_cells: int = 1
    domain: Bbox = WHOLE_EARTH
    unit_m: float = 1.0
    in_degrees: bool = False
    middle_lon_deg: float = 0.0
    part: tuple[int, int, int, int] | None = None
    centres: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False, repr=False)
    labels: Labels | None = field(default=None, compare=False, repr=False)

    @property
    def dims(self) -> tuple[str, str]:
        if self.labels:
            return self.labels.dims
        return ("lat", "lon") if self.in_degrees else ("y", "x")

    @property
    def sides_m(self) -> tuple[float, float]:
        """A cell's height and width on the map."""
        return abs(self.step[1]) * self.unit_m, abs(self.step[0]) * self.unit_m

    @property
    def spacing_m(self) -> float:
        """The side of a square of a cell's area."""
        height_m, width_m = self.sides_m
        return width_m if height_m == width_m else math.sqrt(height_m * width_m)

    @property
    def left_m(self) -> float:
        return self.origin[0] * self.unit_m

    @property
    def top_m(self) -> float:
        return self.origin[1] * self.unit_m

    @property
    def is_cylindrical(self) -> bool:
        """Whether meridians are columns, so that the map stretches without end near a pole."""
        _, col = self.to_cells(np.full(2, self.middle_lon_deg + 60), np.array([0.0, 80.0]))
        return bool(np.isfinite(col).all() and abs(col[1] - col[0]) < 0.5)

    def x(self, col: np.ndarray) -> np.ndarray:
        return self.origin[0] + self.step[0] * col

    def y(self, row: np.ndarray) -> np.ndarray:
        return self.origin[1] + self.step[1] * row

    def x_m(self, col: np.ndarray) -> np.ndarray:
        return self.x(col) * self.unit_m

    def y_m(self, row: np.ndarray) -> np.ndarray:
        return self.y(row) * self.unit_m

    def axes(self, top: int, left: int, bottom: int, right: int) -> tuple[np.ndarray, np.ndarray]:
        """The y of the centres of some rows, and the x of those of some columns."""
        rows, cols = np.arange(top, bottom), np.arange(left, right)
        if self.centres is not None and self.part is not None:
            return self.centres[1][rows - self.part[0]], self.centres[0][cols - self.part[1]]
        y, x = self.y(rows + 0.5), self.x(cols + 0.5)
        # 45.05 must be the number that a user types.
        return (y.round(10), x.round(10)) if self.in_degrees else (y, x)

    def to_cells(self, lon_deg: np.ndarray, lat_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column."""
        x, y = transformer(self.crs).transform(lon_deg, lat_deg)
        if self.in_degrees:
            with np.errstate(invalid="ignore"):
                x = x - 360 * np.round((np.asarray(x, "f8") - self.middle_lon_deg) / 360)
        return (y - self.origin[1]) / self.step[1], (x - self.origin[0]) / self.step[0]

    def to_lonlat(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `to_cells`. Beyond the map's edge it is infinite, or wraps round."""
        return transformer(self.crs).transform(self.x(col), self.y(row), direction="INVERSE")

    def places(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`to_lonlat`, but NaN beyond the map's edge, where PROJ would show the Earth again."""
        lon_deg, lat_deg = self.to_lonlat(row, col)
        back_row, back_col = self.to_cells(lon_deg, lat_deg)
        slack = max(_ROUND_TRIP_CELLS, _ROUND_TRIP_M / min(self.sides_m))
        on_map = (np.hypot(back_row - row, back_col - col) < slack) & (np.abs(lat_deg) < 90 + 1e-9)
        return np.where(on_map, lon_deg, np.nan), np.where(on_map, lat_deg, np.nan)


@lru_cache(maxsize=16)
def transformer(crs: str) -> pyproj.Transformer:
    """From degrees to the CRS."""
    target = pyproj.CRS(crs)
    degrees = target.geodetic_crs if crs in _UNSHIFTED else "EPSG:4326"
    return pyproj.Transformer.from_crs(degrees, target, always_xy=True)
