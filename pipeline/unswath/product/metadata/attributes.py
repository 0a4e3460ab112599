"""The product's global attributes: what it is (CF and ACDD), and what it was made from.

None records the time of the run, so the same input and settings give the same file.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pyproj

from unswath.geometry.grids import Grid
from unswath.geometry.mesh import Mesh
from unswath.geometry.region import Window
from unswath.geometry.sphere import to_lonlat
from unswath.ingest.granule import ANTENNA
from unswath.product.metadata.accounts import Account
from unswath.swath import Swath
from unswath.version import __version__

FORMAT_VERSION = 3
OWN_AXES = "template_axes"  # marks a product that has them, as format 2 did by its number
UNKNOWN = "unknown"


def describe_product(
    accounts: Sequence[Account], settings: Mapping[str, Any], said: str, has_own_axes: bool
) -> dict[str, Any]:
    """``said`` begins the comment: what the grid's limits left out, and which guides."""
    channels = list(dict.fromkeys(account.channel for account in accounts))
    sensors = ", ".join(dict.fromkeys(account.sensor for account in accounts if account.sensor))
    inputs = list(dict.fromkeys(_file_name(account.source) for account in accounts))
    named = {"instrument": sensors, "channels": " ".join(channels), **settings}
    attrs = {
        "Conventions": "CF-1.11, ACDD-1.3",
        **describe_titles(named, holds_antenna_temperatures(accounts)),
        "keywords": "brightness temperature, passive microwave, image reconstruction",
        "source": f"satellite microwave radiometer {sensors}".strip(),
        "history": f"reconstructed by unswath {__version__}",
        "processing_level": "Level 3",
        "cdm_data_type": "Grid",
        "software_version": __version__,
        "format_version": np.int32(FORMAT_VERSION),
        "channels": " ".join(channels),
        "input_files": json.dumps(inputs),
        **settings,
    }
    platforms = ", ".join(
        dict.fromkeys(account.platform for account in accounts if account.platform)
    )
    attrs |= {"platform": platforms or UNKNOWN} | dict.fromkeys(
        ("instrument", "sensor"), sensors or UNKNOWN
    )
    if notes := f"{said} {_named_notes(accounts)}".strip():
        attrs["comment"] = notes
    if has_own_axes:
        attrs[OWN_AXES] = "yes"
    return attrs


def describe_titles(attrs: Mapping[str, Any], is_antenna: bool) -> dict[str, str]:
    """The title and the summary that follow from a product's other attributes."""
    sensors = attrs.get("instrument", "").replace(UNKNOWN, "")
    channels = ", ".join(attrs["channels"].split())
    what = f"{sensors} {channels} {'antenna' if is_antenna else 'brightness'} temperature".strip()
    return {
        "title": f"{what} on {attrs['grid']}",
        "summary": (
            f"{what}, made from radiometer swaths by the {attrs['method']} method of Unswath, "
            "with the mean of each bucket as a baseline."
        ),
    }


def holds_antenna_temperatures(accounts: Sequence[Account]) -> bool:
    """Whether they all do. The product's comment names the inputs of a mixture."""
    return all(ANTENNA in account.notes for account in accounts)


def describe_measurements(
    accounts: Sequence[Account], sample: Swath, count: int, inside: int
) -> dict[str, Any]:
    """For one channel's ``tb``: the footprint and noise that were used, and what was left out.

    Of its ``count`` measurements, ``inside`` lie in the image.
    """
    by_input: dict[str, Counter[str]] = {}
    for account in accounts:
        if any(account.dropped.values()):
            by_input.setdefault(_file_name(account.source), Counter()).update(
                +Counter(account.dropped)
            )
    dropped = sum(by_input.values(), Counter[str]())
    return {
        "footprint_major_km": np.median(sample.major_km),
        "footprint_minor_km": np.median(sample.minor_km),
        "nedt": np.median(sample.nedt_k),
        "measurements_read": np.int32(count),
        "measurements_in_image": np.int32(inside),
        "measurements_dropped": np.int32(dropped.total()),
        "measurements_dropped_by_reason": json.dumps(dict(dropped)),
        "measurements_dropped_by_input": json.dumps(by_input),
    }


