"""Delimited text as people and spreadsheets save it, offered to the CF reader as variables."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.readers.csv_cells import Column, parse_numbers, parse_times, uses_decimal_comma
from unswath.ingest.readers.roles import role_of, role_of_name, split_heading
from unswath.ingest.readers.variables import Attributes, Variable
from unswath.ingest.sources.local import MAX_TEXT_MB
from unswath.support.text import read_text

MAX_LINE_BYTES = 1_000_000
MAX_CELLS = 100_000_000
MAX_LINES_ABOVE_HEADER = 200

_CELLS_PER_CHUNK = 250_000
_TEXT_ROLES = ("channel", "polarisation", "sensor", "platform")
_SETTING = re.compile(r"[#%\s\"]*(\w[\w ]*?)\s*[:=,;\t][\s,;\"]*(.*?)[\s,;\"]*")
_UNIT_CELL = re.compile(
    r"[(\[]?\s*((deg|°|rad|decimal)\D*|k|kelvins?|celsius|km|m|utc|\w+ since .*)[)\]]?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|min|max|median):?", re.IGNORECASE)
_WORDS = re.compile(r"\s*([^\W\d]|[-=_*`]{3})")


def read_columns(path: Path) -> tuple[list[Column], list[str], list[str]]:
    """The columns of a table that has a longitude and a latitude; their units; the lines above."""
    if path.stat().st_size <= MAX_TEXT_MB * 1e6:
        _refuse_long_lines(path)
    stream = io.BytesIO(read_text(path, MAX_TEXT_MB).replace("\u2212", "-").encode())
    lines = (line.decode() for line in stream)  # StringIO would take four bytes a character
    head = list(itertools.islice(lines, MAX_LINES_ABOVE_HEADER))
    at, delimiter, headings = _find_header(head)
    body = itertools.chain(head[at + 1 :], lines)
    columns = _columns(_rows(body, delimiter, headings, first_line=at + 2), headings)
    return columns, _take_units_row(columns), head[:at]


def read_table(path: Path) -> tuple[list[Variable], Attributes]:
    """The columns, and any "name: value" lines above the header as attributes."""
    columns, units, above = read_columns(path)
    described = [
        Variable(column.heading, ("row",), column.cells.shape, {"units": unit}, np.asarray)
        for column, unit in zip(columns, units, strict=True)
    ]
    roles = [role_of(variable) for variable in described]
    small = [c for c, role in zip(columns, roles, strict=True) if role in ("lon", "lat", "tb")]
    decimal_comma = uses_decimal_comma(small)
    dates = [column for column, role in zip(columns, roles, strict=True) if role == "date"]

    variables = []
    for column, variable, role in zip(columns, described, roles, strict=True):
        attrs = variable.attrs
        if role == "time" or (role == "date" and "time" not in roles):
            date = dates[0] if dates and role == "time" else None
            parse = partial(parse_times, column, date, attrs["units"], decimal_comma)
            attrs = {"standard_name": "time"}
        elif role in _TEXT_ROLES:
            parse = partial(np.asarray, column.cells, object)
        else:
            parse = partial(parse_numbers, column, decimal_comma, attrs["units"])
        load = partial(lambda whole, index: whole()[index], cache(parse))
        variables.append(Variable(variable.name, variable.dims, variable.shape, attrs, load))
    settings = filter(None, map(_SETTING.fullmatch, (line[:200] for line in above)))
    return variables, {found[1].lower().replace(" ", "_"): found[2] for found in settings}


def _refuse_long_lines(path: Path) -> None:
    """Before the file is in memory: a line's cells take fifty times the room of its text."""
    feeds = returns = run = 0
    with path.open("rb") as file:
        while chunk := file.read(MAX_LINE_BYTES):
            first = re.search(rb"[\r\n]", chunk)
            if run + (first.start() if first else len(chunk)) > MAX_LINE_BYTES:
                raise UnswathError(
                    f"line {max(feeds, returns) + 1} is longer than the limit of "
                    f"{MAX_LINE_BYTES:,} bytes. A CSV file has one measurement a line."
                )
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
            run = len(chunk) - 1 - max(map(chunk.rfind, (b"\n", b"\r"))) + (0 if first else run)


