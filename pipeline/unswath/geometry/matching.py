"""Which grid a template's coordinates describe, and what the template calls its cells."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.cells import Array, Grid, Labels, transformer
from unswath.geometry.georeference import cf_raster, find_axis, unwrapped
from unswath.geometry.mesh import MESH_MARK, Mesh, check_cell_count, make_mesh
from unswath.geometry.template_files import Template, place_role
from unswath.geometry.templates import is_evenly_spaced, match_raster
from unswath.swath import Swath

_SWATH_DIMENSION = re.compile("scan|track|pixel|fov|beam|footprint", re.IGNORECASE)
_KEPT_ATTRS = "standard_name", "long_name", "units"
_PLACE_ATTRS = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
}
_NOT_OF_A_MAPPING = "GeoTransform", "_FillValue", "coordinates", MESH_MARK
_TAKEN = {"time", "bounds", "crs"}  # by the product


def match_template(name: str, template: Template, irregular: bool) -> Grid:
    """A regular grid if it is one. With ``irregular``, else any that gives its cells' places."""
    places = _places(template)
    try:
        return _regular(name, template, has_places=bool(places))
    except UnswathError as fault:
        if places and irregular:
            return _from_places(name, template, places)
        with suppress(UnswathError):
            if mesh := _from_uneven_axes(name, template, irregular):
                return mesh
        hint = ". Give it as `like` (--like), which takes a place for each cell" if places else ""
        raise UnswathError(f"{fault}{hint}") from None


def match_places(
    name: str, lon_deg: np.ndarray, lat_deg: np.ndarray, dims: Any = ("scan", "position")
) -> Mesh:
    """A swath's positions, of shape (scan, position)."""
    places = {"lon": Array(dims, lon_deg, {}), "lat": Array(dims, lat_deg, {})}
    labels = _labels(Template(places, [], set()), dims, places)
    return make_mesh(name, lon_deg, lat_deg, labels, of_points=True)


def match_swath(name: str, swath: Swath) -> Mesh:
    """It holds only valid measurements, so they fill each scan from the left."""
    if not len(swath):
        raise UnswathError("it has no measurements")
    order = np.argsort(swath.scan, kind="stable")
    _, firsts, row = np.unique(swath.scan[order], return_index=True, return_inverse=True)
    col = np.arange(len(swath)) - firsts[row]
    check_cell_count(firsts.size * (int(col.max()) + 1))
    places = np.full((2, firsts.size, col.max() + 1), np.nan, swath.lon_deg.dtype)
    places[:, row, col] = swath.lon_deg[order], swath.lat_deg[order]
    return match_places(name, places[0], places[1])


def _regular(name: str, template: Template, has_places: bool) -> Grid:
    raster = cf_raster(template.arrays, template.mappings, template.crs)
    (y, _), (x, in_degrees) = (find_axis(template.arrays, axis) for axis in "yx")
    if x.dims == y.dims:
        raise UnswathError("it is a list of points, and not a regular grid")
    if has_places and raster.crs.is_geographic and not in_degrees:
        raise UnswathError("it is not a regular grid, as its axes only count its cells")
    labels = _labels(template, y.dims + x.dims, {y.dims[0]: y, x.dims[0]: x})
    return replace(match_raster(name, raster), labels=labels)


def _places(template: Template) -> dict[str, Array]:
    """The longitudes and latitudes that the first image names, or else the first that fit it."""
    found: dict[str, list[str]] = {"lon": [], "lat": []}
    for name, array in template.arrays.items():
        if len(array.dims) == 2 and (role := place_role(name, array.attrs)):
            found[role].append(name)
    pairs = [
        {lon: template.arrays[lon], lat: template.arrays[lat]}
        for lon in found["lon"]
        for lat in found["lat"]
        if set(template.arrays[lon].dims) == set(template.arrays[lat].dims)
    ]
    for dims, attrs in template.images:
        fitting = [pair for pair in pairs if set(next(iter(pair.values())).dims) <= set(dims)]
        linked = set(str(attrs.get("coordinates")).split())
        if fitting:
            return max(fitting, key=lambda pair: len(linked & pair.keys()))
    return pairs[0] if pairs else {}


