"""Map grids by name: NSIDC's, and any CRS with a spacing."""

import math
import re
from dataclasses import replace

import numpy as np
import pyproj

from unswath.errors import UnswathError, faults_named
from unswath.geometry.cells import WHOLE_EARTH, Bbox, Grid, transformer
from unswath.geometry.sphere import EQUATORIAL_RADIUS_KM

_NORTH: Bbox = (-180.0, 0.0, 180.0, 90.0)
_SOUTH: Bbox = (-180.0, -90.0, 180.0, 0.0)

SPACING_RANGE_KM = (0.25, 500.0)
SPACING_RANGE_DEG = (0.0025, 5.0)
_DEGREE_M = 1000 * math.radians(EQUATORIAL_RADIUS_KM)
_BUCKET_M = 25e3
_CUSTOM_HALF_WIDTH_M = 5e7  # holds the whole Earth and any false easting
_CUSTOM = re.compile(r"(.+)@\s*(\d+\.?\d*|\.\d+)\s*(km|m|deg(?:rees?)?|°)", re.I | re.S)


def in_bbox(lon_deg: np.ndarray, lat_deg: np.ndarray, bbox: Bbox) -> np.ndarray:
    """Which positions lie in a box, which may cross the antimeridian."""
    west, south, _, north = bbox
    with np.errstate(invalid="ignore"):
        along = (lon_deg - west) % 360 <= bbox_width_deg(bbox)
    return along & (lat_deg >= south) & (lat_deg <= north)


def bbox_width_deg(bbox: Bbox) -> float:
    west, _, east, _ = bbox
    return min(east - west, 360.0) if east >= west else (east - west) % 360


def _nested(prefix: str, base: Grid, splits: dict[str, int]) -> list[Grid]:
    return [
        replace(
            base,
            name=f"{prefix}{label}km",
            step=(base.step[0] / split, base.step[1] / split),
            rows=base.rows * split,
            cols=base.cols * split,
            bucket_cells=split,
        )
        for label, split in splits.items()
    ]


def _centred(crs: str, spacing: float, rows: int, cols: int, domain: Bbox = WHOLE_EARTH) -> Grid:
    origin = -spacing * cols / 2, spacing * rows / 2
    return Grid("", crs, origin, (spacing, -spacing), rows, cols, 1, domain)


def _named_grids() -> list[Grid]:
    """Origins and sizes are those of NSIDC's grid parameter definition (.gpd) files."""
    sea_ice = {"25": 1, "12.5": 2, "6.25": 4, "3.125": 8}
    halves = sea_ice | {"1.5625": 16}
    thirds = {"36": 1, "09": 4, "03": 12, "01": 36}
    sea_ice_north = Grid("", "EPSG:3411", (-3850e3, 5850e3), (25e3, -25e3), 448, 304, 1, _NORTH)
    sea_ice_south = Grid("", "EPSG:3412", (-3950e3, 4350e3), (25e3, -25e3), 332, 316, 1, _SOUTH)
    return [
        *_nested("EASE2_N", _centred("EPSG:6931", 25e3, 720, 720, _NORTH), halves),
        *_nested("EASE2_S", _centred("EPSG:6932", 25e3, 720, 720, _SOUTH), halves),
        *_nested("EASE2_M", _centred("EPSG:6933", 25025.26, 584, 1388), halves),
        *_nested("EASE2_T", _centred("EPSG:6933", 25025.26, 540, 1388), halves),
        *_nested("EASE2_N", _centred("EPSG:6931", 36e3, 500, 500, _NORTH), thirds),
        *_nested("EASE2_S", _centred("EPSG:6932", 36e3, 500, 500, _SOUTH), thirds),
        *_nested("EASE2_M", _centred("EPSG:6933", 36032.220840584, 406, 964), thirds),
        *_nested("PS_N", sea_ice_north, sea_ice),
        *_nested("PS_S", sea_ice_south, sea_ice),
    ]


def _plain(name: str) -> str:
    return re.sub(r"(?<=[a-z])0(?=\d)", "", name.strip().lower())  # 09km and 9km are one grid


