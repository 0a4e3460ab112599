"""Each measurement's footprint and noise: the caller's, else the file's, else the table's."""

from dataclasses import dataclass

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.ellipsoid import length, to_cartesian_km
from unswath.geometry.sphere import EARTH_RADIUS_KM
from unswath.ingest.cleaning.scanlines import typical
from unswath.ingest.cleaning.screen import is_fill
from unswath.ingest.granule import Block, Geometry
from unswath.sensors.beams import beam_footprint_km
from unswath.sensors.checks import check_footprint_km, check_nedt_k
from unswath.sensors.table import ChannelFacts, Sensor

ASSUMED_NEDT_K = 0.5
# Noise-free simulations state zero, but later stages divide by the noise.
MIN_NEDT_K = 0.01
MAX_INCIDENCE_DEG = 75.0
# The width of an unknown footprint, for a method that uses none: a metre, so plainly not real.
STAND_IN_KM = 0.001
# The published widths of a steady orbit hold all round it, and its height varies by this share.
_USUAL_ORBIT = 0.03


class UnknownFootprintError(UnswathError):
    """Neither the caller, the file nor the sensor table gives a channel's footprint."""


@dataclass(frozen=True)
class Overrides:
    """The caller's own figures, already checked."""

    footprint_km: tuple[float, float] | None = None
    nedt_k: float | None = None
    require_footprint: bool = True