def _from_places(name: str, template: Template, places: dict[str, Array]) -> Mesh:
    (lon_name, lon), (lat_name, lat) = places.items()
    lat = Array(lon.dims, lat.values if lat.dims == lon.dims else lat.values.T, lat.attrs)
    lon_deg, lat_deg = (
        np.degrees(each.values) if str(each.attrs.get("units")).startswith("rad") else each.values
        for each in (lon, lat)
    )
    stated = {each.attrs.get(MESH_MARK) for each in template.arrays.values()} - {None}
    of_points = stated == {"points"} if stated else any(map(_SWATH_DIMENSION.search, lon.dims))
    labels = _labels(template, lon.dims, {lon_name: lon, lat_name: lat})
    return make_mesh(name, lon_deg, lat_deg, labels, of_points)


def _from_uneven_axes(name: str, template: Template, irregular: bool) -> Mesh | None:
    """A Gaussian grid, say. Only a region that its map cuts in two needs no ``irregular``."""
    unmarked = {key: each for key, each in template.arrays.items() if MESH_MARK not in each.attrs}
    raster = cf_raster(unmarked, template.mappings, template.crs)
    (y, _), (x, _) = (find_axis(template.arrays, axis) for axis in "yx")
    if x.dims == y.dims or min(x.values.size, y.values.size) < 2:
        return None
    own = {y.dims[0]: y, x.dims[0]: x}
    if not irregular:
        rolled = np.roll(x.values, -1 - int(np.abs(np.diff(x.values)).argmax()))
        is_cut = is_evenly_spaced(unwrapped(rolled)) and is_evenly_spaced(y.values)
        if not (raster.crs.is_geographic and is_cut):
            return None
        own = {"lat": y._replace(dims=("lat",)), "lon": x._replace(dims=("lon",))}
        template = Template({}, [], set())
    to_degrees = transformer(raster.crs.to_wkt())
    along, down = np.meshgrid(raster.x, raster.y)
    lon_deg, lat_deg = to_degrees.transform(along, down, direction="INVERSE")
    dims = tuple(own)
    if not raster.crs.is_geographic:
        own |= {"lon": Array(dims, lon_deg, {}), "lat": Array(dims, lat_deg, {})}
    return make_mesh(name, lon_deg, lat_deg, _labels(template, dims, own), of_points=False)


def _labels(template: Template, dims: tuple[str, ...], own: Mapping[str, Array]) -> Labels:
    """``own`` are the arrays that place the cells. A dimension with no coordinate gets a count."""
    if taken := _TAKEN & {*dims, *own}:
        raise UnswathError(f"the product needs the name {min(taken)!r} for itself; rename that")
    sizes = {d: n for a in own.values() for d, n in zip(a.dims, a.values.shape, strict=True)}
    arrays = {}
    for dim, axis in zip(dims, "YX", strict=True):
        found = template.arrays.get(dim) or own.get(dim)
        if found is None or found.dims != (dim,) or found.values.dtype.kind not in "fiu":
            counted = {"long_name": f"{dim} index", "units": "1"}
            found = Array((dim,), np.arange(sizes[dim], dtype="i4"), counted)
        arrays[dim] = found._replace(attrs=_attrs(dim, found) | {"axis": axis})
    for name, array in own.items():
        arrays.setdefault(name, array._replace(attrs=_attrs(name, array)))
    orders = ([dim for dim in each if dim in dims] for each, _ in template.images)
    order = next((each for each in orders if len(each) == 2), dims)
    in_degrees = all(place_role(dim, arrays[dim].attrs) for dim in dims)
    mapping = None if in_degrees else _mapping(template, dims)
    return Labels((dims[0], dims[1]), arrays, order[0] != dims[0], mapping)


def _mapping(template: Template, dims: tuple[str, ...]) -> dict[str, Any]:
    """The template's grid mapping, if it describes axes that the template has."""
    scalars = {name: each.attrs for name, each in template.arrays.items() if not each.dims}
    named = [scalars[name] for name in sorted(template.mappings & scalars.keys())]
    found = named or [attrs for attrs in scalars.values() if "grid_mapping_name" in attrs]
    if not (found and template.arrays.keys() >= set(dims)):
        return {}
    if found[0].get("grid_mapping_name") == "latitude_longitude":  # of the places, not of the axes
        return {}
    return {
        key: value
        for key, value in found[0].items()
        if key not in _NOT_OF_A_MAPPING and np.asarray(value).dtype.kind in "Ufiu"
    }


def _attrs(name: str, array: Array) -> dict[str, Any]:
    kept = {key: str(array.attrs[key]) for key in _KEPT_ATTRS if key in array.attrs}
    return _PLACE_ATTRS.get(place_role(name, array.attrs), {}) | kept