def _find_header(head: list[str]) -> tuple[int, str, list[str]]:
    """The header's index among the first lines, the delimiter, and the headings."""
    found = None
    for at, line in enumerate(head):
        line = line[:10_000].rstrip("\n")
        if found and _is_data(line, *found[1:]):
            break
        if found and line.startswith(("#", "%")) and not head[found[0]].startswith(("#", "%")):
            continue
        # A title can mention longitude and latitude too, so the last such line wins.
        for delimiter in "\t;,| ":
            cells = next(_split([line.lstrip("#% ")], delimiter), [])
            headings = [cell.strip(" \t'") for cell in cells]
            if {"lon", "lat"} <= {role_of_name(heading) for heading in headings}:
                found = at, delimiter, headings
                break
    if found is None:
        first = next((line.strip() for line in head if line.strip()), "")
        raise UnswathError(
            "it is text, but no header row names a longitude and a latitude column. "
            f"A CSV file needs a header such as lon,lat,tb. It begins: {first[:60]!r}."
        )
    names = [heading.lower() for heading in found[2] if heading]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise UnswathError(f"its header has more than one column called {min(repeated)!r}.")
    return found


def _is_data(line: str, delimiter: str, headings: list[str]) -> bool:
    cells = zip(headings, next(_split([line], delimiter), []), strict=False)
    positions = [cell for heading, cell in cells if role_of_name(heading) in ("lon", "lat")]
    return len(positions) > 1 and all(re.match(r"['\s]*[-+.]?\d", cell) for cell in positions)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(
    lines: Iterator[str], delimiter: str, headings: list[str], first_line: int
) -> Iterator[list[str]]:
    """The rows of data, as wide as the header, each with its line number appended."""
    width, reader = len(headings), _split(lines, delimiter)
    first_heading = headings[0].lower()
    number = first_line
    try:
        for row in reader:
            start, number = number, first_line + reader.line_num  # type: ignore[attr-defined]
            lead = row[0].strip() if row else ""
            if len(row) != width or not lead[-1:].isdigit() or lead[0] in "#%":
                filled = [cell for cell in row if cell.strip()]
                is_remark = _SUMMARY.fullmatch(lead) or (
                    len(filled) == 1 and _WORDS.match(filled[0])
                )
                is_header = first_heading and lead.lower() == first_heading  # files joined by cat
                if not filled or lead.startswith(("#", "%")) or is_remark or is_header:
                    continue
                # With spaces for delimiters, a short row cannot tell which cell it lacks.
                if any(map(str.strip, row[width:])) or (delimiter == " " and len(row) < width):
                    raise UnswathError(
                        f"line {start} has {len(row)} cells, but the header has {width}. "
                        "A cell that holds the delimiter, as a decimal comma can, needs quotes."
                    )
                row = (row + [""] * width)[:width]
            row.append(str(start))
            yield row
    except csv.Error as error:
        raise UnswathError(f"line {number} is not valid CSV ({error}).") from None


def _columns(rows: Iterator[list[str]], headings: list[str]) -> list[Column]:
    # Python's strings take several times the memory of numpy's, so convert as they come.
    chunks: list[np.ndarray] = [np.empty((0, len(headings) + 1), np.dtypes.StringDType())]
    count = _CELLS_PER_CHUNK // len(headings)
    while chunk := list(itertools.islice(rows, count)):
        chunks.append(np.array(chunk, np.dtypes.StringDType()))
        if (len(chunks) - 2) * _CELLS_PER_CHUNK >= MAX_CELLS:
            raise UnswathError(f"it has more than the limit of {MAX_CELLS:,} cells. Split it.")
    *cells, lines = (np.concatenate([c[:, i] for c in chunks]) for i in range(len(headings) + 1))
    line_numbers = lines.astype(np.int64)
    return [
        Column(heading, np.strings.strip(column, " \t'"), line_numbers)
        for heading, column in zip(headings, cells, strict=True)
        if heading
    ]


def _take_units_row(columns: list[Column]) -> list[str]:
    """Each column's unit: from a row of units, which is then removed, or from its heading."""
    units = [split_heading(column.heading)[1] for column in columns]
    first = [column.cells[0] for column in columns if column.cells.size]
    has_unit = any(map(_UNIT_CELL.fullmatch, first)) or set(first) - {""} == {"-"}
    # "1" is the unit of a pure number.
    if has_unit and not any(re.match(r"[-+.]?\d", cell) and cell != "1" for cell in first):
        for index, column in enumerate(columns):
            units[index] = column.cells[0].strip("()[] -") or units[index]
            columns[index] = Column(column.heading, column.cells[1:], column.lines[1:])
    return units
