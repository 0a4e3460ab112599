"""Positions as unit vectors, which have no trouble at the poles or the antimeridian."""

import numpy as np

EARTH_RADIUS_KM = 6371.0
EQUATORIAL_RADIUS_KM = 6378.137
ECCENTRICITY_SQUARED = 0.00669437999014


def to_vectors(lon_deg: np.ndarray, lat_deg: np.ndarray) -> np.ndarray:
    """The ellipsoid's normal at each position, with shape (3, ...)."""
    lon, lat = np.radians(lon_deg, dtype="f8"), np.radians(lat_deg, dtype="f8")
    cos_lat = np.cos(lat)
    return np.stack([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)])


def to_lonlat(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Degrees from vectors of any length, with shape (3, ...)."""
    x, y, z = vectors
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north(lon_deg: np.ndarray, lat_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How a position's unit vector changes for each km east and north on WGS 84."""
    lon, lat = np.radians(lon_deg), np.radians(lat_deg)
    sin_lon, cos_lon, sin_lat = np.sin(lon), np.cos(lon), np.sin(lat)
    flattening = 1 - ECCENTRICITY_SQUARED * sin_lat**2
    east_radius_km = EQUATORIAL_RADIUS_KM / np.sqrt(flattening)
    north_radius_km = east_radius_km * (1 - ECCENTRICITY_SQUARED) / flattening
    east = np.stack([-sin_lon, cos_lon, np.zeros_like(lon)])
    north = np.stack([-sin_lat * cos_lon, -sin_lat * sin_lon, np.cos(lat)])
    return east / east_radius_km, north / north_radius_km


def along_and_across(
    lon_deg: np.ndarray, lat_deg: np.ndarray, azimuth_deg: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same for each km toward an azimuth, and to the right of it."""
    east, north = east_and_north(lon_deg, lat_deg)
    sin, cos = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
    return east * sin + north * cos, east * cos - north * sin


def box_keys(vectors: np.ndarray, side_km: float) -> np.ndarray:
    """One integer for each cube of space, so that close positions can be grouped."""
    per_radius = EARTH_RADIUS_KM / side_km
    count = int(2 * per_radius) + 2
    x, y, z = ((vectors + 1) * per_radius).astype("i8")
    return (x * count + y) * count + z
