"""Where a product lies: its grid, and the part of the grid that was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

from unswath.errors import UnswathError
from unswath.geometry.grids import Bbox
from unswath.geometry.mesh import Mesh
from unswath.geometry.own_grids import GridLike, resolve_grid
from unswath.geometry.region import Region, as_bbox, find_region
from unswath.ingest.like import open_like
from unswath.product.metadata.choice import check_layers


@dataclass(frozen=True)
class Target:
    """The cells to fill.

    Attributes:
        crop: Trim the product to the data, rather than cover the whole region.
        in_memory: The caller will expand the product, empty cells and all.
        lonlat: Add each cell's longitude and latitude.
        land_fraction: Add each cell's share of land, and the share that each channel sees.
        layers: Those to keep of each channel. With none, all are kept.
    """

    region: Region
    bbox: Bbox | None
    crop: bool
    in_memory: bool
    lonlat: bool
    land_fraction: bool
    layers: tuple[str, ...]


def find_target(
    grid: GridLike,
    bbox: Sequence[float] | None = None,
    *,
    like: GridLike = None,
    crop: bool = True,
    in_memory: bool = False,
    lonlat: bool = False,
    land_fraction: bool = False,
    variables: Sequence[str] | None = None,
) -> Target:
    """A box or a template is always covered whole."""
    if (grid is None) == (like is None):
        raise UnswathError("give either a grid, or a template as `like`")
    box, found = as_bbox(bbox), resolve_grid(grid) if like is None else open_like(like)
    lonlat = lonlat and not isinstance(found, Mesh)  # which has its own
    crop = crop and box is None and found.part is None
    layers = check_layers(variables)
    return Target(find_region(found, box), box, crop, in_memory, lonlat, land_fraction, layers)
