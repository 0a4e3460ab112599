"""The window around all that a swath will show, known before anything is solved."""

import numpy as np

from unswath.geometry.blocks import BLOCK_CELLS
from unswath.geometry.region import Region, Window, enclosing, enclosing_windows
from unswath.geometry.sphere import along_and_across, to_lonlat, to_vectors
from unswath.product.building.buckets import in_buckets
from unswath.swath import Swath

# Even where footprints crowd, no cell further out than this many of their widths is observed.
_REACH_WIDTHS = 1.25
_RING_POINTS = 16
_RIM_MAJORS = 4.0  # allows for a map's stretch


def bucket_window(region: Region, row: np.ndarray, col: np.ndarray) -> Window:
    """The cells of the buckets that hold these positions."""
    spanned = enclosing(*in_buckets(region, row, col)[1:])
    return Window(*(edge * region.grid.bucket_cells for edge in spanned))


def outermost(region: Region, swath: Swath, row: np.ndarray, col: np.ndarray) -> Swath:
    """The measurements whose footprints may reach furthest up, down, left or right."""
    slack = _RIM_MAJORS * 1000 * swath.major_km.max(initial=0) / min(region.grid.sides_m)
    top, left, bottom, right = enclosing(row, col)
    inner = (row > top + slack) & (row < bottom - slack)
    return swath.select(~(inner & (col > left + slack) & (col < right - slack)))


def image_window(region: Region, rim: Swath, margin_km: float) -> Window:
    """The whole blocks under these footprints, each widened by a margin."""
    along, across = along_and_across(rim.lon_deg, rim.lat_deg, rim.azimuth_deg)
    along = along * (_REACH_WIDTHS * rim.major_km + margin_km)
    across = across * (_REACH_WIDTHS * rim.minor_km + margin_km)
    centres, windows = to_vectors(rim.lon_deg, rim.lat_deg), []
    for turn in np.arange(_RING_POINTS) * 2 * np.pi / _RING_POINTS:
        ring = centres + along * np.cos(turn) + across * np.sin(turn)
        windows.append(enclosing(*region.grid.to_cells(*to_lonlat(ring))))
    top, left, bottom, right = enclosing_windows(windows)
    side = BLOCK_CELLS
    return Window(
        top // side * side, left // side * side, bottom + -bottom % side, right + -right % side
    )
