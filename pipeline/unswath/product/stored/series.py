"""`unswath.series`: some places' values through time."""

import csv
import io
import logging
import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from unswath.errors import UnswathError
from unswath.geometry.region import Window, enclosing_windows
from unswath.ingest.places import Place, read_places
from unswath.product.metadata.ancillary import TIME
from unswath.product.model import CHUNK_CELLS
from unswath.product.pictures.saving import picture_format
from unswath.product.stored.catalogue import (
    Catalogue,
    Entry,
    Products,
    choose_channels,
    make_catalogue,
    open_each,
    read_together,
)
from unswath.support.atomic import check_destination, write_atomically

Row = dict[str, Any]

_VALUES = "tb", "tb_uncertainty", "tb_bucket", "num_samples", "quality_flag", TIME
COLUMNS = "time", "channel", *_VALUES, "part", "lon", "lat", "product"
MAX_ROWS = 5_000_000
_NOWHERE = Window(0, 0, 0, 0)

log = logging.getLogger(__name__)


def series(
    products: Products,
    at: Sequence[float] | Sequence[Sequence[float]] | Mapping[str, Sequence[float]] = (),
    *,
    places: str | os.PathLike | None = None,
    channels: str | Sequence[str] | None = None,
    channel: str | None = None,
    output: str | os.PathLike | None = None,
) -> pd.DataFrame:
    """The values at some places through time, as `unswath series` lists them.

    Args:
        products: A path, a pattern, a Dataset from `reconstruct` or `open_products`, or a list.
        at: ``(lon, lat)`` in degrees, a list of such pairs, or a mapping from names to them.
        places: A CSV file of further places, with the columns name, lon and lat.
        channels, channel: Such as ``37V``; by default, all.
        output: Also write the table as ``.csv``, or a chart as ``.png``, ``.pdf`` or ``.svg``.

    Returns:
        A row for each product, place and channel, in order of time, with ``tb`` in K and the other
        columns of docs/outputs.md.

    Raises:
        UnswathError: The products do not form a series, or every place lies outside them.

    >>> import unswath
    >>> from unswath.simulate import conical_orbit, observe
    >>> swath = observe(lambda at: 200 + 0 * at[2], conical_orbit(4, start_deg=60))
    >>> product = unswath.reconstruct(swath, "EASE2_N25km", method="bucket")
    >>> table = series(product, at={"buoy": (swath.lon_deg[9], swath.lat_deg[9])})
    >>> table.place[0], round(table.tb[0] / 10) * 10
    ('buoy', 200)
    """
    tables = [Path(places).expanduser()] if places else []
    path = None if output is None else Path(output).expanduser()
    is_chart = path is not None and picture_format(path, "csv") != "csv"
    wanted = _places_of(at) + [place for each in tables for place in read_places(each)]
    if not wanted:
        raise UnswathError("give a place as `at`, or a table of them as `places`")
    opened = open_each(products)
    if path is not None:
        check_destination(path, [*(each.path for each in opened), *tables])
    catalogue = make_catalogue(opened)
    if mixed := catalogue.describe_mixed_versions():
        log.warning("%s", mixed)
    rows = _read_series(catalogue, wanted, choose_channels(opened, channels, channel))
    table = pd.DataFrame(rows, columns=[*COLUMNS, *(["place"] if "place" in rows[0] else [])])
    table = table.astype(dict.fromkeys(("time", TIME), "M8[ns]"))
    if path is not None and is_chart:
        from unswath.product.pictures.chart import draw_series

        draw_series(table, path)
    elif path is not None:
        write_atomically(path, as_csv(table).encode())
    return table


def _places_of(at: Any) -> list[Place]:
    names = [str(name) for name in at] if isinstance(at, Mapping) else []
    try:
        pairs = np.array(list(at.values() if names else at), "f8")
        pairs = pairs[None] if pairs.shape == (2,) and not names else pairs
        found = [
            Place(lon, lat, names[n] if names else "")
            for n, (lon, lat) in enumerate(pairs.tolist())
        ]
    except (TypeError, ValueError):
        raise UnswathError(
            f"`at` must be (lon, lat), a list of such pairs or a mapping to them, not {at!r:.80}"
        ) from None
    return list(dict.fromkeys(found))


def _read_series(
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
    windows = {entry.window for entry in catalogue.entries}
    cells = [_cell_at(catalogue, windows, place) for place in places]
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


def _cell_at(catalogue: Catalogue, windows: set[Window], place: Place) -> Window:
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


def as_csv(table: pd.DataFrame) -> str:
    text, columns = io.StringIO(), list(table.columns)
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell_text, columns, row) for row in table.itertuples(False, None))
    return text.getvalue()


def _cell_text(name: str, value: Any) -> str:
    if isinstance(value, str):  # a spreadsheet would run a name that starts like a formula
        text = value.encode(errors="replace").decode()
        return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.isoformat(timespec="seconds")
    return f"{value:.{4 if name in ('lon', 'lat') else 3 if name.startswith('tb') else 0}f}"
