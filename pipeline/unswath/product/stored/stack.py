"""`unswath.open_products`: stored products as one lazy dataset along time."""

import warnings
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from unswath.geometry.region import Window
from unswath.product.building.lonlat import cell_places
from unswath.product.metadata.ancillary import SHARED_WITH, TIME
from unswath.product.metadata.attributes import UNKNOWN, describe_extent
from unswath.product.metadata.variables import (
    EPOCH,
    PLACES,
    describe_map,
    fitting_mapping,
    seconds_since,
    variable_name,
)
from unswath.product.stored.catalogue import Catalogue, Paths, make_catalogue, open_each
from unswath.product.stored.datasets import BY_TIME
from unswath.product.stored.layers import StoredLayers, common_attrs

_CHUNK_CELLS = 2048
_TIME_ENCODING = {"units": seconds_since(EPOCH), "dtype": "f8", "_FillValue": None}


def open_products(paths: Paths) -> xr.Dataset:
    """Stack products along ``time``. No image is read until its values are asked for.

    The products must be on one grid. They may differ in format, in how they were cropped and in
    their channels; the stack covers them all, and is empty where a product has nothing. With
    several channels, the variables are named as in a product of several: ``tb_19v``, ``tb_37v``.

    Args:
        paths: Files, or patterns such as ``products/**/*.nc``.

    Returns:
        Dask arrays with the dimensions ``time``, rows and columns, in the products' own units.

    Warns:
        UserWarning: The products mix versions of one method.

    Raises:
        UnswathError: A file is no product, or two do not belong together. The message names them.

    >>> import tempfile, unswath
    >>> from unswath.simulate import conical_orbit, observe
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for day in "12":
    ...         orbit = conical_orbit(4, start_deg=60, start_time=f"2024-01-0{day}")
    ...         swath = observe(lambda at: 200 + at[2], orbit)
    ...         product = unswath.reconstruct(swath, "EASE2_N25km", method="bucket")
    ...         product.to_netcdf(f"{folder}/{day}.nc")
    ...     open_products(f"{folder}/*.nc").tb.time.dt.day.values.tolist()
    [1, 2]
    """
    catalogue = make_catalogue(open_each(paths))
    if mixed := catalogue.describe_mixed_versions():
        warnings.warn(mixed, stacklevel=2)
    grid, window, entries = catalogue.grid, catalogue.window, catalogue.entries
    channels = catalogue.channels
    is_labelled = len(channels) > 1 or any("tb" not in entry.header.images for entry in entries)
    variables, arrays = {}, describe_map(grid, window)
    for channel in channels:
        label = channel if is_labelled else None
        bases = list(dict.fromkeys(base for e in entries for base in e.images.get(channel, ())))
        for base in bases:
            layers = StoredLayers(catalogue, channel, base)
            attrs = fitting_mapping(layers.attrs, arrays["crs"])
            variable = xr.Variable(("time", *grid.dims), _lazy(layers), attrs)
            if base == TIME:
                variable.encoding = _TIME_ENCODING | {"calendar": "proleptic_gregorian"}
            if base == "tb":
                others = [variable_name(b, label) for b in bases if b != "tb" and "bucket" not in b]
                variable.attrs["ancillary_variables"] = " ".join(others)
            if layers.is_partial:
                variable.attrs.pop(SHARED_WITH, None)  # so that `propagate` says what it assumes
            variables[variable_name(base, label)] = variable

    coords = {name: xr.Variable(*array) for name, array in arrays.items()}
    for axis in grid.dims:
        coords[axis].encoding["_FillValue"] = None
    if not grid.in_degrees and any(PLACES.keys() <= e.header.images.keys() for e in entries):
        chunks = dask.array.empty(window.shape, chunks=_CHUNK_CELLS).chunks
        for number, (name, attrs) in enumerate(PLACES.items()):
            lazy = dask.array.map_blocks(
                _places, grid, number, chunks=chunks, meta=np.empty((0, 0), "f4")
            )
            coords[name] = xr.Variable(grid.dims, lazy, attrs)
    attrs = common_attrs([entry.header.attrs for entry in entries]) | describe_extent(grid, window)
    attrs |= {"channels": " ".join(channels)} | _coverage(catalogue)
    stack = xr.Dataset(variables, coords | _describe_time(catalogue), attrs)
    stack.encoding["unlimited_dims"] = {"time"}
    return stack


def _lazy(layers: StoredLayers) -> Any:
    chunks, meta = (1, _CHUNK_CELLS, _CHUNK_CELLS), np.empty((0, 0, 0), layers.dtype)
    return dask.array.from_array(layers, chunks, name=False, fancy=False, meta=meta)


def _places(grid: Any, number: int, block_info: Any) -> np.ndarray:
    (top, bottom), (left, right) = block_info[None]["array-location"]
    row, col = grid.part[:2]
    return cell_places(grid, Window(top + row, left + col, bottom + row, right + col))[number]


def _describe_time(catalogue: Catalogue) -> dict[str, xr.Variable]:
    steps = catalogue.steps
    attrs = {"standard_name": "time", "axis": "T", "bounds": "time_bounds"}
    axes = [entry.header.arrays.get("time") for entry in catalogue.entries]
    if all(axes):
        attrs |= common_attrs([{"comment": axis.attrs.get("comment", "")} for axis in axes if axis])
    bounds = [(min(e.start for e in step), max(e.end for e in step)) for step in steps]
    coords = {
        "time": xr.Variable(
            "time", np.array([step[0].time for step in steps], "M8[ns]"), attrs, _TIME_ENCODING
        ),
        "time_bounds": xr.Variable(
            ("time", "bounds"), np.array(bounds, "M8[ns]"), None, _TIME_ENCODING
        ),
    }
    for name in BY_TIME:
        said = [{str(entry.header.attrs.get(name, UNKNOWN)) for entry in step} for step in steps]
        if len(set().union(*said)) > 1:
            coords[name] = xr.Variable("time", [", ".join(sorted(words)) for words in said])
    versions = [min(entry.method_version for entry in step) for step in steps]
    if len(set(versions)) > 1:
        coords["method_version"] = xr.Variable("time", versions)
    return coords


def _coverage(catalogue: Catalogue) -> dict[str, str]:
    coverage = {}
    for key, pick in (("time_coverage_start", min), ("time_coverage_end", max)):
        if times := [e.header.attrs[key] for e in catalogue.entries if key in e.header.attrs]:
            coverage[key] = pick(times)
    return coverage
