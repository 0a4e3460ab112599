"""A GeoTIFF, NetCDF file, Zarr store or xarray object, opened as a guide. No image is read yet."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from unswath.errors import UnswathError, faults_named
from unswath.geometry.cells import Grid
from unswath.geometry.matching import match_template
from unswath.geometry.region import Window
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.geometry.template_files import Template, from_xarray, open_zarr, read_template
from unswath.geometry.templates import Raster, match_raster
from unswath.ingest.rasters.names import RasterFile, RasterSource
from unswath.ingest.rasters.raster import PIECE_COLS, GuideRaster
from unswath.ingest.rasters.values import band_values, choose_image, netcdf_values, xarray_values
from unswath.ingest.readers.variables import from_netcdf, refuse_short_classic_file
from unswath.support.files import Stamp, stamp_of
from unswath.support.hdf import library_lock

_SHARPEST_FOOTPRINTS = 0.7  # the finest detail that a product has of its own

Read = Callable[[Window], np.ndarray]


def open_raster(source: RasterSource) -> GuideRaster:
    """Raises UnswathError, with the name and the cause, if it cannot serve."""
    if not isinstance(source, RasterFile):
        name = str(source.name or "DataArray") if hasattr(source, "variable") else "Dataset"
        with _plain_errors(name):
            raster = _from_xarray(name, source, "")
        return replace(raster, read=partial(_read, name, raster.read, None))
    path, is_visible = source.path, partial(_has_stamp, source.path, stamp_of(source.path))
    with _plain_errors(str(path)):
        template = read_template(path)
        if isinstance(template, Raster):
            raster = _from_geotiff(source, template)
        elif path.is_dir():
            raster = _from_xarray(source.name, open_zarr(path), source.variable)
        else:
            raster = _from_netcdf(source, template)
    read = partial(_read, str(path), raster.read, is_visible)
    return replace(raster, read=read, is_visible=is_visible)


def _from_geotiff(source: RasterFile, cells: Raster) -> GuideRaster:
    import rasterio

    with rasterio.open(source.path, driver="GTiff") as file:
        bands = {
            text if text and file.descriptions.count(text) == 1 else str(band): band
            for band, text in zip(file.indexes, file.descriptions, strict=True)
            if file.colorinterp[band - 1].name != "alpha"
        }
        if source.variable in map(str, file.indexes):
            band = int(source.variable)
        else:
            band = bands[choose_image({n: file.tags(b) for n, b in bands.items()}, source.variable)]
        attrs, block_cols = file.tags() | file.tags(band), file.block_shapes[band - 1][1]
    read = partial(band_values, source.path, band)
    raster = _placed(source.name, match_raster(source.name, cells), read, attrs)
    return replace(raster, piece_cols=max(block_cols, PIECE_COLS))


def _from_netcdf(source: RasterFile, template: Template) -> GuideRaster:
    import netCDF4

    with library_lock(), netCDF4.Dataset(source.path) as file:
        if file.data_model.startswith("NETCDF3"):
            refuse_short_classic_file(file, source.path.stat().st_size)
        variables, of_file = from_netcdf(file)
    found = {f"{each.group}/{each.name}".lstrip("/"): each for each in variables}
    images = {name: each.attrs for name, each in found.items() if _is_image(each.shape)}
    name = choose_image(images, source.variable)
    attrs, dims = images[name], [dim.rpartition("/")[2] for dim in found[name].dims]
    template = template._replace(mappings={str(attrs.get("grid_mapping"))})
    grid, axes = _match(source.name, template, dims, found[name].shape, attrs)
    return _placed(
        source.name, grid, partial(netcdf_values, source.path, name, axes), of_file | attrs
    )


def _from_xarray(name: str, data: Any, variable: str) -> GuideRaster:
    template, array = from_xarray(data), data
    if hasattr(data, "data_vars"):
        images = {str(n): each.attrs for n, each in data.data_vars.items() if _is_image(each.shape)}
        array = data[choose_image(images, variable)]
    if array.dtype.kind not in "biuf":
        raise UnswathError("its values are not real numbers")
    grid, axes = _match(name, template, list(map(str, array.dims)), array.shape, array.attrs)
    return _placed(
        name, grid, partial(xarray_values, array.variable, axes), data.attrs | array.attrs
    )


def _is_image(shape: Sequence[int]) -> bool:
    return sum(size > 1 for size in shape) > 1


def _match(
    name: str, template: Template, dims: list[str], shape: Sequence[int], attrs: Mapping[str, Any]
) -> tuple[Grid, tuple[int, int]]:
    """The image's grid, and which of its axes are the rows and the columns."""
    arrays = {key: each for key, each in template.arrays.items() if set(each.dims) <= set(dims)}
    own = template._replace(arrays=arrays, images=[(tuple(dims), attrs)])
    with faults_named("it has no georeferencing that can be used"):
        grid = match_template(name, own, irregular=True)
    for dim, size in zip(dims, shape, strict=True):
        if dim not in grid.dims and size != 1:
            raise UnswathError(f"it has {size} images along {dim}, and a guide is one; select it")
    return grid, (dims.index(grid.dims[0]), dims.index(grid.dims[1]))


