"""Product names from a template such as ``{date:%Y}/{grid}_{date}_{part}.nc``."""

import glob
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path, PurePosixPath
from string import Formatter

from unswath.product.formats import format_for
from unswath.schedule.jobfile.document import suggest

_TIME_FORMATS = {"date": "%Y%m%d", "last_date": "%Y%m%d", "time": "%H%M%S"}
_WORDS = "part", "channel", "grid", "method", "file"
_DIRECTIVE = re.compile("%[YymdjbHMS%]")
_PATTERNS = {"%Y": "[0-9]" * 4, "%j": "[0-9]" * 3, "%b": "?*", "%%": "%"}
_DAYS_BACK = re.compile(r"\s*(date|last_date)\s*-\s*(\d{1,4})\s*d?\s*", re.IGNORECASE)

Fields = Mapping[str, str | datetime]


def fields_of(template: str) -> set[str]:
    """The fields that a product's name uses. Raises ValueError if it is not a sound template."""
    used = fields_in(template)
    if any(_parse(field)[1] for _, field, _, _ in Formatter().parse(template) if field):
        raise ValueError("only a guide's name may count days back")
    sample = dict.fromkeys(_WORDS, "x") | dict.fromkeys(_TIME_FORMATS, datetime(2000, 1, 1))
    path = PurePosixPath(fill(template, sample))
    if path.is_absolute() or any(part.startswith(".") for part in path.parts):
        raise ValueError("it must stay inside the output folder, and no part may start with a dot")
    if not path.suffix or "}" in PurePosixPath(template).suffix:
        raise ValueError("it must end in .nc, .tif or .zarr")
    format_for(Path(path))
    return used


def fields_in(template: str) -> set[str]:
    """The same for any path."""
    try:
        pieces = list(Formatter().parse(template))
    except ValueError:
        raise ValueError("its braces do not pair up; write {{ for a brace itself") from None
    used = set()
    for _, field, spec, conversion in pieces:
        if field is None:
            continue
        name, _ = _parse(field)
        if name not in (valid := [*_TIME_FORMATS, *_WORDS]):
            raise ValueError(f"unknown field {{{field}}}. {suggest(name, valid)}")
        if conversion or (spec and name in _WORDS):
            raise ValueError(f"{{{field}}} takes no format")
        if re.search("[%{]", _DIRECTIVE.sub("", spec or "")):
            raise ValueError(f"the format of {{{field}}} may use %Y %y %m %b %d %j %H %M and %S")
        used.add(name)
    return used


def fill(template: str, fields: Fields) -> str:
    """The name. A field's text can neither add a folder nor hide the file.

    >>> fill("{date:%Y}/{grid}_{date}.nc", {"date": datetime(2024, 3, 5), "grid": "EPSG:3413@5km"})
    '2024/EPSG_3413@5km_20240305.nc'
    >>> fill("ice_{date-1:%Y-%j}.tif", {"date": datetime(2024, 1, 1)})
    'ice_2023-365.tif'
    """
    name = ""
    for literal, field, spec, _ in Formatter().parse(template):
        name += literal
        if field is not None:
            key, days_back = _parse(field)
            if isinstance(value := fields[key], datetime):
                name += (value - timedelta(days_back)).strftime(spec or _TIME_FORMATS[key])
            else:
                name += re.sub(r'^\.|[/\\:*?"<>|\x00-\x1f\ud800-\udfff]', "_", value)
    return name


def as_pattern(template: str, known: Fields) -> str:
    """A glob pattern for every name that has these fields.

    >>> as_pattern("{date:%y}/{grid}_{part}.nc", {"grid": "EPSG:3413@5km"})
    '[0-9][0-9]/EPSG_3413@5km_?*.nc'
    """
    pattern = ""
    for literal, field, spec, _ in Formatter().parse(template):
        pattern += glob.escape(literal)
        if (key := field and _parse(field)[0]) in _TIME_FORMATS:
            form = glob.escape(spec or _TIME_FORMATS[key])
            pattern += _DIRECTIVE.sub(lambda at: _PATTERNS.get(at[0], "[0-9]" * 2), form)
        elif key:
            pattern += glob.escape(fill(f"{{{key}}}", known)) if key in known else "?*"
    return pattern


def _parse(field: str) -> tuple[str, int]:
    """Its name, and the days that it counts back."""
    if back := _DAYS_BACK.fullmatch(field):
        return back[1].lower(), int(back[2])
    return field.strip().lower(), 0