GRIDS = {grid.name: grid for grid in _named_grids()}
_BY_PLAIN_NAME = {_plain(name): grid for name, grid in GRIDS.items()}


def is_grid_name(text: str) -> bool:
    """Whether it is one of NSIDC's names, or has the form ``CRS@SPACING``."""
    return _plain(text) in _BY_PLAIN_NAME or bool(_CUSTOM.fullmatch(text.strip()))


def find_grid(name: str) -> Grid:
    """A grid from NSIDC's name for it, or from ``CRS@SPACING``.

    >>> find_grid("EASE2_N6.25km").rows
    2880
    >>> find_grid("EPSG:3413@10km").spacing_m, find_grid("EPSG:4326@0.25deg").cols
    (10000.0, 1440)
    """
    if _plain(name) in _BY_PLAIN_NAME:
        return _BY_PLAIN_NAME[_plain(name)]
    if custom := _CUSTOM.fullmatch(name.strip()):
        return _custom_grid(name, custom[1].strip(), float(custom[2]), custom[3].lower())
    meant = suggest_grid(name)
    raise UnswathError(
        f"unknown grid {name!r}.{f' Did you mean {meant}?' if meant else ''} `unswath grids` "
        "lists the names. You may also give a CRS and a spacing, as in EPSG:3413@10km or "
        "EPSG:4326@0.25deg, or a GeoTIFF or NetCDF file to match."
    )


def suggest_grid(name: str) -> str | None:
    """The name with the same family and region, and the nearest spacing.

    >>> [suggest_grid(name) for name in ("EASE2_G9km", "polar south 6", "0.1deg", "x")]
    ['EASE2_M09km', 'PS_S6.25km', 'EPSG:4326@0.1deg', None]
    """
    text = re.sub(r"(?<=\d)[,p](?=\d)", ".", name.strip().lower()[:200])
    if crs := re.fullmatch(r"(?:epsg:?\s*)?(\d{4,5})(?:\s*@\s*([\d.]*).*)?", text):
        is_degrees = crs[1] == "4326"
        spacing = crs[2] or ("0.25" if is_degrees else "10")
        return f"EPSG:{crs[1]}@{spacing}{'deg' if is_degrees else 'km'}"
    family = "PS" if re.search(r"(?<![a-z])ps|polar|stere|sea.?ice", text) else "EASE2"
    rest = re.sub(r"^(ease?[\W_]*(grid)?[\W_]*(v?2(\.0)?(?![\d.]))?|e2|ps)|wgs.?84", " ", text)
    number = re.search(r"\d*\.?\d+", rest)
    if re.search("deg|lat.?lon|lon.?lat|wgs.?84|°", text):
        return f"EPSG:4326@{number[0] if number else 0.25}deg"
    regions = {"N": "n[hl]?|north.*|arctic", "S": "s[hl]?|south.*|antarctic"}
    regions |= {"M": "[mg][hl]?|glob.*|world", "T": "t|temperate|tropic.*"}
    words = re.findall("[a-z]+", re.sub(r"(?<=\d)\s*k?m", " ", rest))
    letters = [k for k, said in regions.items() if any(re.fullmatch(said, w) for w in words)]
    prefix = f"{family}_{letters[0] if letters else 'N'}"
    alike = [grid for grid in GRIDS.values() if grid.name.startswith(prefix)]
    if not alike or not (letters or rest != text or family == "PS"):
        return None
    spacing_km = max(float(number[0]) if number else 25, 0.1)
    spacing_m = spacing_km if spacing_km >= 1000 else spacing_km * 1000
    return min(alike, key=lambda grid: abs(math.log(grid.spacing_m / spacing_m))).name


