"""The product as a Cloud-Optimised GeoTIFF, with a named band for each image.

A GeoTIFF has one type, so every band is float32, and one kind of metadata, so the typed
attributes are also kept as JSON in one tag. Times count from the product's own first day, to fit.
"""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window as Cells

from unswath.errors import UnswathError
from unswath.geometry.mesh import Mesh
from unswath.geometry.template_files import geotiff_raster
from unswath.geometry.templates import match_raster, same_projection
from unswath.product.formats.spool import Spool, spooled
from unswath.product.formats.typed_json import from_json, to_json
from unswath.product.metadata.variables import (
    EPOCH,
    Array,
    ImageVariable,
    describe_map,
    seconds_since,
)
from unswath.product.model import Header, Product, Write
from unswath.support.atomic import check_room, file_atomically, scratch_file

_TAG = "unswath_header"
_TILE_CELLS = 256
_COG: dict[str, Any] = {
    "driver": "COG",
    "level": 3,
    "blocksize": _TILE_CELLS,
    "predictor": "yes",
    "overview_resampling": "nearest",  # averages would invent quality flags
}
_PACKING: dict[str, Any] = {"compress": "deflate", "bigtiff": "if_safer"}
_CACHE_BYTES = 2**28  # GDAL would take a share of all the machine's memory
_SETTINGS: dict[str, Any] = {"GDAL_PAM_ENABLED": "NO", "GDAL_CACHEMAX": _CACHE_BYTES}
_ROOM_FACTOR = 5  # the draft, the overviews and the COG, against the spool
_HEADER_BYTES = 2**20
# GDAL's users would take these for instructions.
_NOT_FOR_BANDS = "_FillValue", "missing_value", "coordinates", "grid_mapping", "units", "calendar"


@contextmanager
def writing(product: Product, path: Path, workers: int) -> Iterator[Write]:
    _check_grid(product, path)  # before the solve, which may be long
    with spooled(product, path) as spool:
        yield spool.add
        _store(product, spool, path, workers)


def _check_grid(product: Product, path: Path) -> None:
    if isinstance(product.grid, Mesh):
        raise UnswathError(f"cannot write {path}: GeoTIFF holds only regular grids; use .nc")
    with rasterio.Env(**_SETTINGS), rasterio.MemoryFile() as trial:
        trial.open(**_profile(product) | {"height": 1, "width": 1}).close()
        with trial.open() as file:
            if not (file.crs and same_projection(product.grid, geotiff_raster(file))):
                raise UnswathError(f"cannot write {path}: GeoTIFF cannot hold this CRS; use .nc")


def _store(product: Product, spool: Spool, path: Path, workers: int) -> None:
    empty_bytes = sum(len(spool.empty_block(name)) for name in product.header.images)
    images_bytes = spool.size_bytes + empty_bytes * len(spool.blocks)
    with _drafting(path, images_bytes, workers) as draft:
        _write_draft(product, spool, draft, _PACKING | {"num_threads": workers})


def set_attributes(path: Path, attrs: dict[str, str | None]) -> None:
    with _drafting(path, path.stat().st_size, 1) as draft:
        shutil.copyfile(path, draft)
        with rasterio.open(draft.absolute(), "r+", IGNORE_COG_LAYOUT_BREAK="YES") as file:
            typed = json.loads(file.tags()[_TAG])
            own = {k: v for k, v in (from_json(typed["attrs"]) | attrs).items() if v is not None}
            texts = {name: text or "" for name, text in attrs.items()}  # GDAL drops an empty one
            file.update_tags(**texts, **{_TAG: json.dumps(typed | {"attrs": to_json(own)})})


@contextmanager
def _drafting(path: Path, images_bytes: int, workers: int) -> Iterator[Path]:
    """A name for a plain GeoTIFF, which then becomes the COG. GDAL makes one only as a copy."""
    with file_atomically(path) as final, scratch_file(path) as draft, rasterio.Env(**_SETTINGS):
        # GDAL meets a full disk with lines of its own on stderr, and does not give the cause.
        check_room(path, _ROOM_FACTOR * images_bytes + _HEADER_BYTES)
        try:
            yield draft
            options = _COG | _PACKING | {"num_threads": workers}
            rasterio.shutil.copy(draft.absolute(), final.absolute(), **options)
        except Exception as error:  # GDAL's own errors have no public class
            raise UnswathError(f"cannot write {path}: {error.__cause__ or error}") from None


