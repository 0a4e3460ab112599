"""Places that a user names, one by one or in a CSV file."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unswath.errors import UnswathError, faults_named
from unswath.ingest.readers.csv_cells import Column, parse_numbers, uses_decimal_comma
from unswath.ingest.readers.csv_table import read_columns
from unswath.ingest.readers.roles import role_of_name

MAX_PLACES = 10_000
# Headings of the column of names, the likeliest first
_NAME_WORDS = "name", "place", "station", "site", "location", "label", "id"


class Place(NamedTuple):
    lon_deg: float
    lat_deg: float
    name: str = ""

    def __str__(self) -> str:
        """
        >>> str(Place(-8, 53.25))
        '8W 53.25N'
        """
        east, north = "EW"[int(self.lon_deg < 0)], "NS"[int(self.lat_deg < 0)]
        return self.name or f"{abs(self.lon_deg):.9g}{east} {abs(self.lat_deg):.9g}{north}"

    @property
    def in_words(self) -> str:
        degrees = f"longitude {self.lon_deg:g}, latitude {self.lat_deg:g}"
        return f"{self.name} ({degrees})" if self.name else degrees

    @property
    def is_on_earth(self) -> bool:
        return -360 <= self.lon_deg <= 360 and -90 <= self.lat_deg <= 90


def read_places(path: Path) -> list[Place]:
    """From a table with a longitude, a latitude and, if it has one, a name in each row."""
    try:
        with faults_named(path):
            return _places(read_columns(path)[0])
    except OSError as error:
        raise UnswathError(f"cannot read {path}: {error.strerror}") from None


def _places(columns: list[Column]) -> list[Place]:
    lon, lat = (_only(columns, role) for role in ("lon", "lat"))
    if not 0 < lon.cells.size <= MAX_PLACES:
        raise UnswathError(f"it has {lon.cells.size:,} places, and may have 1 to {MAX_PLACES:,}.")
    has_commas = uses_decimal_comma([lon, lat])
    degrees = (parse_numbers(each, has_commas).tolist() for each in (lon, lat))
    names = _names([each for each in columns if each not in (lon, lat)], lon.cells.size)
    places = [Place(*each) for each in zip(*degrees, names, strict=True)]
    lines: dict[str, int] = {}
    for place, line in zip(places, lon.lines, strict=True):
        if not place.is_on_earth:
            raise UnswathError(f"line {line}: {place.in_words} is no place on the Earth.")
        if lines.setdefault(str(place), line) != line:
            raise UnswathError(f"line {line}: {place} is already on line {lines[str(place)]}.")
    return places


def _only(columns: list[Column], role: str) -> Column:
    found = [each for each in columns if role_of_name(each.heading) == role]
    if len(found) > 1:
        raise UnswathError(f"it has both {found[0].heading!r} and {found[1].heading!r}; keep one.")
    return found[0]


def _names(columns: list[Column], count: int) -> list[str]:
    """From the column whose heading says so, or else from the first that holds words."""
    headed = (
        c for w in _NAME_WORDS for c in columns if w in re.findall("[a-z]+", c.heading.lower())
    )
    worded = (each for each in columns if any(map(str.isalpha, "".join(each.cells))))
    column = next(headed, None) or next(worded, None)
    return [""] * count if column is None else np.strings.strip(column.cells).tolist()
