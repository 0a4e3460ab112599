"""Where the files of data_manifest.yaml lie, and those that are made from them."""

import os
from pathlib import Path

import numpy as np
import scipy.io
import xarray as xr

VARIABLE = "UNSWATH_DATA"
CACHE = Path(__file__).resolve().parents[2] / "data"
F13 = "CSU_SSMI_*_F13_*.nc"
HURRICANE = "PATR_20151021_1633_GMI.mat"

_ORBIT, _POSITIONS = "ssmis_37v_orbit.nc", 90


class MissingDataError(FileNotFoundError):
    """Its message gives the command that mends it."""


def find(pattern: str) -> Path:
    """The first file of that name under the folder that the variable names, or in the cache."""
    for folder in filter(None, (os.environ.get(VARIABLE), CACHE)):
        if found := sorted(Path(folder).rglob(pattern)):
            return found[0].resolve()
    raise MissingDataError(f"needs {pattern}: run `unswath fetch data_manifest.yaml`")


def ssmis_orbit() -> Path:
    """pyresample's table of one real orbit, as NetCDF with the shape (scan, position)."""
    try:
        return find(_ORBIT)
    except MissingDataError:
        table = np.load(find("ssmis_swath.npz"))["data"]
    lon, lat, tb_k = np.where(table < -1e9, np.nan, table).T.reshape(3, -1, _POSITIONS)
    dims, attrs = ("scan", "position"), {"standard_name": "brightness_temperature", "units": "K"}
    places = {"lon": (dims, lon), "lat": (dims, lat)}
    orbit = xr.Dataset({"tb_37v": (dims, tb_k, attrs)}, places, {"instrument": "SSMIS"})
    return keep(orbit, _ORBIT)


def hurricane() -> xr.Dataset:
    """GMI over hurricane Patricia, with the shape (scan, position). It has no land."""
    stored = scipy.io.loadmat(find(HURRICANE), squeeze_me=True, struct_as_record=False)["sat_sub"]
    # The file's "37v" holds 23.8 GHz V, and its "37h" holds 37 GHz V.
    labels = {"19V": "19v", "19H": "19h", "24V": "37v", "37V": "37h", "89V": "85v", "89H": "85h"}
    fields = {"lon": "lon", "lat": "lat"} | {f"tb_{a}": f"bt{b}" for a, b in labels.items()}
    dims = ("scan", "position")
    arrays = {name: (dims, getattr(stored, field).T) for name, field in fields.items()}
    return xr.Dataset(arrays, attrs={"instrument": "GMI"})


def keep(data: xr.Dataset, name: str) -> Path:
    """Write it to the cache, whole or not at all, since tests run side by side."""
    (folder := CACHE / "made").mkdir(parents=True, exist_ok=True)
    data.to_netcdf(draft := folder / f"{os.getpid()}.part", engine="netcdf4")
    return draft.replace(folder / name)
