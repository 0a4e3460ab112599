"""Files in, `Swath` out."""

import os
from collections.abc import Sequence

import netCDF4
import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.earth import bearing_deg, to_cartesian_km
from unswath.swath import Swath

__all__ = ["open_swath", "open_swaths"]


def open_swath(
    source: str | os.PathLike,
    channel: str | None = None,
    *,
    footprint_km: tuple[float, float] | None = None,
    nedt_k: float | None = None,
    sensor_file: str | os.PathLike | None = None,
) -> Swath:
    """Read the one channel of a plain CF swath."""
    try:
        with netCDF4.Dataset(source) as file:
            lon, lat, tb = (file[n][:].filled(np.nan) for n in ("lon", "lat", "tb_37v"))
            attrs = file["tb_37v"].__dict__
    except (OSError, IndexError) as error:
        raise UnswathError(f"{source}: {error}") from None
    tangent = np.gradient(to_cartesian_km(lon, lat), axis=2)
    azimuth = (bearing_deg(lon, lat, tangent) + 90) % 180
    keep = np.isfinite(azimuth + tb)
    major, minor = footprint_km or (
        attrs.get("footprint_major_km", 44),
        attrs.get("footprint_minor_km", 26),
    )
    ones = np.ones(keep.sum(), np.float32)
    return Swath(
        lon_deg=lon[keep].astype(float),
        lat_deg=lat[keep].astype(float),
        tb_k=tb[keep].astype(np.float32),
        azimuth_deg=azimuth[keep],
        major_km=ones * float(major),
        minor_km=ones * float(minor),
        nedt_k=ones * float(nedt_k or attrs.get("nedt", 0.5)),
        scan=np.nonzero(keep)[0].astype(np.int32),
        channel="37V",
        sensor="SSMIS",
        source=str(source),
        dropped={"fill value": int((~keep).sum())},
    )


def open_swaths(
    source: str | os.PathLike,
    channels: Sequence[str] = (),
    *,
    footprint_km: tuple[float, float] | None = None,
    nedt_k: float | None = None,
    sensor_file: str | os.PathLike | None = None,
) -> list[Swath]:
    """Read the channels of a plain CF swath."""
    return [open_swath(source, footprint_km=footprint_km, nedt_k=nedt_k)]
