"""The sensor table: footprints and noise as data, built in or from a user's file."""

import difflib
import math
import os
import re
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from unswath.errors import UnswathError, faults_named
from unswath.sensors.bands import Band, nearest, parse_band
from unswath.sensors.beams import smeared_width
from unswath.sensors.calibrations import KEYS, StoredCalibration, parse_calibration
from unswath.sensors.checks import MAX_FOOTPRINT_KM, check_footprint_km, check_nedt_k
from unswath.sensors.platforms import platform_name
from unswath.support.text import read_text

FORMAT_VERSION = 2
MAX_FILE_MB = 1

_SOURCE_KEYS = {"footprint_source", "nedt_source"}
_SENSOR_KEYS = {"aliases", "scan", "altitude_km", "positions", "step_deg", "bursts", "channels"}
_SENSOR_KEYS |= {"steady_orbit"}
_CHANNEL_KEYS = {"number", "frequency_ghz", "footprint_km", "beam_deg", "nedt_k", "nedt_k_on"}
_CHANNEL_KEYS |= {"also_ghz"}
_SMEAR_KEYS = {"smear_km", "smear_deg"}


@dataclass(frozen=True)
class ChannelFacts:
    """One channel's entry. A conical scanner gives `footprint_km`, a cross-track one `beam_deg`.

    `footprint_km` is effective: it includes the antenna's movement during a sample. `beam_deg` is
    not, and `smear_deg` is that movement.
    """

    band: Band | None
    footprint_km: tuple[float, float] | None
    beam_deg: float | None
    nedt_k: float | None
    smear_deg: float = 0.0
    number: float | None = None
    nedt_k_on: tuple[tuple[str, float], ...] = ()
    is_users_own: bool = False  # the footprint is from a sensor file
    also_ghz: float | None = None

    def on(self, platform: str) -> "ChannelFacts":
        """The same, with the noise of one spacecraft's copy where that differs."""
        return replace(self, nedt_k=dict(self.nedt_k_on).get(platform, self.nedt_k))

    def is_numbered(self, label: str, band: Band | None) -> bool:
        """Whether a label is this channel's number, with no frequency that says otherwise."""
        if self.number is None or label != f"{self.number:g}":
            return False
        stated_ghz, own_ghz = (each and each.frequency_ghz for each in (band, self.band))
        if not (stated_ghz and own_ghz):
            return True
        return abs(stated_ghz - own_ghz) < 0.1 or stated_ghz == math.floor(own_ghz)


@dataclass(frozen=True, eq=False)
class Sensor:
    """One instrument's entry. docs/sensors.md explains the fields."""

    name: str
    aliases: tuple[str, ...]
    cross_track: bool
    altitude_km: float | None
    positions: float | None
    step_deg: float | None
    channels: dict[str, ChannelFacts]
    has_bursts: bool = False
    has_steady_orbit: bool = False

    def channel_name(self, label: str, band: Band | None) -> str | None:
        """This table's name for a file's channel, whichever horn or look it is."""
        for name, facts in self.channels.items():
            if name.lower() == label.lower() or facts.is_numbered(label, band):
                return name
            if f"tb_{name}".lower() == label.lower() and not parse_band(name):  # as in tb_ch12
                return name
        if band is None:
            return None
        bands = {name: facts.band for name, facts in self.channels.items()}
        others = {
            name: replace(facts.band, frequency_ghz=facts.also_ghz)
            for name, facts in self.channels.items()
            if facts.band and facts.also_ghz
        }
        names = nearest(replace(band, part=""), bands) or nearest(band, others)
        return names[0] if len(names) == 1 else None


