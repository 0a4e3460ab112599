"""JAXA AMSR3 Level 1B, as a NetCDF file or in xarray.

Each feed has its own positions and angles: those of ``Tb_Ch183r7V`` end in ``_P183r7``.
"""

import re
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.cleaning.scanlines import scans_run_along_rows
from unswath.ingest.granule import FLAGGED, Block, Geometry, Granule
from unswath.ingest.readers import jaxa, times, units
from unswath.ingest.readers.cf_finder import Layout
from unswath.ingest.readers.roles import units_of
from unswath.ingest.readers.variables import Attributes, Variable, as_text
from unswath.sensors.bands import parse_band

TEMPERATURE = re.compile(r"Tb_Ch(\d+(?:u|[AB]|r\d)?)[VH]")
_RESAMPLED = re.compile(r"Tb_FOV\d+Ch\w+")
_TIME = "ScanTimeTAI93"
_FIRST_FILL_K = (jaxa.FIRST_FILL_COUNT - 0.5) / 100
# In a channel's quality byte, bits 2 and 3 mark an abnormal position and temperature.
_ABNORMAL_BITS = 0b1100
_CAUTION_BITS = {"interference": 0b11, "another caution": 0b11110000}


def is_in(variables: list[Variable]) -> bool:
    """Whether they keep JAXA's names. Temperatures whose positions were renamed are plain CF."""
    names = [variable.name for variable in variables]
    has_positions = any(name.startswith("Latitude_P") for name in names)
    return any(
        _RESAMPLED.fullmatch(name) or (has_positions and TEMPERATURE.fullmatch(name))
        for name in names
    )


def read(variables: list[Variable], attrs: Attributes) -> Granule:
    named = {variable.name: variable for variable in variables}
    feeds = {name: match[1] for name in named if (match := TEMPERATURE.fullmatch(name))}
    if not feeds:
        raise UnswathError(
            "it is AMSR3 Level 1R, whose temperatures are resampled to other footprints. "
            "Only Level 1B is read; its file names hold '1BTBB'."
        )

    def attribute(name: str) -> str:
        return "".join(map(as_text, np.ravel(attrs.get(name.lower(), ""))))

    bands = {name: band for name in feeds if (band := parse_band(name))}
    block_of = partial(_block, named, feeds, cache(partial(_geometry, named)))
    granule = jaxa.level_1b("AMSR3", bands, block_of, attribute)
    return granule.on("GOSAT-GW", granule.channels[0].version)


def _block(
    named: dict[str, Variable],
    feeds: dict[str, str],
    geometry_of: Callable[[str], tuple[Geometry, Layout]],
    name: str,
) -> Block:
    geometry, layout = geometry_of(feeds[name])
    tb = _numbers(named[name], layout)
    if tb.shape != geometry.lon_deg.shape:
        raise UnswathError(f"{name} does not have the shape of its positions.")
    tb_k = units.to_kelvin(tb, units_of(named[name]), name)
    tb_k = np.where(tb_k > _FIRST_FILL_K, np.nan, tb_k)
    quality = _flags(named.get(f"{name}_Quality"), layout)
    is_bad = (quality & _ABNORMAL_BITS != 0) | (_flags(named.get("ScanDataQuality"), layout) != 0)
    noted = {
        f"are flagged for {meaning}, and are kept.": quality & bits != 0
        for meaning, bits in _CAUTION_BITS.items()
    }
    return Block(geometry, tb_k, {FLAGGED: is_bad}, noted=noted)


def _geometry(named: dict[str, Variable], feed: str) -> tuple[Geometry, Layout]:
    """With the order of its dimensions, in which the scan comes first."""
    lon, lat = (named.get(f"{name}_P{feed}") for name in ("Longitude", "Latitude"))
    if not (lon and lat and len(lat.dims) == 2 and lon.dims == lat.dims):
        raise UnswathError(
            f"it lacks Latitude_P{feed} and Longitude_P{feed}, each by scan and position, "
            "which its format requires."
        )
    if clock := named.get(_TIME):
        is_transposed = clock.dims == lat.dims[1:]
    else:
        is_transposed = scans_run_along_rows(lon.read(), lat.read()) is False
    layout = Layout(lat.dims[::-1] if is_transposed else lat.dims, {}, None)
    azimuth, incidence = (named.get(f"Earth{name}_P{feed}") for name in ("Azimuth", "Incidence"))
    geometry = Geometry(
        lon_deg=_numbers(lon, layout),
        lat_deg=_numbers(lat, layout),
        time=_time(clock, layout) if clock else None,
        azimuth_deg=_numbers(azimuth, layout) if azimuth else None,
        incidence_deg=_numbers(incidence, layout) if incidence else None,
        cross_track=False,
        notes=() if clock else (f"The variable {_TIME} is missing, so there are no times.",),
    )
    return geometry, layout


def _time(clock: Variable, layout: Layout) -> np.ndarray:
    """xarray and CF's units know no leap seconds, so their dates are turned back into counts."""
    values = layout.values(_fitting(clock, layout))
    if values.dtype.kind == "f" and " since " in units_of(clock):
        values = times.from_cf(values, units_of(clock))
    if values.dtype.kind == "M":
        values = values - jaxa.EPOCH
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    return times.after_atomic(jaxa.EPOCH, values)


def _flags(variable: Variable | None, layout: Layout) -> np.ndarray:
    """Absent flags, and fills among them, mark nothing."""
    return np.nan_to_num(_numbers(variable, layout) if variable else 0).astype(np.int64)


def _numbers(variable: Variable, layout: Layout) -> np.ndarray:
    return layout.numbers(_fitting(variable, layout))


def _fitting(variable: Variable, layout: Layout) -> Variable:
    if not set(variable.dims) <= set(layout.dims):
        raise UnswathError(
            f"{variable.name} has the dimensions ({', '.join(variable.dims)}), "
            f"but its positions have ({', '.join(layout.dims)})."
        )
    return variable
