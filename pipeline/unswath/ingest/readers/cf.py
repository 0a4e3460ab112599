"""CF-style swaths, whatever their names and layout: NetCDF files, xarray objects and CSV tables."""

import re
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.cleaning.scanlines import scans_run_along_rows
from unswath.ingest.granule import ANTENNA, FLAGGED, Block, Channel, Geometry, Granule
from unswath.ingest.readers import satpy, times, units
from unswath.ingest.readers.cf_channels import Selection, selections
from unswath.ingest.readers.cf_finder import Layout, companion, field_of_view, swath_dims
from unswath.ingest.readers.cf_flags import judge_flags
from unswath.ingest.readers.ranges import has_lost_its_scale
from unswath.ingest.readers.roles import is_antenna_temperature, role_of, units_of
from unswath.ingest.readers.variables import Attributes, Variable, as_text

_SENSOR_KEYS = ("instrument", "sensor", "instrument_name", "sensor_name", "instrumentname")
_PLATFORM_KEYS = ("platform", "platform_name", "satellite", "satellite_name", "satellitename")
_VERSION_KEYS = ("product_version", "productversion", "version", "gsx_version")
_CREATED_KEYS = ("date_created", "generationdatetime", "gsx_date_created")
_MOST_PLATFORMS = 50  # a column with more values names something else
_ANGLE_ROLES = ("azimuth", "incidence", "spacecraft_lon", "spacecraft_lat")
_GEOMETRY_ROLES = ("lon", "lat", *_ANGLE_ROLES, "altitude", "time", "scan")
_ALONG_TRACK = re.compile(r"(^|/)(n_?)?(scans?|scan_?lines?|lines?|along_?track|time|y)\d*$")
_ALONG_SCAN = re.compile("pos|pixel|fov|sample|beam|footprint|cross")


def read(format_name: str, variables: list[Variable], attrs: Attributes) -> Granule:
    roles = {variable: role_of(variable) for variable in variables}
    reader = _Reader(roles, attrs)
    for role in ("tb", "temperature"):
        candidates = [variable for variable in variables if roles[variable] == role]
        if channels := [channel for tb in candidates for channel in reader.channels(tb)]:
            return Granule(format_name, channels)
    raise UnswathError(_why_no_channels(roles))