def _write_draft(product: Product, spool: Spool, draft: Path, packing: dict[str, Any]) -> None:
    header = product.header
    day = np.datetime64(header.attrs.get("time_coverage_start", str(EPOCH))[:10])
    times = [name for name, image in header.images.items() if "calendar" in image.attrs]
    images = header.images | {
        name: ImageVariable(
            np.float32(np.nan), header.images[name].attrs | {"units": seconds_since(day)}
        )
        for name in times
    }
    offsets_s = dict.fromkeys(times, (day - EPOCH) / np.timedelta64(1, "s"))
    names = sorted(images, key=lambda name: f"{name}_bucket" not in images)  # tb comes first
    with rasterio.open(draft.absolute(), "w", **_profile(product), **packing) as file:
        _describe(file, header._replace(images=images), names)
        for block in spool.blocks:
            bands = [
                _as_float(spool.values(name, block) - offsets_s.get(name, 0), images[name])
                for name in names
            ]
            file.write(np.stack(bands), window=Cells.from_slices(*block.within(product.window)))


def _profile(product: Product) -> dict[str, Any]:
    grid, window, header = product.grid, product.window, product.header
    corner = float(grid.x(np.array(window.left))), float(grid.y(np.array(window.top)))
    return {
        "driver": "GTiff",
        "height": window.shape[0],
        "width": window.shape[1],
        "count": len(header.images),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": rasterio.CRS.from_wkt(header.arrays["crs"].attrs["crs_wkt"]),
        "transform": rasterio.Affine(grid.step[0], 0, corner[0], 0, grid.step[1], corner[1]),
        "tiled": True,
        "blockxsize": _TILE_CELLS,
        "blockysize": _TILE_CELLS,
        "zlevel": 1,
    }


def _describe(file: Any, header: Header, names: Sequence[str]) -> None:
    # The axes follow from the transform, which stays true if another tool crops the file.
    small = {
        name: array
        for name, array in header.arrays.items()
        if not set(array.dims) & set(header.plane)
    }
    typed = {
        "attrs": header.attrs,
        "arrays": {name: list(array) for name, array in small.items()},
        "images": {name: list(image) for name, image in header.images.items()},
    }
    file.update_tags(**_as_text(header.attrs), **{_TAG: json.dumps(to_json(typed))})
    for band, name in enumerate(names, 1):
        attrs = header.images[name].attrs
        file.set_band_description(band, name)
        file.set_band_unit(band, attrs.get("units", ""))
        file.update_tags(band, **_as_text({k: attrs[k] for k in attrs if k not in _NOT_FOR_BANDS}))


def _as_text(attrs: dict[str, Any]) -> dict[str, str]:
    return {key: " ".join(map(str, np.atleast_1d(value))) for key, value in attrs.items()}


def _as_float(values: np.ndarray, image: ImageVariable) -> np.ndarray:
    floats = values.astype("f4")
    if image.marks_empty:
        floats[values == image.empty] = np.nan
    return floats


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Listing a folder of thousands of products, in search of side files, takes longer than a read.
    unlisted = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="TRUE")
    with unlisted, rasterio.open(path.resolve(), driver="GTiff") as file:
        yield file


def is_product(path: Path) -> bool:
    with _opened(path) as file:
        return _TAG in file.tags()


def read_header(path: Path) -> Header:
    with _opened(path) as file:
        if _TAG not in (tags := file.tags()):
            return Header({}, {}, {})
        typed = from_json(json.loads(tags[_TAG]))
        bands, raster = file.descriptions, geotiff_raster(file)
    arrays = {
        name: Array(tuple(dims), np.asarray(values), attrs)
        for name, (dims, values, attrs) in typed["arrays"].items()
    }
    grid = match_raster("", raster)
    assert grid.part is not None
    arrays |= describe_map(grid, grid.part)
    images = {
        name: ImageVariable(*image) for name, image in typed["images"].items() if name in bands
    }
    return Header(typed["attrs"], arrays, images)


def read_images(path: Path, names: Sequence[str], rows: slice, cols: slice) -> list[np.ndarray]:
    with _opened(path) as file:
        stored = json.loads(file.tags()[_TAG])["images"]
        bands = [file.descriptions.index(name) + 1 for name in names]
        window = Cells.from_slices(rows, cols, file.height, file.width)
        values = file.read(bands, window=window)
    empties = [from_json(stored[name][0]) for name in names]
    return [
        np.where(np.isnan(band), empty, band).astype(empty.dtype)
        for band, empty in zip(values, empties, strict=True)
    ]