def describe_extent(grid: Grid, window: Window) -> dict[str, Any]:
    """ACDD's account of the window: its outline on the map, and its limits in degrees."""
    if isinstance(grid, Mesh):
        lon_deg, lat_deg = (e[np.isfinite(e)] for e in to_lonlat(grid.vectors[:, *window.slices]))
        west, east = _longitude_range(lon_deg)
        return _describe_limits(west, lat_deg.min(), east, lat_deg.max())
    top, left, bottom, right = window
    corners = np.array([(top, left), (bottom, left), (bottom, right), (top, right), (top, left)])
    attrs: dict[str, Any] = {}
    crs = pyproj.CRS(grid.crs)
    if grid.crs.upper().startswith("EPSG:"):
        axes, digits = [grid.x(corners[:, 1]), grid.y(corners[:, 0])], 6 if grid.in_degrees else 2
        if crs.axis_info[0].name.lower().startswith(("northing", "geodetic lat")):
            axes.reverse()  # the outline follows the CRS's own order
        outline = ", ".join(f"{a:.{digits}f} {b:.{digits}f}" for a, b in zip(*axes, strict=True))
        attrs["geospatial_bounds"] = f"POLYGON (({outline}))"
        attrs["geospatial_bounds_crs"] = grid.crs.upper()

    rim = np.linspace(corners[:-1], corners[1:], 501).reshape(-1, 2)
    lon_deg, lat_deg = grid.to_lonlat(*rim.T)
    if grid.in_degrees:
        lon_deg = lon_deg - 360 * np.round(lon_deg / 360)
    on_earth = np.isfinite(lon_deg + lat_deg)
    west, south, east, north = grid.domain
    if on_earth.all():
        west, east = _longitude_range(lon_deg)
        for pole_deg in (-90.0, 90.0):
            row, col = grid.to_cells(np.array(0.0), np.array(pole_deg))
            if top < row < bottom and left < col < right:
                west, east, lat_deg = -180.0, 180.0, np.append(lat_deg, pole_deg)
        south, north = np.clip([lat_deg.min(), lat_deg.max()], south, north)
    return attrs | _describe_limits(west, south, east, north)


def _describe_limits(west: float, south: float, east: float, north: float) -> dict[str, Any]:
    limits = {"lat_min": south, "lat_max": north, "lon_min": west, "lon_max": east}
    attrs: dict[str, Any] = {
        f"geospatial_{name}": round(float(deg), 4) for name, deg in limits.items()
    }
    return attrs | {"geospatial_lat_units": "degrees_north", "geospatial_lon_units": "degrees_east"}


def _longitude_range(lon_deg: np.ndarray) -> tuple[float, float]:
    """The ends of the widest gap; west exceeds east across the antimeridian, as ACDD has it."""
    ordered = np.sort(lon_deg)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    if gaps[widest] < 1:
        return -180.0, 180.0
    return ordered[(widest + 1) % ordered.size], ordered[widest]


def _named_notes(accounts: Sequence[Account]) -> str:
    """The readers' notes, each after the names of the inputs that it is about."""
    inputs: dict[str, dict[str, None]] = {}
    for account in accounts:
        for note in account.sentences:
            inputs.setdefault(note, {})[_file_name(account.source)] = None
    notes: dict[str, list[str]] = {}
    for note, names in inputs.items():
        some = ", ".join(list(names)[:3]) + (
            f" and {len(names) - 3} more" if len(names) > 3 else ""
        )
        notes.setdefault(some, []).append(note)
    return " ".join(f"In {some}: {' '.join(said)}" for some, said in notes.items())


def _file_name(source: str) -> str:
    return PurePath(source).name.encode(errors="replace").decode()


def describe_times(ends: Sequence[np.datetime64]) -> dict[str, str]:
    """ACDD's account of the span of these times, if there are any."""
    if not ends:
        return {}
    return {
        "time_coverage_start": f"{min(ends).astype('M8[s]')}Z",
        "time_coverage_end": f"{max(ends).astype('M8[s]')}Z",
        "time_coverage_duration": f"PT{(max(ends) - min(ends)) // np.timedelta64(1, 's')}S",
    }
