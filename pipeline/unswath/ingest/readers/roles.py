"""What a variable or a column is, from its standard name, its units or its own name."""

import re
from functools import lru_cache

from unswath.ingest.readers.variables import Variable
from unswath.sensors.bands import parse_band

_UNIT_ENDING = re.compile(
    r"(?<=.)_(?:in_)?(k|kelvin|deg_?[cf]|c|celsius|km|m|met(?:er|re)s|rad(?:ians?)?|utc|[gm]hz"
    r"|deg(?:rees?)?(?:_?(?:east|north|west|south|[enws]))?|dd)$"
)
_CRAFT = r"(?:sc|sat|satellite|spacecraft|platform|nadir|sub_?sat(?:ellite)?|ssp)_?(?:nadir_)?"
_VIEW = r"(?:(?:sensor|sat|satellite|platform|earth|view|viewing|local)_?)"
_LON, _LAT = r"(?:longitudes?|lons?|long|lng)", r"(?:latitudes?|lats?)"
_WIDTH = r"(?:footprint|fwhm|[ei]?fov)"
# Tried in order. A name may go on after an underscore, as in "lat_lores" or "nedt_37v".
_NAMES = {
    role: re.compile(rf"(?:{pattern})(?:_.*)?")
    for role, pattern in {
        "": r".*(?:flags?|qual(?:ity)?|qc|bounds|bnds|solar|sun|relative|count)"
        "|(?:local|integration|exposure)_time",
        "spacecraft_lon": _CRAFT + _LON,
        "spacecraft_lat": _CRAFT + _LAT,
        "altitude": _CRAFT + "(?:altitude|alt|height)",
        "lon": rf"(?:.*_)?{_LON}",
        "lat": rf"(?:.*_)?{_LAT}",
        "azimuth": rf"(?:{_VIEW}|look_?|footprint_?)?(?:azimuth|azim|azi|azm|az)(?:angle)?"
        "|look_dir(?:ection)?",
        "incidence": rf"{_VIEW}zenith|{_VIEW}?incidence(?:angle)?|eia",
        "major": rf"(?:{_WIDTH}_?)?major|major_?{_WIDTH}",
        "minor": rf"(?:{_WIDTH}_?)?minor|minor_?{_WIDTH}",
        "footprint": r"(?:footprint|fwhm)(?:_(?:size|width|diameter))?(?:_\d.*)?$",
        "ellipse": "efov",
        "nedt": r"(?:tb_)?(?:nedt|ne_t|nedelta_?t|noise)",
        "time": r"(?:.*_)?(?:(?:scan|obs|date)?time(?:stamp)?|utc|epoch)",
        "date": r"(?:.*_)?date",
        "scan": r"scan_?(?:line)?_?(?:number|num|no|index|id)?$",
        "sensor": r"(?:sensor|instrument)(?:_name)?$",
        "platform": r"(?:platform|sat|satellite|spacecraft|sc|mission)_?(?:name|id|number)?$",
        "frequency": r"(?:(?:cent(?:er|re|ral)|channel|pmw)_)?freq(?:uency|uencies)?$",
        "polarisation": r"(?:channel_)?pol(?:ari[sz]ations?)?$",
        "channel": r"(?:channel|chan|band)s?(?:_(?:names?|labels?|id|number))?$",
    }.items()
}
_STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "time": "time",
    "sensor_azimuth_angle": "azimuth",
    "platform_azimuth_angle": "azimuth",
    "sensor_zenith_angle": "incidence",
    "platform_zenith_angle": "incidence",
    "sensor_band_central_radiation_frequency": "frequency",
    "radiation_frequency": "frequency",
    "sensor_band_identifier": "channel",
}
_TB_NAME = re.compile(r"(?:^|_)(?:tbs?|bt|tc|t_b|btemps?|brightness_?temp[a-z]*)(?:[_\d]|[vh]?$)")
_ANTENNA = re.compile(r"antenna[ _]?temp|(?:^|_)t_?a(?:[_\d]|[vh]?$)")
_NOT_TB = re.compile(r"err|uncert|std|sigma|bias|correction|offset|diff|anomal")
_ANY_TEMPERATURE = re.compile(r"t|temp|temperature|value|kelvin")


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """A name in lower case with underscores, and the unit written beside it, if any.

    >>> split_heading("Footprint major [m]"), split_heading("lonDeg")
    (('footprint_major', 'm'), ('lon', 'deg'))
    """
    bracket = re.search(r"[(\[]([^)\]]*)[)\]]", heading) or re.search(r"(°.*)", heading)
    name = heading.replace(bracket[0], " ") if bracket else heading
    name = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", "_", name).lower()
    name = re.sub(r"[^a-z\d.]+|\.(?!\d)", "_", name).strip("_")
    if ending := _UNIT_ENDING.search(name):
        return name[: ending.start()], bracket[1].strip() if bracket else ending[1]
    return name, bracket[1].strip() if bracket else ""


@lru_cache(maxsize=4096)
def role_of_name(heading: str) -> str | None:
    """The role that a name suggests; "" for one known to be of no use; None if it tells nothing."""
    name = split_heading(heading)[0]
    return next((role for role, pattern in _NAMES.items() if pattern.fullmatch(name)), None)


def units_of(variable: Variable) -> str:
    return variable.text("units") or variable.text("unit") or split_heading(variable.name)[1]


def is_antenna_temperature(variable: Variable) -> bool:
    """By any of its names. Satpy gives some the standard name of a brightness temperature."""
    stated = (variable.text(key).lower() for key in ("standard_name", "long_name", "file_key"))
    names = split_heading(variable.name)[0], *stated
    return any(_ANTENNA.search(name) and "brightness" not in name for name in names)


def role_of(variable: Variable) -> str:
    """One of the keys of `_NAMES`; or "tb"; or "temperature" for a weaker candidate for that."""
    standard_name, units = variable.text("standard_name"), units_of(variable).lower()
    named = role_of_name(variable.name)
    if named in ("spacecraft_lon", "spacecraft_lat"):
        return named
    if standard_name in _STANDARD_NAMES:
        return _STANDARD_NAMES[standard_name]
    if re.fullmatch(r"\w*brightness_temperature", standard_name):
        return "tb"
    if standard_name.endswith("antenna_temperature"):
        return "temperature"
    name, long_name = split_heading(variable.name)[0], variable.text("long_name").lower()
    if named is not None and not (named in ("lon", "lat") and units in ("k", "kelvin")):
        return named
    if re.fullmatch(r"degrees?_?(e|east|n|north)", units):
        return "lon" if units.endswith(("e", "east")) else "lat"
    if " since " in units:
        return "time"
    if standard_name or _NOT_TB.search(name) or re.search("error|uncertaint|deviation", long_name):
        return ""
    if {"flag_values", "flag_masks"} & variable.attrs.keys() and units not in ("k", "kelvin"):
        return ""
    band = parse_band(name)
    if _TB_NAME.search(name) or "brightness temp" in long_name.replace("_", " "):
        return "tb"
    if band and band.frequency_ghz and band.polarisation:
        return "tb" if name[0].isdigit() else "temperature"
    is_plain = _ANY_TEMPERATURE.fullmatch(name) or name.startswith("antenna_temp")
    return "temperature" if is_plain or units in ("k", "kelvin") else ""