def footprint_km(
    block: Block, sensor: Sensor | None, facts: ChannelFacts | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Major and minor widths that broadcast against the block, or None if nothing gives them."""
    major_km, minor_km = block.major_km, block.minor_km
    if major_km is None or minor_km is None:
        listed = _from_table(block.geometry, sensor, facts, notes) if sensor and facts else None
        if listed is None:
            return None
        major_km = listed[0] if major_km is None else major_km
        minor_km = listed[1] if minor_km is None else minor_km
    usual_km = [typical(np.where(w > 0, w, np.nan).astype(float)) for w in (major_km, minor_km)]
    check_footprint_km(usual_km, "its footprint")
    major_km, minor_km = (
        _patch(width, (width > 0) & (width < 10 * usual), usual, "footprint width", notes)
        for width, usual in zip((major_km, minor_km), usual_km, strict=True)
    )
    return np.maximum(major_km, minor_km), np.minimum(major_km, minor_km)


def noise_k(
    block: Block, facts: ChannelFacts | None, override_k: float | None, notes: list[str]
) -> np.ndarray:
    """The noise, as an array that broadcasts against the block."""
    stated_k = block.nedt_k
    if override_k is not None:
        nedt_k = np.array(override_k)
    elif stated_k is not None and not is_fill(stated_k).all():
        usual_k = check_nedt_k(typical(stated_k[~is_fill(stated_k)]), "its noise (nedt)")
        nedt_k = _patch(stated_k, ~is_fill(stated_k) & (stated_k > 0), usual_k, "noise", notes)
    elif facts and facts.nedt_k:
        nedt_k = np.array(facts.nedt_k)
    else:
        nedt_k = np.array(ASSUMED_NEDT_K)
        notes.append(
            f"The noise is not given, so {ASSUMED_NEDT_K} K is assumed; --nedt (nedt_k) sets it."
        )
    if (nedt_k < MIN_NEDT_K).any():
        notes.append(f"A noise below {MIN_NEDT_K} K is raised to that.")
    return np.maximum(nedt_k, MIN_NEDT_K)


def incidence_deg(geometry: Geometry, sensor: Sensor | None) -> np.ndarray | None:
    """The file's angles, completed by a cross-track scanner's geometry; None if there are none."""
    angle_deg = geometry.incidence_deg
    altitude_km = _altitude_km(geometry, sensor) if sensor and sensor.cross_track else None
    if sensor and altitude_km is not None:
        angle_deg = _derived_incidence_deg(geometry, sensor, altitude_km)
    if angle_deg is None or not (possible := np.abs(angle_deg) < 90).any():
        return None
    # Sounders' files give the angle a sign, for the side of the track.
    return np.where(possible, np.abs(angle_deg), np.nan)


def _altitude_km(geometry: Geometry, sensor: Sensor) -> np.ndarray | None:
    stated_km = _stated_altitude_km(geometry)
    return np.array(sensor.altitude_km) if stated_km is None and sensor.altitude_km else stated_km


def _patch(
    values: np.ndarray, good: np.ndarray, usual: float, what: str, notes: list[str]
) -> np.ndarray:
    if values.size > 1 and not good.all():
        notes.append(f"Where the input gives no {what}, its median is used.")
    return np.where(good, values, usual)


def _from_table(
    geometry: Geometry, sensor: Sensor, facts: ChannelFacts, notes: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    altitude_km = _stated_altitude_km(geometry)
    if facts.footprint_km:
        scale = np.array(1.0)
        if sensor.altitude_km and altitude_km is not None:
            scale = altitude_km / sensor.altitude_km
            if sensor.has_steady_orbit and abs(typical(scale) - 1) < _USUAL_ORBIT:
                scale = np.array(1.0)
        elif sensor.altitude_km and not sensor.has_steady_orbit:
            notes.append(f"The footprint assumes an altitude of {sensor.altitude_km:g} km.")
        return facts.footprint_km[0] * scale, facts.footprint_km[1] * scale
    if facts.beam_deg and altitude_km is None and sensor.altitude_km:
        notes.append(f"The footprint assumes an altitude of {sensor.altitude_km:g} km.")
    if not facts.beam_deg or (altitude_km := _altitude_km(geometry, sensor)) is None:
        return None
    angle_deg = _derived_incidence_deg(geometry, sensor, altitude_km)
    if np.isnan(angle_deg).all():
        raise UnknownFootprintError(
            f"the footprints of {sensor.name} depend on the incidence angle, and the input has "
            "no sensor_zenith_angle, spacecraft position or whole scans to tell it. "
            "Add one of those, or give --footprint MAJOR MINOR in km."
        )
    return beam_footprint_km(facts.beam_deg, altitude_km, angle_deg, facts.smear_deg)


def _stated_altitude_km(geometry: Geometry) -> np.ndarray | None:
    """The values with the median in place of any out of range, or None if all are."""
    values = geometry.altitude_km
    if values is None or not (good := (values >= 100) & (values <= 40_000)).any():
        return None
    return np.where(good, values, np.median(values[good]))


def _derived_incidence_deg(
    geometry: Geometry, sensor: Sensor, altitude_km: np.ndarray
) -> np.ndarray:
    """The file's incidence angle, else from the spacecraft, else from the place in the scan."""
    shape, orbit_km = geometry.lon_deg.shape, EARTH_RADIUS_KM + altitude_km
    choices = []
    if geometry.incidence_deg is not None:
        choices.append(geometry.incidence_deg)
    craft_lon, craft_lat = geometry.spacecraft_lon_deg, geometry.spacecraft_lat_deg
    if craft_lon is not None and craft_lat is not None:
        ground_km = to_cartesian_km(geometry.lon_deg, geometry.lat_deg)
        arc = length(ground_km - to_cartesian_km(craft_lon, craft_lat)) / EARTH_RADIUS_KM
        height_km = orbit_km * np.cos(arc) - EARTH_RADIUS_KM
        choices.append(np.degrees(np.arctan2(orbit_km * np.sin(arc), height_km)))
    if sensor.step_deg and shape[1:] == (sensor.positions,):
        scan_angle = np.radians(sensor.step_deg * (np.arange(shape[1]) - (shape[1] - 1) / 2))
        sine = np.clip(orbit_km / EARTH_RADIUS_KM * np.sin(scan_angle), -1, 1)
        choices.append(np.degrees(np.arcsin(sine)))
    angle_deg = np.full(shape, np.nan)
    for choice in reversed(choices):
        angle_deg = np.where(np.abs(choice) < MAX_INCIDENCE_DEG, choice, angle_deg)
    return np.abs(angle_deg)
