"""The coordinates in a user's file or xarray object, without its images."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.cells import Array
from unswath.geometry.georeference import parse_crs, xarray_mappings
from unswath.geometry.mesh import MAX_CELLS
from unswath.geometry.templates import Raster, from_transform
from unswath.support.files import damage_explained
from unswath.support.hdf import library_lock

_TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_NETCDF_MARKS = b"\x89HDF", b"CDF"
_PLACE_NAME = re.compile(r"(?:.*_|[xtuv])?(lon|lat)(?:g|gitude|itude)?s?(?:_.*)?", re.IGNORECASE)
_PLACE_UNITS = re.compile(r"degrees?_?(e|n)(?:ast|orth)?", re.IGNORECASE)


class Template(NamedTuple):
    """Scalars, axes, and longitudes and latitudes in two dimensions.

    Attributes:
        images: The dimensions and the attributes of everything else.
        mappings, crs: As `cf_raster` takes them.
    """

    arrays: dict[str, Array]
    images: list[tuple[tuple[str, ...], Mapping[str, Any]]]
    mappings: set[str]
    crs: Any = None


def place_role(name: str, attrs: Mapping[str, Any]) -> str:
    """Whether a variable is a longitude or a latitude.

    >>> [place_role(name, {}) for name in ("nav_lon", "XLAT", "TLONG", "latent_heat")]
    ['lon', 'lat', 'lon', '']
    """
    if (stated := str(attrs.get("standard_name"))) in ("longitude", "latitude"):
        return stated[:3]
    if units := _PLACE_UNITS.fullmatch(str(attrs.get("units"))):
        return "lon" if units[1] in "eE" else "lat"
    named = _PLACE_NAME.fullmatch(name)
    return named[1].lower() if named and not re.search("bnds|bounds", name) else ""


def from_xarray(data: Any) -> Template:
    variables = dict(getattr(data, "variables", data.coords))
    listed = [(str(n), v.dims, v.shape, v.attrs, v.to_numpy) for n, v in variables.items()]
    arrays, images = _sorted_out(listed)
    if not hasattr(data, "variables"):
        images.insert(0, (data.dims, data.attrs))
    return Template(arrays, images, *xarray_mappings(data))


def read_template(path: Path) -> Template | Raster:
    """By its content, whatever its name."""
    with damage_explained():
        if path.is_dir():
            return from_xarray(open_zarr(path))
        if not path.is_file():
            raise UnswathError("there is no such file")
        with path.open("rb") as file:
            head = file.read(4)
        if head.startswith(_TIFF_MARKS):
            import rasterio

            with rasterio.open(path.resolve(), driver="GTiff") as file:
                return geotiff_raster(file)
        if not head.startswith(_NETCDF_MARKS):
            raise UnswathError("it is not NetCDF, GeoTIFF or Zarr")
        return _read_netcdf(path)


def geotiff_raster(file: Any) -> Raster:
    """From an open rasterio dataset."""
    if not file.crs or file.transform.is_identity:
        raise UnswathError("it does not say what its CRS is, or where its cells lie")
    crs = parse_crs(file.crs.to_wkt(version="WKT2_2019"))
    return from_transform(crs, file.transform.to_gdal(), *file.shape)


def open_zarr(path: Path) -> Any:
    """A Dataset whose values are read on demand."""
    import xarray as xr

    if not any((path / name).is_file() for name in (".zgroup", "zarr.json")):
        raise UnswathError("it is a folder, and not a Zarr store")
    return xr.open_zarr(path, decode_times=False, consolidated=False, chunks=None)


def _read_netcdf(path: Path) -> Template:
    """Not with xarray, which opens a file outside the lock that other threads' reads need."""
    import netCDF4

    def loader(stored: Any) -> Callable[[], np.ndarray]:
        def load() -> np.ndarray:
            values = stored[...]
            return np.ma.filled(values, np.nan) if values.dtype.kind == "f" else np.asarray(values)

        return load

    with library_lock(), netCDF4.Dataset(path.resolve()) as file:
        arrays, images = _sorted_out(
            (name, each.dimensions, each.shape, each.__dict__, loader(each))
            for group in (file, *file.groups.values())
            for name, each in group.variables.items()
        )
    return Template(arrays, images, {str(attrs.get("grid_mapping")) for _, attrs in images})


def _sorted_out(variables: Iterable[tuple]) -> tuple[dict[str, Array], list[Any]]:
    arrays: dict[str, Array] = {}
    images = []
    for name, dims, shape, attrs, load in variables:
        is_place = len(dims) > 1 and place_role(name, attrs) and set(shape[:-2]) <= {1}
        if len(dims) > 1 and not is_place:
            images.append((dims, attrs))
        elif np.prod(shape, dtype=float) > MAX_CELLS:
            continue
        elif name not in arrays:  # a model may repeat its positions along a time of length 1
            values = load().reshape(shape[-2:]) if dims else np.array(0)
            arrays[name] = Array(tuple(map(str, dims[-2:])), values, dict(attrs))
    return arrays, images
