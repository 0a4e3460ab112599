"""JAXA AMSR2 Level 1B, and AMSR-E reprocessed into the same layout.

Only the two 89 GHz horns, A and B, have stored positions. The lower channels are sampled half as
often, and their positions follow from horn A's by the file's co-registration parameters.
"""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.sphere import to_lonlat, to_vectors
from unswath.ingest.granule import Block, Geometry, Granule
from unswath.ingest.readers import hdf5, jaxa, times
from unswath.sensors.bands import Band

if TYPE_CHECKING:
    import h5py

TEMPERATURE = re.compile(r"Brightness Temperature \((\d+\.\d+)GHz(?:-([AB]))?,([VH])\)")


def read(file: "h5py.File", beside: hdf5.Beside | None = None) -> Granule:
    found = [match for name in file if (match := TEMPERATURE.fullmatch(name))]
    if not found:
        raise UnswathError(
            "it is an AMSR product without datasets such as 'Brightness Temperature (36.5GHz,V)'. "
            "Only Level 1B is read, not 1A, 1R or 2."
        )
    sensor = hdf5.attribute(file, "SensorShortName") or "AMSR2"
    if sensor.upper() == "AMSR-E":  # which had no such channel: the datasets are copies
        found = [match for match in found if match[1] != "7.3"]
    found.sort(key=lambda match: (float(match[1]), match[3] == "H"))
    bands = {match[0]: Band(float(match[1]), match[3], part=match[2] or "") for match in found}
    block_of = partial(_block, file, bands, cache(partial(_geometry, file)))
    return jaxa.level_1b(sensor, bands, block_of, partial(hdf5.attribute, file))


def co_register(
    lon_deg: np.ndarray, lat_deg: np.ndarray, along: float, across: float
) -> tuple[np.ndarray, np.ndarray]:
    """A lower channel's positions, from those of horn A, which has twice as many a scan.

    From the first of each pair of samples, go `along` times their separation toward the second,
    then `across` times that separation to the left.
    """
    is_impossible = (np.abs(lat_deg) > 90) | (np.abs(lon_deg) > 360)
    points = to_vectors(lon_deg, np.where(is_impossible, np.nan, lat_deg))
    first, second = points[:, :, 0::2], points[:, :, 1::2]
    left = np.cross(first, second, axis=0)
    sine = np.linalg.norm(left, axis=0)
    left /= np.where(sine > 0, sine, np.nan)
    separation = np.arctan2(sine, (first * second).sum(axis=0))
    ahead = np.cross(left, first, axis=0)
    on_line = first * np.cos(along * separation) + ahead * np.sin(along * separation)
    return to_lonlat(on_line * np.cos(across * separation) + left * np.sin(across * separation))


def _block(
    file: "h5py.File", bands: dict[str, Band], geometry_of: Callable[[str], Geometry], name: str
) -> Block:
    band = bands[name]
    geometry = geometry_of(f"89{band.part}" if band.part else f"{int(band.frequency_ghz or 0)}G")
    stored = hdf5.dataset(file, name, geometry.lon_deg.shape)
    counts = stored[()]
    tb_k = np.where(counts >= jaxa.FIRST_FILL_COUNT, np.nan, counts * _scale(stored))
    return Block(geometry, tb_k)


def _geometry(file: "h5py.File", feed: str) -> Geometry:
    """The positions of a horn ("89A", "89B") or of a lower frequency ("6G" to "36G")."""
    horn = feed if feed in ("89A", "89B") else "89A"
    lat = hdf5.dataset(file, f"Latitude of Observation Point for {horn}", (None, None))
    lon = hdf5.dataset(file, f"Longitude of Observation Point for {horn}", lat.shape)
    lon_deg, lat_deg = lon[()] * _scale(lon), lat[()] * _scale(lat)
    if feed != horn:
        if lat.shape[1] % 2:
            raise UnswathError("its 89 GHz scans have an odd length, so they cannot be paired.")
        along, across = (_co_registration(file, name, feed) for name in ("A1", "A2"))
        lon_deg, lat_deg = co_register(lon_deg, lat_deg, along, across)
    seconds = hdf5.optional(file, "Scan Time", lat.shape[:1])
    time = None if seconds is None else times.after_atomic(jaxa.EPOCH, seconds)
    return Geometry(lon_deg, lat_deg, time, cross_track=False)


def _co_registration(file: "h5py.File", parameter: str, feed: str) -> float:
    # The list reads "6G-1.16934,7G--0.04742": a dash separates, and a second one is a sign.
    name = f"CoRegistrationParameter{parameter}"
    match = re.search(rf"(?<!\d){feed}-\s*(-?\d+\.?\d*)", hdf5.attribute(file, name))
    if not match:
        raise UnswathError(f"its attribute {name} lacks {feed}, so that channel has no positions.")
    return float(match[1])


def _scale(stored: "h5py.Dataset") -> float:
    return float(hdf5.attribute(stored, "SCALE FACTOR") or 1)
