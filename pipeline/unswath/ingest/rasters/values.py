"""Which image of a raster's file is meant, and its values in a window, with NaN in the gaps."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.region import Window
from unswath.geometry.template_files import place_role
from unswath.ingest.readers.ranges import unpacked_range
from unswath.ingest.readers.variables import lower_keys, unpack
from unswath.support.hdf import library_lock

_LARGEST = 1e30  # beyond it lie only fill values, which are often not declared
_MOST_NAMED = 12
_HELPERS = re.compile(r".*(bnds|bounds)|(tb.*_bucket|num_samples|land_fraction).*")


def choose_image(images: Mapping[str, Mapping[str, Any]], typed: str) -> str:
    """From each image's attributes by its name. A product's images also answer to their channel."""
    keys = "ancillary_variables", "bounds", "coordinates"
    serving = {n for attrs in images.values() for k in keys for n in str(attrs.get(k, "")).split()}
    main = [
        name
        for name, attrs in images.items()
        if not (name in serving or place_role(name, attrs) or _HELPERS.fullmatch(name))
    ] or list(images)
    if not main:
        raise UnswathError("it holds no image")
    if typed in images:
        return typed
    found = main
    if typed:
        found = [name for name in images if typed.lower() == name.rpartition("/")[2].lower()]
        found = found or [name for name in main if images[name].get("channel") == typed.upper()]
    if len(found) == 1:
        return found[0]
    some = ", ".join(main[:_MOST_NAMED]) + (", ..." if len(main) > _MOST_NAMED else "")
    cause = f"it has no image {typed!r}" if typed and not found else "it holds several images"
    raise UnswathError(f"{cause}; choose one, as FILE:VARIABLE, from {some}")


def band_values(path: Path, band: int, window: Window) -> np.ndarray:
    """The file is opened for each window, so that GDAL's cache cannot grow."""
    import rasterio
    from rasterio.windows import Window as Cells

    with rasterio.open(path, driver="GTiff") as file:
        stored = file.read(band, window=Cells.from_slices(*window.slices), masked=True)
        scale, offset = file.scales[band - 1], file.offsets[band - 1]
    return _finite(stored.astype("f8").filled(np.nan)) * scale + offset


def netcdf_values(path: Path, name: str, axes: tuple[int, int], window: Window) -> np.ndarray:
    """``axes`` are the places of the rows and of the columns among the variable's dimensions."""
    import netCDF4

    with library_lock(), netCDF4.Dataset(path) as file:
        variable = file[name]
        variable.set_auto_maskandscale(False)
        stored, attrs = variable[_index(variable.ndim, axes, window)], lower_keys(variable.__dict__)
    return _decoded(stored, attrs, attrs, axes)


def xarray_values(variable: Any, axes: tuple[int, int], window: Window) -> np.ndarray:
    # This may already be one of Dask's tasks, which must not wait for others.
    part = variable[_index(variable.ndim, axes, window)].compute(scheduler="synchronous")
    attrs, encoding = lower_keys(variable.attrs), lower_keys(variable.encoding)
    if {"scale_factor", "add_offset"} & encoding.keys():
        attrs |= unpacked_range(attrs, encoding)
    return _decoded(part.to_numpy(), attrs, encoding | attrs, axes)


def _index(count: int, axes: tuple[int, int], window: Window) -> tuple[slice | int, ...]:
    slices = dict(zip(axes, window.slices, strict=True))
    return tuple(slices.get(axis, 0) for axis in range(count))


def _decoded(
    stored: np.ndarray, attrs: dict[str, Any], packing: dict[str, Any], axes: tuple[int, int]
) -> np.ndarray:
    values = _finite(unpack(stored, attrs, False))
    flags = np.ravel(attrs.get("flag_values", ()))
    # A map of classes counts from 0 or 1. Other flags mark the gaps in a quantity, such as land.
    if flags.dtype.kind in "iuf" and not np.isin(flags, (0, 1)).any():
        if flags.dtype.kind == "i" and str(packing.get("_unsigned")).lower() == "true":
            flags = flags.astype(f"u{flags.itemsize}")
        scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
        for flag in flags.astype("f8") * scale + offset:
            values[np.isclose(values, flag, rtol=1e-6, atol=0)] = np.nan
    return values if axes[0] < axes[1] else values.T


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)