@dataclass
class _Reader:
    roles: dict[Variable, str]
    attrs: Attributes
    _geometries: dict[tuple, tuple[Geometry, tuple[str, ...]]] = field(default_factory=dict)

    def channels(self, tb: Variable) -> list[Channel]:
        lon, lat = (companion(role, tb, self.roles) for role in ("lon", "lat"))
        if not (lon and lat and lon.dims):
            return []
        dims = swath_dims(tb, lon, lat)
        found = list(selections(tb, dims, self.roles, self.attrs))
        # Several variables may be cut along the same dimension, or share a name across groups.
        siblings = [v for v, role in self.roles.items() if role == self.roles[tb]]
        prefix = f"{tb.group}/" if sum(v.name == tb.name for v in siblings) > 1 else ""
        prefix += f"{tb.name}_" if len(found) > 1 and len(siblings) > 1 else ""
        sensor, platform = self._sensor(tb), self._stated(tb, _PLATFORM_KEYS)
        blocks = partial(self._blocks, tb, dims)
        version = self._stated(tb, _VERSION_KEYS), self._stated(tb, _CREATED_KEYS)
        channel = partial(Channel, platform=platform, version=version, number=satpy.number(tb))
        return [
            channel(prefix + one.label, one.band, sensor, partial(blocks, one)) for one in found
        ]

    def _sensor(self, tb: Variable) -> str:
        if variable := companion("sensor", tb, self.roles):
            names = {as_text(name) for name in np.ravel(variable.read())} - {""}
            if len(names) > 1:
                raise UnswathError(f"it mixes the sensors {as_text(names)}. Give each a file.")
            if names and variable.dims:
                return names.pop()
        return self._stated(tb, _SENSOR_KEYS)

    def _stated(self, tb: Variable, keys: tuple[str, ...]) -> str:
        stated = (as_text(a.get(key, "")) for a in (tb.attrs, self.attrs) for key in keys)
        return next(filter(None, stated), "")

    def _blocks(self, tb: Variable, dims: tuple[str, ...], one: Selection) -> list[Block]:
        """A table of several satellites has a track for each, and so a block."""
        columns = [v for v, role in self.roles.items() if role == "platform" and v.dims == dims]
        if len(dims) > 1 or not columns:
            return [self._block(tb, dims, one)]
        names = columns[0].read().astype(str)
        rows = np.ones(names.size, bool) if one.rows is None else one.rows
        distinct = np.unique(names[rows])
        if not 1 < distinct.size <= _MOST_PLATFORMS:
            return [self._block(tb, dims, one)]
        return [self._block(tb, dims, replace(one, rows=rows & (names == n))) for n in distinct]

    def _block(self, tb: Variable, dims: tuple[str, ...], one: Selection) -> Block:
        parts = {
            role: variable
            for role in _GEOMETRY_ROLES
            if (variable := companion(role, tb, self.roles, one.band if role[0] != "l" else None))
        }
        used = {dim for variable in parts.values() for dim in variable.dims}
        at = tuple(item for item in one.at.items() if item[0] in used)
        key = (*parts.values(), at, None if one.rows is None else one)
        if key not in self._geometries:
            self._geometries[key] = _geometry(parts, Layout(dims, one.at, one.rows), tb.attrs)
        geometry, dims = self._geometries[key]
        geometry = satpy.mended(geometry, tb)

        layout = Layout(dims, one.at, one.rows)
        figure = partial(self._figure, tb, layout, one)
        round_km = figure("footprint", "footprint_km")
        major_km = figure("major", "footprint_major_km")
        minor_km = figure("minor", "footprint_minor_km")
        usual_km = self._ellipse_km(tb, one) if round_km is None else (round_km, round_km)
        tb_k = units.to_kelvin(layout.numbers(tb), units_of(tb), tb.name)
        flagged, notes, noted = judge_flags(tb, list(self.roles), layout, one.band, tb_k.shape)
        if is_antenna_temperature(tb):
            notes.append(ANTENNA)
        if has_lost_its_scale(tb.attrs):
            notes.append(
                f"The valid range of {tb.name} is in packed counts whose scale_factor is lost, so "
                "it is not applied."
            )
        return Block(
            geometry,
            tb_k,
            rejected={FLAGGED: flagged} if flagged.any() else {},
            major_km=usual_km[0] if major_km is None else major_km,
            minor_km=usual_km[1] if minor_km is None else minor_km,
            nedt_k=figure("nedt", "nedt"),
            notes=tuple(notes),
            noted=noted,
        )

    def _ellipse_km(self, tb: Variable, one: Selection) -> tuple[np.ndarray | None, ...]:
        """GSX calls these semi-axes, but they are the instruments' published full widths."""
        if pair := field_of_view(tb, self.roles, one.band):
            widths_km = units.to_km(pair.read(), units_of(pair), pair.name)
            if (widths_km > 0).all():
                return np.array(widths_km.max()), np.array(widths_km.min())
        return None, None

    def _figure(
        self, tb: Variable, layout: Layout, one: Selection, role: str, key: str
    ) -> np.ndarray | None:
        """A width or the noise: the variable's attribute, a variable, or the file's attribute."""
        if key not in tb.attrs and (variable := companion(role, tb, self.roles, one.band)):
            values = layout.numbers(variable)
            if role != "nedt":
                values = units.to_km(values, units_of(variable), variable.name)
            if np.isfinite(values).any():
                return values
        if (stated := tb.attrs.get(key, self.attrs.get(key))) is None:
            return None
        try:
            if isinstance(stated, str):
                stated = re.sub(r"\s*(km|K)$", "", stated.strip())
            values = np.ravel(stated).astype(float)
            if values.size > 1:  # one for each place on the channel dimension
                extra = {dim: tb.shape[tb.dims.index(dim)] for dim in one.at}
                values = values.reshape(tuple(extra.values()))[tuple(one.at.values())]
            return np.reshape(values, ())
        except ValueError:
            raise UnswathError(f"{key} must be one number a channel, not {stated!r}.") from None


