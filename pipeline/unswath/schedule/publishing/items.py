"""One product as a STAC item."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import pystac
from pystac.extensions.eo import Band, EOExtension
from pystac.extensions.projection import ProjectionExtension
from pystac.extensions.raster import DataType, NoDataStrings, RasterBand, RasterExtension

from unswath.geometry.mesh import Mesh
from unswath.product.formats import format_for
from unswath.product.metadata.attributes import UNKNOWN
from unswath.product.metadata.variables import measured_period
from unswath.product.stored.catalogue import Catalogue, Entry
from unswath.schedule.publishing.footprint import find_footprint
from unswath.schedule.publishing.marks import SHA256
from unswath.schedule.publishing.tree import PRODUCT, ROOT, UP

_MEDIA_TYPES = {
    "netcdf": "application/netcdf",
    "geotiff": pystac.MediaType.COG,
    "zarr_store": "application/vnd.zarr; version=2",
}
_READ_CELLS = 2048
_COPIED = "method", "grid", "temporal_division"


def make_item(
    product: Catalogue, name: str, sha256: str, picture: str | None
) -> tuple[str, dict[str, Any]]:
    """The item's month, and the item. ``name`` and ``picture`` are within the output folder."""
    (entry,) = product.entries
    attrs = entry.header.attrs
    properties = {PRODUCT: name, SHA256: sha256, "unswath:channels": product.channels}
    properties |= {f"unswath:{key}": str(attrs[key]) for key in _COPIED if key in attrs}
    properties["title"] = str(attrs.get("title", name))
    if (platform := str(attrs.get("platform", UNKNOWN))) != UNKNOWN:
        properties["platform"] = platform
    if period := measured_period(attrs):
        # The time axis may be in local time, or say noon of a day that was seen only at dawn.
        times = np.clip(entry.time, period.start, period.end), period.start, period.end
        when, start, end = (datetime.fromisoformat(f"{each}Z") for each in times)
    else:
        when = start = end = datetime.fromtimestamp(int(entry.path.stat().st_mtime), UTC)
        properties["description"] = "Its input had no times. These are when it was written."
    geometry, bbox = find_footprint(product.grid, entry.window, _observed(entry))
    item = pystac.Item(name.replace("/", "~"), geometry, bbox, when, properties, start, end)

    kind = format_for(Path(name)).module
    data = pystac.Asset(UP + name, media_type=_MEDIA_TYPES[kind], roles=["data"])
    item.add_asset("data", data)
    if picture:
        item.add_asset(
            "thumbnail",
            pystac.Asset(UP + picture, media_type=pystac.MediaType.PNG, roles=["thumbnail"]),
        )
    _add_projection(item, product)
    _add_bands(data, entry, kind == "geotiff")
    item.add_link(pystac.Link("root", UP + ROOT, pystac.MediaType.JSON))
    item.add_link(pystac.Link("parent", f"./{ROOT}", pystac.MediaType.JSON))
    month = "undated" if np.isnat(entry.time) else str(entry.time.astype("M8[M]"))
    return month, item.to_dict(include_self_link=False, transform_hrefs=False)


def _observed(entry: Entry) -> np.ndarray:
    observed = np.zeros(entry.window.shape, bool)
    for block in entry.window.blocks(_READ_CELLS):
        for images in entry.images.values():
            observed[block.within(entry.window)] |= np.isfinite(images["tb"].read(block))
    return observed


def _add_projection(item: pystac.Item, product: Catalogue) -> None:
    grid, (top, left, _, _) = product.grid, product.window
    projection = ProjectionExtension.ext(item, add_if_missing=True)
    projection.code, projection.shape = None, list(product.window.shape)
    if isinstance(grid, Mesh):  # which no transform describes
        return
    if grid.crs.startswith("EPSG:"):
        projection.code = grid.crs
    else:
        projection.wkt2 = pyproj.CRS(grid.crs).to_wkt()
    x, y = float(grid.x(np.array(left))), float(grid.y(np.array(top)))
    projection.transform = [float(grid.step[0]), 0, x, 0, float(grid.step[1]), y]


def _add_bands(data: pystac.Asset, entry: Entry, is_geotiff: bool) -> None:
    """A GeoTIFF's bands, by which odc-stac finds its layers. Other formats have variables."""
    if not is_geotiff:
        data.extra_fields["unswath:variables"] = list(entry.header.images)
        return
    import rasterio

    with rasterio.open(entry.path.resolve()) as file:
        names, units = file.descriptions, file.units
    EOExtension.ext(data, add_if_missing=True).bands = [Band.create(name) for name in names]
    RasterExtension.ext(data, add_if_missing=True).bands = [
        RasterBand.create(NoDataStrings.NAN, data_type=DataType.FLOAT32, unit=unit or None)
        for unit in units
    ]