def _placed(name: str, grid: Grid, read: Read, attrs: Mapping[str, Any]) -> GuideRaster:
    """``read`` counts from the image's own first cell. ``attrs`` include those of its file."""
    window = Window(*(grid.part or (0, 0, grid.rows, grid.cols)))
    grid = replace(grid, labels=None, centres=None)
    read = partial(_from_corner, read, window)
    return GuideRaster(name, grid, window, read, max(_cell_km(grid, window), _blur_km(attrs)))


def _blur_km(attrs: Mapping[str, Any]) -> float:
    """That of one of our own products, which may be far wider than its cells. Else 0."""
    widths_km = [float(attrs.get(f"footprint_{axis}_km", 0)) for axis in ("major", "minor")]
    own_km = _SHARPEST_FOOTPRINTS * math.sqrt(math.prod(widths_km))
    return float(attrs.get("resolution_km", own_km)) if own_km else 0.0


def _cell_km(grid: Grid, window: Window) -> float:
    """The longer side of the middle cell on the ground, which a map may stretch."""
    row = (window.top + window.bottom) / 2 + np.array([-0.5, 0.5, 0, 0])
    col = (window.left + window.right) / 2 + np.array([0, 0, -0.5, 0.5])
    with np.errstate(invalid="ignore"):
        ends = to_vectors(*grid.to_lonlat(row, col))
    side_km = EARTH_RADIUS_KM * float(np.linalg.norm(ends[:, ::2] - ends[:, 1::2], axis=0).max())
    return side_km if math.isfinite(side_km) else grid.spacing_m / 1000


def _from_corner(read: Read, whole: Window, window: Window) -> np.ndarray:
    rows, cols = window.within(whole)
    return read(Window(rows.start, cols.start, rows.stop, cols.stop))


def _read(
    label: str, read: Read, is_visible: Callable[[], bool] | None, window: Window
) -> np.ndarray:
    with _plain_errors(label):
        if is_visible and not is_visible():
            raise UnswathError("it changed during the run, or a worker does not see it")
        return read(window)


def _has_stamp(path: Path, stamp: Stamp) -> bool:
    return stamp_of(path) == stamp


@contextmanager
def _plain_errors(label: str) -> Iterator[None]:
    prefix = f"{label} cannot serve as a guide"
    try:
        yield
    except UnswathError as error:
        raise UnswathError(f"{prefix}: {error}") from None
    except (OSError, RuntimeError, ValueError) as error:  # each library has its own for damage
        detail = str(error.__cause__ or error)[:200]
        raise UnswathError(f"{prefix}: it is unreadable ({detail})") from None
