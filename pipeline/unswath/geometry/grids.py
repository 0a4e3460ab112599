"""Map grids: NSIDC's by name, and any projected CRS with a spacing."""

import difflib
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyproj

from unswath.errors import UnswathError

Bbox = tuple[float, float, float, float]
WHOLE_EARTH: Bbox = (-180.0, -90.0, 180.0, 90.0)
_NORTH: Bbox = (-180.0, 0.0, 180.0, 90.0)
_SOUTH: Bbox = (-180.0, -90.0, 180.0, 0.0)

SPACING_RANGE_KM = (0.25, 500.0)
_BUCKET_KM = 25.0
_CUSTOM_HALF_WIDTH_M = 5e7  # holds the whole Earth and any false easting


@dataclass(frozen=True)
class Grid:
    """Square cells on a projection. Row 0 is at the top.

    Attributes:
        bucket_cells: Cells along one side of the baseline's bucket.
        domain: West, south, east and north limits, in degrees, of what the grid maps.
    """

    name: str
    crs: str
    spacing_m: float
    left_m: float
    top_m: float
    rows: int
    cols: int
    bucket_cells: int
    domain: Bbox = WHOLE_EARTH

    def to_cells(self, lon_deg: np.ndarray, lat_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional row and column; cell (i, j) spans [i, i + 1) by [j, j + 1)."""
        x_m, y_m = _transformer(self.crs).transform(lon_deg, lat_deg)
        return (self.top_m - y_m) / self.spacing_m, (x_m - self.left_m) / self.spacing_m

    def to_lonlat(self, row: np.ndarray, col: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `to_cells`; infinite off the Earth."""
        return _transformer(self.crs).transform(self.x_m(col), self.y_m(row), direction="INVERSE")

    def x_m(self, col: np.ndarray) -> np.ndarray:
        return self.left_m + self.spacing_m * col

    def y_m(self, row: np.ndarray) -> np.ndarray:
        return self.top_m - self.spacing_m * row


def in_bbox(lon_deg: np.ndarray, lat_deg: np.ndarray, bbox: Bbox) -> np.ndarray:
    """Which positions lie in a box, which may cross the antimeridian."""
    west, south, _, north = bbox
    with np.errstate(invalid="ignore"):
        along = (lon_deg - west) % 360 <= bbox_width_deg(bbox)
    return along & (lat_deg >= south) & (lat_deg <= north)


def bbox_width_deg(bbox: Bbox) -> float:
    west, _, east, _ = bbox
    return min(east - west, 360.0) if east >= west else (east - west) % 360


@lru_cache(maxsize=16)
def _transformer(crs: str) -> pyproj.Transformer:
    # NSIDC's grids, the Hughes ellipsoid included, take WGS 84 degrees with no datum shift.
    projected = pyproj.CRS(crs)
    degrees = projected.geodetic_crs if crs in _NSIDC_CRS else "EPSG:4326"
    return pyproj.Transformer.from_crs(degrees, projected, always_xy=True)


def _nested(prefix: str, base: Grid, splits: dict[str, int]) -> list[Grid]:
    return [
        replace(
            base,
            name=f"{prefix}{label}km",
            spacing_m=base.spacing_m / split,
            rows=base.rows * split,
            cols=base.cols * split,
            bucket_cells=split,
        )
        for label, split in splits.items()
    ]


def _centred(crs: str, spacing_m: float, rows: int, cols: int, domain: Bbox = WHOLE_EARTH) -> Grid:
    left_m, top_m = -spacing_m * cols / 2, spacing_m * rows / 2
    return Grid("", crs, spacing_m, left_m, top_m, rows, cols, 1, domain)


def _named_grids() -> list[Grid]:
    """Origins and sizes are those of NSIDC's grid parameter definition (.gpd) files."""
    halves = {"25": 1, "12.5": 2, "6.25": 4, "3.125": 8}
    thirds = {"36": 1, "09": 4, "03": 12}
    sea_ice_north = Grid("", "EPSG:3411", 25e3, -3850e3, 5850e3, 448, 304, 1, _NORTH)
    sea_ice_south = Grid("", "EPSG:3412", 25e3, -3950e3, 4350e3, 332, 316, 1, _SOUTH)
    return [
        *_nested("EASE2_N", _centred("EPSG:6931", 25e3, 720, 720, _NORTH), halves),
        *_nested("EASE2_S", _centred("EPSG:6932", 25e3, 720, 720, _SOUTH), halves),
        *_nested("EASE2_M", _centred("EPSG:6933", 25025.26, 584, 1388), halves),
        *_nested("EASE2_T", _centred("EPSG:6933", 25025.26, 540, 1388), halves),
        *_nested("EASE2_N", _centred("EPSG:6931", 36e3, 500, 500, _NORTH), thirds),
        *_nested("EASE2_S", _centred("EPSG:6932", 36e3, 500, 500, _SOUTH), thirds),
        *_nested("EASE2_M", _centred("EPSG:6933", 36032.220840584, 406, 964), thirds),
        *_nested("PS_N", sea_ice_north, halves),
        *_nested("PS_S", sea_ice_south, halves),
    ]


def _plain(name: str) -> str:
    return re.sub(r"(?<=[a-z])0(?=\d)", "", name.strip().lower())  # 09km and 9km are one grid


GRIDS = {grid.name: grid for grid in _named_grids()}
_BY_PLAIN_NAME = {_plain(name): grid for name, grid in GRIDS.items()}
_NSIDC_CRS = {grid.crs for grid in GRIDS.values()}


def find_grid(name: str) -> Grid:
    """A grid from NSIDC's name for it, or from ``CRS@SPACING``.

    >>> find_grid("EASE2_N6.25km").rows
    2880
    >>> find_grid("EPSG:3413@10km").spacing_m
    10000.0
    """
    if _plain(name) in _BY_PLAIN_NAME:
        return _BY_PLAIN_NAME[_plain(name)]
    if custom := re.fullmatch(r"(.+)@\s*(\d+\.?\d*)\s*(k?m)", name.strip(), re.I | re.S):
        crs, number, unit = custom.groups()
        return _custom_grid(name, crs.strip(), float(number) * (1 if len(unit) == 1 else 1000))
    close = difflib.get_close_matches(_plain(name), _BY_PLAIN_NAME, n=1)
    hint = f" Did you mean {_BY_PLAIN_NAME[close[0]].name}?" if close else ""
    raise UnswathError(
        f"unknown grid {name!r}.{hint} Choose from {', '.join(GRIDS)}, "
        "or give a projected CRS and a spacing, as in EPSG:3413@10km."
    )


def _custom_grid(name: str, text: str, spacing_m: float) -> Grid:
    try:
        crs = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise UnswathError(f"grid {name!r}: PROJ does not know the CRS {text!r}") from None
    if not crs.is_projected or any(axis.unit_conversion_factor != 1 for axis in crs.axis_info):
        raise UnswathError(f"grid {name!r}: the CRS must be a projection in metres")
    finest_km, coarsest_km = SPACING_RANGE_KM
    if not finest_km <= spacing_m / 1000 <= coarsest_km:
        raise UnswathError(f"grid {name!r}: the spacing must be {finest_km} to {coarsest_km:g} km")
    bucket_cells = max(1, round(_BUCKET_KM * 1000 / spacing_m))
    side = 2 * bucket_cells * int(_CUSTOM_HALF_WIDTH_M / spacing_m / bucket_cells)
    grid = _centred(text, spacing_m, side, side, _domain(crs))
    return replace(grid, name=name, bucket_cells=bucket_cells)


def _domain(crs: pyproj.CRS) -> Bbox:
    """A polar projection maps its hemisphere; any other, its registered area of use."""
    mapping = crs.to_cf()
    origin_deg = mapping.get("latitude_of_projection_origin", 0)
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        origin_deg = np.copysign(90, mapping.get("standard_parallel", origin_deg))
    if abs(origin_deg) == 90:
        return _NORTH if origin_deg > 0 else _SOUTH
    return crs.area_of_use.bounds if crs.area_of_use else WHOLE_EARTH