def on_crs(grid: Grid, crs: pyproj.CRS) -> Grid:
    """A grid of which only the geometry is set, completed with what follows from its CRS."""
    unit = crs.axis_info[0].unit_conversion_factor if crs.axis_info else math.nan
    if crs.is_geographic:
        meridian = crs.prime_meridian
        if crs.is_derived or not math.isclose(unit, math.radians(1)) or not meridian:
            raise UnswathError("longitudes and latitudes must be plain degrees, not rotated ones")
        if meridian.longitude:
            raise UnswathError("longitudes must be counted from Greenwich")
        width_deg = grid.cols * grid.step[0]
        middle_deg = min(grid.origin[0], grid.origin[0] + width_deg) + min(abs(width_deg), 360) / 2
        grid = replace(grid, unit_m=_DEGREE_M, in_degrees=True, middle_lon_deg=middle_deg)
    elif crs.is_projected:
        conversion = (
            crs.source_crs if crs.is_bound and crs.source_crs else crs
        ).coordinate_operation
        params = conversion.params if conversion else []
        middles = (p.value for p in params if p.name.lower().startswith("longitude of"))
        grid = replace(grid, unit_m=unit, middle_lon_deg=float(next(middles, 0)))
    else:
        raise UnswathError("the CRS must be a map projection, or longitude and latitude")
    try:
        middle = transformer(grid.crs).transform(np.full(3, grid.middle_lon_deg), [-45, 1, 45])
        back = transformer(grid.crs).transform(*middle, direction="INVERSE")
        if np.isfinite(middle).all() and not np.isfinite(back).any():
            raise UnswathError("PROJ has no inverse for this projection")
    except pyproj.exceptions.ProjError:
        raise UnswathError("PROJ cannot carry places on the Earth into this CRS") from None
    return replace(grid, bucket_cells=max(1, round(_BUCKET_M / grid.spacing_m)))


def _custom_grid(name: str, text: str, spacing: float, unit: str) -> Grid:
    try:
        crs = pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise UnswathError(f"grid {name!r}: PROJ does not know the CRS {text!r}") from None
    with faults_named(f"grid {name!r}"):
        if crs.is_geographic != (unit not in ("km", "m")):
            right = "degrees, as in @0.25deg" if crs.is_geographic else "km or m, as in @10km"
            raise UnswathError(f"the spacing of this CRS is given in {right}")
        if crs.is_geographic:
            grid = _whole_globe(text, crs, spacing)
        else:
            grid = _whole_plane(text, crs, spacing * (1 if unit == "m" else 1000))
    return replace(grid, name=name, domain=_domain(crs))


def _whole_globe(text: str, crs: pyproj.CRS, spacing_deg: float) -> Grid:
    finest_deg, coarsest_deg = SPACING_RANGE_DEG
    if not finest_deg <= spacing_deg <= coarsest_deg:
        raise UnswathError(f"the spacing must be {finest_deg} to {coarsest_deg:g} degrees")
    rows, cols = (2 * math.ceil(round(half / spacing_deg, 6)) for half in (90, 180))
    return replace(on_crs(_centred(text, spacing_deg, rows, cols), crs), middle_lon_deg=0.0)


def _whole_plane(text: str, crs: pyproj.CRS, spacing_m: float) -> Grid:
    finest_km, coarsest_km = SPACING_RANGE_KM
    if not finest_km <= spacing_m / 1000 <= coarsest_km:
        raise UnswathError(f"the spacing must be {finest_km} to {coarsest_km:g} km")
    bucket_cells = max(1, round(_BUCKET_M / spacing_m))
    side = 2 * bucket_cells * int(_CUSTOM_HALF_WIDTH_M / spacing_m / bucket_cells)
    unit_m = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1
    grid = on_crs(_centred(text, spacing_m / unit_m, side, side), crs)
    return replace(grid, bucket_cells=bucket_cells)


def _domain(crs: pyproj.CRS) -> Bbox:
    """A polar projection maps its hemisphere; any other, its registered area of use."""
    mapping = crs.to_cf()
    origin_deg = mapping.get("latitude_of_projection_origin", 0)
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        origin_deg = np.copysign(90, mapping.get("standard_parallel", origin_deg))
    if abs(origin_deg) == 90:
        return _NORTH if origin_deg > 0 else _SOUTH
    return crs.area_of_use.bounds if crs.area_of_use else WHOLE_EARTH