def _geometry(
    parts: dict[str, Variable], layout: Layout, tb_attrs: Attributes
) -> tuple[Geometry, tuple[str, ...]]:
    """The geometry, and its dimensions with the scan first."""

    def angle_deg(role: str) -> np.ndarray:
        return units.to_degrees(layout.numbers(parts[role]), units_of(parts[role]))

    lon_deg, lat_deg = angle_deg("lon"), angle_deg("lat")
    if lon_deg.ndim == 2 and not _scan_comes_first(lon_deg, lat_deg, parts, layout.dims):
        lon_deg, lat_deg, layout = lon_deg.T, lat_deg.T, replace(layout, dims=layout.dims[::-1])
    angles_deg = {role: angle_deg(role) for role in _ANGLE_ROLES if role in parts}
    if angles_deg.get("azimuth", lon_deg).shape != lon_deg.shape:
        del angles_deg["azimuth"]  # one a position is the antenna's angle, not a compass bearing
    altitude_km = None
    if altitude := parts.get("altitude"):
        altitude_km = units.to_km(layout.numbers(altitude), units_of(altitude), altitude.name)
    scan = None
    if lon_deg.ndim == 1 and "scan" in parts and parts["scan"].dims:
        scan = layout.numbers(parts["scan"])
    if "time" in parts:
        time, notes = _time(parts["time"], layout)
    else:
        time, notes = satpy.scan_times(tb_attrs, lon_deg, lat_deg)
    geometry = Geometry(
        lon_deg=lon_deg,
        lat_deg=lat_deg,
        time=time,
        azimuth_deg=angles_deg.get("azimuth"),
        incidence_deg=angles_deg.get("incidence"),
        spacecraft_lon_deg=angles_deg.get("spacecraft_lon"),
        spacecraft_lat_deg=angles_deg.get("spacecraft_lat"),
        altitude_km=altitude_km,
        scan=scan,
        notes=notes,
        time_is_estimated="time" not in parts,
    )
    return geometry, layout.dims


def _scan_comes_first(
    lon_deg: np.ndarray, lat_deg: np.ndarray, parts: dict[str, Variable], dims: tuple[str, ...]
) -> bool:
    """Judge by what has one value a scan, by plain names, or by the shape on the ground."""
    for role in ("time", "spacecraft_lat"):
        if role in parts and len(along := set(parts[role].dims) & set(dims)) == 1:
            return dims[0] in along
    first, second = (bool(_ALONG_TRACK.search(dim.lower())) for dim in dims)
    # "scan" alone could mean either dimension; beside "pixel" it cannot.
    if first != second and _ALONG_SCAN.search(dims[first].lower()):
        return first
    if (by_shape := scans_run_along_rows(lon_deg, lat_deg)) is not None:
        return by_shape
    return first if first != second else lon_deg.shape[0] >= lon_deg.shape[1]


def _time(variable: Variable, layout: Layout) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """The times, and notes on them."""
    values, unit = layout.values(variable), units_of(variable)
    if values.dtype.kind == "M":
        return values.astype("datetime64[ms]"), ()
    if values.dtype.kind not in "fm":
        return times.from_text(values), ()
    if " since " in unit.lower():
        return times.from_cf(values, unit, variable.text("calendar") or "standard"), ()
    return None, (
        f"The times in {variable.name} are ignored, because they lack units such as "
        '"seconds since 1970-01-01".',
    )


def _why_no_channels(roles: dict[Variable, str]) -> str:
    temperatures = [variable for variable, role in roles.items() if role in ("tb", "temperature")]
    names = ", ".join(variable.name for variable in list(roles)[:30]) or "nothing"
    if any(variable.text("grid_mapping") for variable in temperatures):
        return "it is already a map on a projected grid, not a swath."
    if temperatures:
        return (
            f"it has no longitude and latitude with the dimensions of {temperatures[0].name}. "
            f"Call them lon and lat, or give them those standard names. It holds: {names}."
        )
    return (
        "it has no brightness temperature. Call one tb, or tb_37v for a channel, or give it the "
        f"standard_name brightness_temperature. It holds: {names}."
    )
