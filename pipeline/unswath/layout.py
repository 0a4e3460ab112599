"""How a group of channels is cut into tiles: the lattice, the halo and what must be solved."""

import math
from dataclasses import dataclass

import numpy as np

from unswath import limits
from unswath.errors import UnswathError
from unswath.geometry.region import Region, Window
from unswath.solve import BUCKET, Method
from unswath.swath import Swath

_REACH_MAJORS = 1.2  # beyond this many long axes from every measurement, no cell is observed
_BYTES_A_GRID_CELL = 50
_BYTES_A_LATTICE_CELL = 200
_BYTES_A_RESPONSE_CELL = 8


@dataclass(frozen=True, eq=False)
class Layout:
    """Scales that depend on the whole input, and the measurements that bear on the region.

    Attributes:
        footprint_km: The geometric mean of the two widths of a typical small footprint.
        wanted: A mask over the swath.
        spanned: A window that holds every cell which may get a value.
    """

    footprint_km: float
    spacing_km: float
    reach_km: float
    halo_km: float
    wanted: np.ndarray
    spanned: Window
    area_km2: float


def lay_out(swath: Swath, vectors: np.ndarray, region: Region, method: Method) -> Layout:
    footprint_km = float(np.percentile(np.sqrt(swath.major_km * swath.minor_km), 10))
    # Sixteen steps an octave: the lattice stays put when a few measurements come or go.
    footprint_km = 2 ** (round(16 * math.log2(footprint_km)) / 16)
    longest_km = float(swath.major_km.max())
    reach_km = _REACH_MAJORS * longest_km
    halo_km = reach_km + max(method.halo_footprints * footprint_km, longest_km)
    bucket_km = 1.5 * region.grid.bucket_cells * region.grid.spacing_m / 1000
    wanted, spanned, area_km2 = region.near(vectors, max(halo_km, bucket_km))
    spacing_km = footprint_km / method.cells_per_footprint
    if method.name != BUCKET:
        _check_footprints(swath, footprint_km, spacing_km)
    return Layout(footprint_km, spacing_km, reach_km, halo_km, wanted, spanned, area_km2)


def _check_footprints(swath: Swath, footprint_km: float, spacing_km: float) -> None:
    longest_km, narrowest_km = swath.major_km.max(), swath.minor_km.min()
    if longest_km > limits.MAX_FOOTPRINT_KM:
        cause = f"is {longest_km:g} km long, and the limit is {limits.MAX_FOOTPRINT_KM:g} km"
    elif longest_km > limits.MAX_FOOTPRINT_RATIO * footprint_km:
        cause = f"is over {limits.MAX_FOOTPRINT_RATIO} times as long as others are wide"
    elif narrowest_km < 1.1 * spacing_km:
        cause = f"is {narrowest_km:g} km wide, too narrow beside a typical {footprint_km:.3g} km"
    else:
        return
    raise UnswathError(f"{swath.source}: a footprint of channel {swath.channel} {cause}")


def grid_bytes(layout: Layout, region: Region) -> float:
    """The memory that one channel's observed cells take."""
    cells = layout.area_km2 / (region.grid.spacing_m / 1000) ** 2
    return _BYTES_A_GRID_CELL * min(cells, layout.spanned.cells)


def tile_bytes(layout: Layout, swath: Swath, tile_size: int, measurements: int) -> float:
    """The memory that solving a tile takes."""
    side = tile_size + 2 * layout.halo_km / layout.spacing_km
    response = 6 * float(np.mean(swath.major_km * swath.minor_km)) / layout.spacing_km**2
    return _BYTES_A_LATTICE_CELL * side**2 + _BYTES_A_RESPONSE_CELL * response * measurements