@dataclass(frozen=True)
class SensorTable:
    """The built-in sensors, and a user's own, which take precedence."""

    built_in: tuple[Sensor, ...]
    own: tuple[Sensor, ...] = ()
    calibrations: tuple[StoredCalibration, ...] = ()

    def find(self, text: str) -> Sensor | None:
        """The sensor that a file's description names.

        A file that names none is taken to be from the user's own sensor, if there is just one.
        """
        if not text:
            return self.own[0] if len(self.own) == 1 else None
        # ACDD keywords read "... > SSMIS > Special Sensor ...", and others "F17 SSMIS".
        for pieces in ([text], re.split(r"[\s>,;()]+", text), re.split(r"[\W_]+", text)):
            words = {_squeeze(piece) for piece in pieces}
            for sensors in (self.own, self.built_in):
                named = [s for s in sensors if words & set(map(_squeeze, (s.name, *s.aliases)))]
                if named:
                    return named[0] if len(named) == 1 else None
        return None

    def identify(self, text: str, platform: str, bands: list[Band]) -> Sensor | None:
        """As `find`, and where two instruments share a name, by the spacecraft or the bands."""
        sensor = self.find(text) or (self.find(f"{platform} {text}") if text else None)
        if sensor or platform or not bands:
            return sensor
        sensor = self.with_bands(bands)
        # Any imager may have one or two of another's frequencies.
        is_told = len({band.frequency_ghz for band in bands}) > 2
        return sensor if is_told and sensor and text.upper() in sensor.name.split() else None

    def with_bands(self, bands: list[Band]) -> Sensor | None:
        """The built-in sensor that has all of these very frequencies, if only one has."""

        def has(sensor: Sensor, band: Band) -> bool:
            name = sensor.channel_name("", band)
            own = sensor.channels[name].band if name else None
            if own is None or band.polarisation not in ("", own.polarisation):
                return False
            return abs((own.frequency_ghz or 0) - (band.frequency_ghz or 0)) < 0.05

        found = [sensor for sensor in self.built_in if all(has(sensor, band) for band in bands)]
        return found[0] if len(found) == 1 else None

    def names(self) -> list[str]:
        return list(dict.fromkeys(sensor.name for sensor in (*self.own, *self.built_in)))


def load_sensors(sensor_file: str | os.PathLike | None = None) -> SensorTable:
    """The built-in table, extended by the user's file if one is given."""
    if sensor_file is None:
        return SensorTable(_built_in())
    with faults_named(f"sensor file {sensor_file}"):
        try:
            table = read_sensor_file(sensor_file)
        except OSError as error:
            raise UnswathError(f"{error.strerror}.") from None
        except tomllib.TOMLDecodeError as error:
            raise UnswathError(f"not valid TOML: {error}.") from None
        own, calibrations = _sensors(table), _calibrations(table)
    extended = tuple(_extend_built_in(_claimed(each)) for each in own)
    return SensorTable(_built_in(), extended, calibrations)


@cache
def _built_in() -> tuple[Sensor, ...]:
    return _sensors(read_sensor_file(Path(__file__).with_suffix(".toml")))


def _claimed(own: Sensor) -> Sensor:
    channels = {
        name: replace(facts, is_users_own=bool(facts.footprint_km or facts.beam_deg))
        for name, facts in own.channels.items()
    }
    return replace(own, channels=channels)


def _extend_built_in(own: Sensor) -> Sensor:
    """An entry for a known sensor replaces the channels that it lists, and keeps the others."""
    known = [s for s in _built_in() if _squeeze(s.name) == _squeeze(own.name)]
    if not known:
        return own
    base = known[0]
    channels = dict(base.channels)
    for label, facts in own.channels.items():
        name = base.channel_name(label, facts.band) or label
        if old := channels.get(name):
            noises = facts if facts.nedt_k or facts.nedt_k_on else old
            sized = facts if facts.footprint_km or facts.beam_deg else old
            facts = replace(sized, band=old.band, nedt_k=facts.nedt_k or old.nedt_k)
            facts = replace(
                facts, number=old.number, also_ghz=old.also_ghz, nedt_k_on=noises.nedt_k_on
            )
        channels[name] = facts
    altitude_km = own.altitude_km or base.altitude_km
    aliases = base.aliases + own.aliases
    return replace(base, aliases=aliases, altitude_km=altitude_km, channels=channels)


def read_sensor_file(path: str | os.PathLike) -> dict[str, Any]:
    """The file's top level. Version 2 is version 1 with calibrations."""
    text = read_text(Path(path).expanduser(), MAX_FILE_MB)
    table = _section(
        tomllib.loads(text), "the top level", {"format_version", "sensors", "calibrations"}
    )
    if table.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise UnswathError(f"it must begin with the line: format_version = {FORMAT_VERSION}")
    return table


def _sensors(table: dict[str, Any]) -> tuple[Sensor, ...]:
    if "sensors" not in table and "calibrations" in table:
        return ()
    sensors = _section(table.get("sensors"), "[sensors.NAME]")
    return tuple(_sensor(name, entry) for name, entry in sensors.items())


def _calibrations(table: dict[str, Any]) -> tuple[StoredCalibration, ...]:
    if not isinstance(entries := table.get("calibrations", []), list):
        raise UnswathError("each calibration must begin with the line: [[calibrations]]")
    found: dict[tuple[str, ...], StoredCalibration] = {}
    for number, entry in enumerate(entries, 1):
        where = f"calibration {number}"
        one = parse_calibration(_section(entry, where, KEYS), where)
        key = _squeeze(one.sensor), _squeeze(one.platform), one.channel.lower()
        if found.setdefault(key, one) is not one:
            raise UnswathError(f"{where} is the second for channel {one.channel}.")
    return tuple(found.values())


