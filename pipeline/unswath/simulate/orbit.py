"""A conical scanner on a circular orbit, with roughly the geometry of SSMIS."""

import os
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.geometry.sphere import (
    EARTH_RADIUS_KM,
    along_and_across,
    east_and_north,
    to_lonlat,
    to_vectors,
)
from unswath.simulate.scenes import Scene
from unswath.support.hdf import library_lock
from unswath.swath import Swath

_PERIOD_S = 6120.0
_DAY_S = 86400.0  # the orbit is sun-synchronous, so its plane keeps pace with the solar day
_INCLINATION_RAD = np.radians(98.8)
_CONE_KM = 915.0  # from the point under the spacecraft to a footprint
_QUADRATURE_NODES = 600


def conical_orbit(
    scans: int = 3200,
    *,
    start_deg: float = 0.0,
    node_lon_deg: float = 0.0,
    start_time: str = "2024-01-01T06:00",
    positions: int = 90,
    scan_step_km: float = 12.5,
    position_step_km: float = 25.5,
    footprint_km: tuple[float, float] = (44.0, 26.0),
    nedt_k: float = 0.5,
) -> Swath:
    """Where and when the scanner looks. Its temperatures are zero until `observe` fills them.

    Args:
        scans: 3200 make one orbit at the default step.
        start_deg: The first scan's angle along the orbit, from the northward equator crossing.
        node_lon_deg: The longitude of that crossing at ``start_time``.
        start_time: UTC, in ISO form.
        positions: Measurements in a scan.
        scan_step_km, position_step_km: The spacing along the track, and along the scan.
        footprint_km: The half-power widths along and across the look direction.
        nedt_k: One standard deviation of the noise.

    Returns:
        ``scans * positions`` measurements of a channel called ``37V``, scan by scan.

    >>> len(conical_orbit(scans=10, positions=64))
    640
    """
    scan = np.repeat(np.arange(scans), positions)
    travelled = scan * scan_step_km / EARTH_RADIUS_KM
    along, seconds = np.radians(start_deg) + travelled, travelled / (2 * np.pi) * _PERIOD_S
    node = np.array([[1.0], [0.0], [0.0]])
    apex = np.array([[0.0], [np.cos(_INCLINATION_RAD)], [np.sin(_INCLINATION_RAD)]])
    nadir = node * np.cos(along) + apex * np.sin(along)
    ahead = apex * np.cos(along) - node * np.sin(along)
    turn = np.tile(np.arange(positions) - (positions - 1) / 2, scans) * position_step_km / _CONE_KM
    look = ahead * np.cos(turn) + np.cross(node, apex, axis=0) * np.sin(turn)
    cone = _CONE_KM / EARTH_RADIUS_KM
    lon_deg, lat_deg = to_lonlat(nadir * np.cos(cone) + look * np.sin(cone))
    outward = look * np.cos(cone) - nadir * np.sin(cone)
    east, north = ((outward * axis).sum(axis=0) for axis in east_and_north(lon_deg, lat_deg))
    return Swath(
        lon_deg=(lon_deg + node_lon_deg - 360 * seconds / _DAY_S + 180) % 360 - 180,
        lat_deg=lat_deg,
        tb_k=np.zeros(scan.size, "f4"),
        azimuth_deg=(np.degrees(np.arctan2(east, north)) % 180).astype("f4"),
        major_km=np.full(scan.size, footprint_km[0], "f4"),
        minor_km=np.full(scan.size, footprint_km[1], "f4"),
        nedt_k=np.full(scan.size, nedt_k, "f4"),
        scan=scan,
        time=np.datetime64(start_time, "ms") + (seconds * 1000).astype("timedelta64[ms]"),
        ascending=np.cos(along) > 0,
        channel="37V",
        source="simulation",
    )


def observe(scene: Scene, swath: Swath, seed: int | None = 0) -> Swath:
    """Average the scene under each footprint, on the ground, and add noise if there is a seed.

    Args:
        scene: A function from unit vectors of shape (3, ...) to kelvin, as `make_scene` gives.
        swath: The positions, footprints and noise levels.
        seed: Of the noise, or None for none.

    Returns:
        The swath with its ``tb_k`` filled.

    >>> float(observe(lambda at: 0 * at[0] + 200, conical_orbit(scans=2), seed=None).tb_k.max())
    200.0
    """
    # A sunflower spiral spreads nodes of equal weight as the Gaussian does.
    node = np.arange(_QUADRATURE_NODES)
    radius = np.sqrt(-2 * np.log(1 - (node + 0.5) / node.size)) / FWHM_PER_SIGMA
    angle = node * np.pi * (3 - np.sqrt(5))
    nodes = np.stack([np.ones(node.size), radius * np.cos(angle), radius * np.sin(angle)])

    along, across = along_and_across(swath.lon_deg, swath.lat_deg, swath.azimuth_deg)
    long_axis, short_axis = along * swath.major_km, across * swath.minor_km
    frames = np.stack([to_vectors(swath.lon_deg, swath.lat_deg), long_axis, short_axis], axis=-1)
    tb_k = np.empty(len(swath))
    for start in range(0, len(swath), 128):
        part = slice(start, start + 128)
        points = frames[:, part].astype("f4") @ nodes.astype("f4")
        tb_k[part] = scene(points).mean(axis=1, dtype="f8")
    if seed is not None:
        tb_k += np.random.default_rng(seed).normal(0, swath.nedt_k)
    return replace(swath, tb_k=tb_k.astype("f4"))


def write_swath(swath: Swath, path: str | os.PathLike[str]) -> None:
    """Save a whole simulated swath as CF NetCDF, as a provider might.

    Args:
        swath: One whose scans are all of one length.
        path: The file to write or replace.

    >>> import tempfile, unswath
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_swath(observe(lambda at: 200 + at[2], conical_orbit(4)), f"{folder}/a.nc")
    ...     len(unswath.open_swath(f"{folder}/a.nc"))
    360
    """
    import xarray as xr

    def scanned(values: np.ndarray, **attrs: object) -> xr.Variable:
        lines = values.reshape(np.unique(swath.scan).size, -1)
        return xr.Variable(("scan", "position"), lines, attrs)

    tb = scanned(
        swath.tb_k,
        standard_name="brightness_temperature",
        units="K",
        channel=swath.channel,
        footprint_major_km=float(swath.major_km[0]),
        footprint_minor_km=float(swath.minor_km[0]),
        nedt=float(swath.nedt_k[0]),
    )
    coords = {
        "lon": scanned(swath.lon_deg, standard_name="longitude", units="degrees_east"),
        "lat": scanned(swath.lat_deg, standard_name="latitude", units="degrees_north"),
    }
    if swath.time is not None:
        coords["time"] = scanned(swath.time.astype("M8[ns]"), standard_name="time")[:, 0]
    attrs = {"Conventions": "CF-1.8", "source": "simulation"}
    if swath.platform:
        attrs["platform"] = swath.platform
    dataset = xr.Dataset({f"tb_{swath.channel.lower()}": tb}, coords, attrs)
    # `to_netcdf` would wait for ever for xarray's lock, which is part of ours.
    opening = partial(xr.backends.NetCDF4DataStore.open, mode="w", lock=False)
    with library_lock(), closing(opening(os.path.abspath(os.path.expanduser(path)))) as store:
        dataset.dump_to_store(store)
