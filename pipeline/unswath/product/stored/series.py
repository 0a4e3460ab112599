"""Some places' values through time."""

import csv
import io
import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.region import Window, enclosing_windows
from unswath.ingest.places import Place
from unswath.product.metadata.ancillary import TIME
from unswath.product.model import CHUNK_CELLS
from unswath.product.stored.catalogue import Catalogue, Entry, read_together

Row = dict[str, Any]

_VALUES = "tb", "tb_uncertainty", "tb_bucket", "num_samples", "quality_flag", TIME
COLUMNS = "time", "channel", *_VALUES, "part", "lon", "lat", "product"
MAX_ROWS = 5_000_000
_LOCAL_PARTS = "morning", "evening"
_NOWHERE = Window(0, 0, 0, 0)

log = logging.getLogger(__name__)


def read_series(
    catalogue: Catalogue, places: Sequence[Place], channels: Sequence[str]
) -> list[Row]:
    """A row for each product, place and channel, from the cell that holds the place."""
    if (count := len(catalogue.entries) * len(places) * len(channels)) > MAX_ROWS:
        raise UnswathError(f"this series has {count:,} rows, and the limit is {MAX_ROWS:,}")
    cells = _cells_at(catalogue, places)
    wheres = [_describe(catalogue, *each) for each in zip(places, cells, strict=True)]
    if len(places) > 1 or places[0].name:
        wheres = [where | {"place": str(e)} for where, e in zip(wheres, places, strict=True)]
    rows, seen = [], set()
    for step in catalogue.steps:
        for entry in step:
            about = {"time": step[0].time, "part": entry.division, "product": str(entry.path)}
            found = _read_cells(entry, cells, channels)
            for cell, where in zip(cells, wheres, strict=True):
                for channel, values in found[cell].items():
                    rows.append(about | where | {"channel": channel} | values)
                    seen |= {cell} if np.isfinite(values["tb"]) else set()
    for place, cell in zip(places, cells, strict=True):
        if cell.cells and cell not in seen:
            log.warning("No product observed %s.", place.in_words)
    return rows


def _cells_at(catalogue: Catalogue, places: Sequence[Place]) -> list[Window]:
    """A place outside the products gets an empty window, unless all are outside."""
    cells = [_cell_at(catalogue, place) for place in places]
    first, *others = catalogue.entries
    more = f" and the {len(others)} other products" if others else ""
    faults = [
        f"{place.in_words} lies outside {first.path}{more}"
        for place, cell in zip(places, cells, strict=True)
        if not cell.cells
    ]
    if len(faults) == len(places):
        raise UnswathError(f"{faults[0]}; --at takes the longitude first")
    for fault in faults:
        log.warning("%s, so its rows are blank.", fault)
    return cells


def _cell_at(catalogue: Catalogue, place: Place) -> Window:
    if not place.is_on_earth:
        cause = "is no place: --at takes the longitude first, in degrees"
        raise UnswathError(f"{place.in_words} {cause}")
    lon_deg, lat_deg = (place.lon_deg + 180) % 360 - 180, place.lat_deg
    row, col = map(float, catalogue.grid.to_cells(np.array(lon_deg), np.array(lat_deg)))
    if abs(lat_deg) == 90:  # on a grid in degrees, a pole is the outer edge of its row
        row = min(row, catalogue.window.bottom - 0.5) if row == catalogue.window.bottom else row
    if not math.isfinite(row + col):
        return _NOWHERE
    top, left = math.floor(row), math.floor(col)
    cell = Window(top, left, top + 1, left + 1)
    windows = {entry.window for entry in catalogue.entries}
    return cell if any(each.overlap(cell).cells for each in windows) else _NOWHERE


def _describe(catalogue: Catalogue, place: Place, cell: Window) -> Row:
    lon: Any = place.lon_deg
    lat: Any = place.lat_deg
    if cell.cells:
        lon, lat = catalogue.grid.to_lonlat(np.array(cell.top + 0.5), np.array(cell.left + 0.5))
    return {"lon": (float(lon) + 180) % 360 - 180, "lat": float(lat)}


def _read_cells(
    entry: Entry, cells: Sequence[Window], channels: Sequence[str]
) -> dict[Window, dict[str, Row]]:
    """Each cell's values by channel. Cells that lie close together are read at once."""
    held = [name for name in channels if name in entry.images]
    wanted = [(name, base) for name in held for base in _VALUES if base in entry.images[name]]
    images = [entry.images[name][base] for name, base in wanted]
    clusters: dict[tuple[int, int] | None, set[Window]] = defaultdict(set)
    for cell in cells:
        is_inside = images and entry.window.overlap(cell).cells
        clusters[(cell.top // CHUNK_CELLS, cell.left // CHUNK_CELLS) if is_inside else None].add(
            cell
        )

    values: dict[Window, dict[str, Row]] = {cell: {name: {} for name in held} for cell in cells}
    for key, cluster in clusters.items():
        if key is None:
            found = [each.variable.decoded(np.full((1, 1), each.variable.empty)) for each in images]
        else:
            found = read_together(images, part := enclosing_windows(list(cluster)))
        for cell in cluster:
            at = (0, 0) if key is None else (cell.top - part.top, cell.left - part.left)
            for (name, base), image in zip(wanted, found, strict=True):
                values[cell][name][base] = image[at]
    return values


def columns_of(rows: Sequence[Row]) -> tuple[str, ...]:
    return (*COLUMNS, "place") if "place" in rows[0] else COLUMNS


def as_csv(rows: Sequence[Row]) -> str:
    text, columns = io.StringIO(), columns_of(rows)
    table = csv.writer(text, lineterminator="\n")
    table.writerow(columns)
    for row in rows:
        table.writerow(_cell_text(name, row.get(name)) for name in columns)
    return text.getvalue()


def is_local_time(rows: Sequence[Row]) -> bool:
    return any(row["part"] in _LOCAL_PARTS for row in rows)


def _cell_text(name: str, value: Any) -> str:
    if isinstance(value, str):  # a spreadsheet would run a name that starts like a formula
        text = value.encode(errors="replace").decode()
        return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
    if value is None or np.isnan(value):
        return ""
    if isinstance(value, np.datetime64):
        return str(value.astype("M8[s]"))
    return f"{value:.{4 if name in ('lon', 'lat') else 3 if name.startswith('tb') else 0}f}"