def _sensor(name: str, entry: Any) -> Sensor:
    where = f"[sensors.{name}]"
    entry = _section(entry, where, _SENSOR_KEYS | _SOURCE_KEYS)
    scan = _squeeze(str(entry.get("scan", "conical")))
    if scan not in ("conical", "crosstrack"):
        raise UnswathError(f'scan in {where} must be "conical" or "cross-track".')
    aliases = entry.get("aliases", [])
    channels = _section(entry.get("channels"), f"[sensors.{name}.channels]")
    return Sensor(
        name=name,
        aliases=tuple(map(str, aliases if isinstance(aliases, list) else [aliases])),
        cross_track=scan == "crosstrack",
        altitude_km=_positive(entry, "altitude_km", where, 40_000),
        positions=_positive(entry, "positions", where, 100_000),
        step_deg=_positive(entry, "step_deg", where, 30),
        has_bursts=entry.get("bursts") is True,
        has_steady_orbit=entry.get("steady_orbit") is True,
        channels={key: _channel(key, value, name) for key, value in channels.items()},
    )


def _channel(name: str, entry: Any, sensor: str) -> ChannelFacts:
    where = f"channel {name} of {sensor}"
    if name.isdigit() and isinstance(entry, dict) and any(key[:1].isdigit() for key in entry):
        raise UnswathError(f'a channel name with a dot needs quotes: "{name}.{next(iter(entry))}".')
    entry = _section(entry, where, _CHANNEL_KEYS | _SMEAR_KEYS | _SOURCE_KEYS)
    band = parse_band(name)
    if frequency_ghz := _positive(entry, "frequency_ghz", where, 1000):
        band = replace(band or Band(None), frequency_ghz=frequency_ghz)
    for smear, width in (("smear_km", "footprint_km"), ("smear_deg", "beam_deg")):
        if smear in entry and width not in entry:
            raise UnswathError(f"{smear} in {where} needs the {width} that it widens.")
    if nedt_k := _positive(entry, "nedt_k", where, math.inf):
        check_nedt_k(nedt_k, f"nedt_k in {where}")
    copies = _section(entry["nedt_k_on"], f"nedt_k_on in {where}") if "nedt_k_on" in entry else {}
    return ChannelFacts(
        band=band,
        footprint_km=_effective_km(entry, where) if "footprint_km" in entry else None,
        beam_deg=_positive(entry, "beam_deg", where, 30),
        nedt_k=nedt_k,
        smear_deg=_positive(entry, "smear_deg", where, 30) or 0.0,
        number=_positive(entry, "number", where, 1000),
        also_ghz=_positive(entry, "also_ghz", where, 1000),
        nedt_k_on=tuple(
            (platform_name(name), check_nedt_k(value, f"nedt_k_on in {where}"))
            for name, value in copies.items()
        ),
    )


def _effective_km(entry: dict[str, Any], where: str) -> tuple[float, float]:
    """A conical scanner's antenna moves along the footprint's short axis."""
    major_km, minor_km = check_footprint_km(entry["footprint_km"], f"footprint_km in {where}")
    if smear_km := _positive(entry, "smear_km", where, MAX_FOOTPRINT_KM):
        minor_km = round(smeared_width(minor_km, smear_km), 1)
    if minor_km > major_km:
        raise UnswathError(f"smear_km in {where} makes the footprint wider than it is long.")
    return major_km, minor_km


def _section(value: Any, where: str, keys: set[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict) or not value:
        raise UnswathError(f"{where} must be a table with at least one entry.")
    if keys is None:
        return value
    value = {key.lower(): item for key, item in value.items()}
    for key in value.keys() - keys:
        choices = difflib.get_close_matches(key, keys) or sorted(keys)
        raise UnswathError(f"unknown key {key!r} in {where}. Use: {', '.join(choices)}.")
    return value


def _positive(entry: dict[str, Any], key: str, where: str, limit: float) -> float | None:
    value = entry.get(key)
    if value is not None and (type(value) not in (int, float) or not 0 < value < limit):
        bound = f" below {limit:,}" if limit < math.inf else ""
        raise UnswathError(f"{key} in {where} must be a positive number{bound}, not {value!r}.")
    return value


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())
