"""Whatever a user gives as a grid: a name, a file to match, or another library's object."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from unswath.errors import UnswathError, faults_named
from unswath.geometry.cells import Labels
from unswath.geometry.georeference import parse_crs
from unswath.geometry.grids import Grid, find_grid, is_grid_name
from unswath.geometry.matching import match_places, match_swath, match_template
from unswath.geometry.mesh import Mesh
from unswath.geometry.template_files import Template, from_xarray, read_template
from unswath.geometry.templates import Raster, check_cell_size, from_transform, match_raster
from unswath.swath import Swath

GridLike = Any  # a name, a path, an AreaDefinition, a GeoBox, a DataArray or a Dataset

_SUFFIXES = ".nc", ".nc4", ".tif", ".tiff", ".cog", ".gtiff", ".geotiff", ".zarr"

log = logging.getLogger(__name__)


def names_a_file(grid: GridLike, folder: Path = Path()) -> bool:
    """Whether it is a path. A grid's name wins over a file that happens to have it."""
    if not isinstance(grid, str):
        return isinstance(grid, os.PathLike)
    is_there = bool(grid.strip()) and os.path.exists(folder / os.path.expanduser(grid))
    return not is_grid_name(grid) and (is_there or grid.lower().endswith(_SUFFIXES))


def resolve_grid(grid: GridLike) -> Grid:
    """A template's cells under the product's usual names, and in its CRS's own unit."""
    if isinstance(grid, Grid):
        return grid
    if isinstance(grid, str) and not names_a_file(grid):
        return find_grid(grid)
    with _plain_errors(grid) as name:
        found = _match(name, grid, irregular=False)
    if isinstance(found, Mesh) or found.labels is None:
        return found
    plain, labels = replace(found, labels=None), found.labels
    if found.in_degrees:  # as the template has them, though they may jump by a whole turn
        lat_deg, lon_deg = (_axis(labels, index).astype("f8") for index in (0, 1))
        plain = replace(plain, centres=(lon_deg, lat_deg))
    assert plain.centres is not None
    is_alike = plain.dims == labels.dims and np.allclose(plain.centres[0], _axis(labels, 1))
    if not is_alike:
        log.warning(
            "The product's axes will not have the names or units of those of %s. To get those, "
            "give it as `like` (--like) and not as the grid.",
            name,
        )
    return plain


def resolve_like(like: GridLike) -> Grid:
    """A template's cells under its own names. It may have a longitude and latitude for each."""
    if isinstance(like, Grid) or (isinstance(like, str) and is_grid_name(like)):
        return resolve_grid(like)
    like = Path(like) if isinstance(like, str) else like
    with _plain_errors(like) as name:
        return _match(name, like, irregular=True)


def _axis(labels: Labels, index: int) -> np.ndarray:
    return labels.arrays[labels.dims[index]].values


@contextmanager
def _plain_errors(grid: GridLike) -> Iterator[str]:
    """Gives the grid's name."""
    path = Path(grid).expanduser() if names_a_file(grid) else None
    name = path.name if path else type(grid).__name__
    name = getattr(grid, "area_id", name) if hasattr(grid, "get_proj_vectors") else name
    with faults_named(f"{path or name} cannot serve as a grid"):
        yield name.encode(errors="replace").decode()


def _match(name: str, grid: Any, irregular: bool) -> Grid:
    if irregular and isinstance(grid, Swath):
        return match_swath(name, grid)
    area = grid.attrs.get("area") if hasattr(grid, "attrs") else grid  # as Satpy keeps it
    is_swath = np.ndim(getattr(area, "lons", 0)) == 2 and not hasattr(area, "get_proj_vectors")
    if irregular and is_swath:
        dims = getattr(area.lons, "dims", ("y", "x"))
        return match_places(name, np.asarray(area.lons), np.asarray(area.lats), dims)
    source = read_template(Path(grid).expanduser()) if names_a_file(grid) else _parse(grid)
    if isinstance(source, Template):
        found = match_template(name, source, irregular)
    else:
        found = match_raster(name, source)
        if irregular:  # the names that odc-geo and rioxarray give these axes
            found = replace(found, labels=Labels(getattr(grid, "dimensions", ("y", "x")), {}))
    check_cell_size(found)
    return found


def _parse(grid: Any) -> Template | Raster:
    """By their attributes, so that none of these libraries need be installed."""
    if hasattr(grid, "encoding") and hasattr(grid, "coords"):
        return from_xarray(grid)
    if hasattr(grid, "get_proj_vectors"):
        steps = float(grid.pixel_size_x), -float(grid.pixel_size_y)
        x, y = grid.get_proj_vectors()
        return Raster(parse_crs(grid.crs), x, y, steps)
    if all(hasattr(grid, name) for name in ("transform", "crs", "shape")):
        if not grid.crs:
            raise UnswathError("it does not say what its CRS is")
        return from_transform(parse_crs(grid.crs.wkt), grid.transform.to_gdal(), *grid.shape)
    raise UnswathError("give a name, a file, an AreaDefinition, a GeoBox or a DataArray")
