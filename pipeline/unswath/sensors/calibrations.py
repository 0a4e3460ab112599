"""The ``[[calibrations]]`` of a sensor file: one steady pointing and footprint for a channel."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from unswath.errors import UnswathError
from unswath.sensors.bands import nearest, parse_band
from unswath.sensors.checks import check_footprint_km
from unswath.sensors.platforms import platform_name
from unswath.swath import Correction, Swath

if TYPE_CHECKING:
    from unswath.sensors.table import Sensor

# Each key's field of `Correction`, and its range
NUMBERS = {
    "pointing_look_km": ("look_km", -100, 100),
    "pointing_scan_km": ("scan_km", -100, 100),
    "pointing_look_error_km": ("look_error_km", 0, 100),
    "pointing_scan_error_km": ("scan_error_km", 0, 100),
    "jitter_km": ("jitter_km", 0, 20),
}
KEYS = {"sensor", "platform", "channel", "footprint_km", "footprint_factors", *NUMBERS}


class StoredCalibration(NamedTuple):
    """An empty sensor or platform stands for any. Widths lie along and across the azimuth."""

    sensor: str
    platform: str
    channel: str
    footprint_km: tuple[float, float] | None
    footprint_factors: tuple[float, float] | None
    correction: Correction | None


def parse_calibration(entry: dict[str, Any], where: str) -> StoredCalibration:
    """From a table whose keys are among `KEYS`."""
    names = [entry.get(key, "") for key in ("sensor", "platform", "channel")]
    if not all(isinstance(name, str) for name in names) or not names[2]:
        raise UnswathError(f"{where} needs a channel; it, sensor and platform go in quotes.")
    if {"footprint_km", "footprint_factors"} <= entry.keys():
        raise UnswathError(f"{where} has both footprint_km and footprint_factors. Give one.")
    widths_km, factors = entry.get("footprint_km"), entry.get("footprint_factors")
    if widths_km is not None:
        check_footprint_km(widths_km, f"footprint_km in {where}")
        widths_km = float(widths_km[0]), float(widths_km[1])
    if factors is not None:
        if not isinstance(factors, list) or len(factors) != 2:
            raise UnswathError(f"footprint_factors in {where} must be two numbers.")
        factors = tuple(_number(each, f"footprint_factors in {where}", 0.2, 5) for each in factors)
    given = {
        field: _number(entry[key], f"{key} in {where}", low, high)
        for key, (field, low, high) in NUMBERS.items()
        if key in entry
    }
    sensor, platform, channel = (name.strip() for name in names)
    platform = platform_name(platform) or platform
    correction = Correction(**given) if given else None
    return StoredCalibration(sensor, platform, channel, widths_km, factors, correction)


def with_stored(
    swath: Swath, stored: Sequence[StoredCalibration], keep_widths: bool, sensor: "Sensor | None"
) -> Swath:
    """The swath with its calibration, if there is one. A named platform's comes first."""
    own = [each for each in stored if _is_channel(each.channel, swath.channel, sensor)]
    fitting = [
        e for e in own if _fits(e.sensor, swath.sensor) and _fits(e.platform, swath.platform)
    ]
    if not fitting:
        whose = f"{swath.platform} {swath.sensor}".strip() or "an unnamed sensor"
        note = f"The sensor file has no calibration for channel {swath.channel} of {whose}."
        return replace(swath, notes=(*swath.notes, note)) if stored else swath
    entry = max(fitting, key=lambda each: (bool(each.platform), bool(each.sensor)))
    swath = replace(swath, correction=entry.correction)
    if keep_widths or not (figures := entry.footprint_km or entry.footprint_factors):
        return swath
    units_km = [swath.major_km, swath.minor_km]
    if entry.footprint_km:
        is_round = (swath.major_km == swath.minor_km) & (swath.azimuth_deg == 0)
        # With no look direction, the footprint stays a circle of the same area.
        ratio = np.where(is_round, math.sqrt(figures[1] / figures[0]), 1).astype("f4")
        units_km = [ratio, 1 / ratio]
    widened = swath.with_widths(units_km[0] * figures[0], units_km[1] * figures[1])
    return replace(widened, fixed_footprint=True)


def _is_channel(typed: str, name: str, sensor: "Sensor | None") -> bool:
    wanted = parse_band(typed)
    if typed.lower() == name.lower() or wanted is None:
        return typed.lower() == name.lower()
    if sensor and not wanted.part and (listed := sensor.channel_name(typed, wanted)):
        return listed == name  # and not its neighbour, as 10.25V is to 10V
    band = parse_band(name)
    return bool(band and band.name() == wanted.name() and nearest(wanted, {name: band}))


def _fits(typed: str, name: str) -> bool:
    one, other = ("".join(filter(str.isalnum, text)).lower() for text in (typed, name))
    return one in ("", other)


def _number(value: Any, what: str, low: float, high: float) -> float:
    if type(value) not in (int, float) or not low <= value <= high:
        raise UnswathError(f"{what} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)
