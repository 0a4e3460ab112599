"""Where a product has data, as GeoJSON (RFC 7946).

Each block of observed cells gives a box in degrees. A polygon runs east below the boxes and back
above them, so it cannot cross itself. It is cut at the antimeridian, and reaches a pole as an edge.
"""

import math
from typing import Any

import numpy as np

from unswath.geometry.grids import Grid
from unswath.geometry.region import Window

_BLOCKS = 10_000  # roughly
_STRIPS = 72  # of longitude, in the widest polygon
_JOINED_DEG = 1.0  # a narrower gap in longitude does not part two polygons
_HOLE_DEG = 86.0  # data that ring a pole beyond this latitude leave only the orbit's hole
_DIGITS = 4


def find_footprint(
    grid: Grid, window: Window, observed: np.ndarray
) -> tuple[dict[str, Any] | None, list[float] | None]:
    """The geometry and bbox around the cells of a mask over the window. West may exceed east."""
    boxes = _boxes(grid, window, observed)
    if not boxes.size:
        return None, None
    boxes = boxes[:, np.argsort(boxes[0])]
    starts = np.flatnonzero(boxes[0, 1:] > np.maximum.accumulate(boxes[2])[:-1] + _JOINED_DEG) + 1
    runs = np.split(boxes, starts, axis=1)
    strip_deg = math.fsum(run[2].max() - run[0, 0] for run in runs) / _STRIPS
    rings = [_ring(run, strip_deg) for run in runs]
    low, high = (np.array([pick(ring, axis=0) for ring in rings]) for pick in (np.min, np.max))
    # The bbox leaves out the widest gap. The first is the one across the antimeridian.
    after = int(np.argmax((low[:, 0] - np.roll(high[:, 0], 1)) % 360))
    bbox = np.array([low[after, 0], low[:, 1].min(), high[after - 1, 0], high[:, 1].max()]).tolist()
    polygons = [[ring.tolist()] for ring in rings]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}, bbox
    return {"type": "MultiPolygon", "coordinates": polygons}, bbox


def _boxes(grid: Grid, window: Window, observed: np.ndarray) -> np.ndarray:
    """West, south, east and north, with shape (4, n). None crosses the antimeridian."""
    side = math.ceil(math.sqrt(max(int(np.count_nonzero(observed)), 1) / _BLOCKS))
    for axis, cells in enumerate(window.shape):
        observed = np.logical_or.reduceat(observed, np.arange(0, cells, side), axis)
    corner, end = np.array(window[:2])[:, None, None], np.array(window[2:])[:, None, None]
    first = corner + side * np.array(np.nonzero(observed))[..., None]
    shares = np.reshape(np.meshgrid(*[[0.5, 1e-6, 1 - 1e-6]] * 2), (2, 1, 9))
    lon, lat = grid.places(*(first + shares * np.minimum(side, end - first)))
    on_map = np.isfinite(lon).any(axis=1)
    lon, lat = lon[on_map], lat[on_map]
    anchor = np.take_along_axis(lon, np.isfinite(lon).argmax(axis=1)[:, None], 1)
    lon = (anchor + 180) % 360 - 180 + (lon - anchor + 180) % 360 - 180
    west, south, east, north = (
        pick(e, axis=1) for pick in (np.nanmin, np.nanmax) for e in (lon, lat)
    )
    # Beside a pole, the samples miss a block's highest latitude, and around it some longitudes.
    for pole_deg, edge in ((-90, south), (90, north)):
        is_near = (np.abs(edge - pole_deg) < 10) & (east - west > 45)
        is_around = is_near & (east - west > 170)
        edge[is_near], west[is_around], east[is_around] = pole_deg, -180, 180
    turns = [np.stack([west + turn, south, east + turn, north]) for turn in (-360, 0, 360)]
    limits = np.array([180, 90, 180, 90])[:, None]
    boxes = np.hstack(turns).clip(-limits, limits).round(_DIGITS)
    return boxes[:, (boxes[0] < boxes[2]) & (boxes[1] < boxes[3])]


def _ring(boxes: np.ndarray, strip_deg: float) -> np.ndarray:
    """Anticlockwise, and closed. Each corner clears the boxes of the strips on both its sides."""
    west, south, east, north = boxes
    strips = math.ceil((east.max() - west[0]) / strip_deg)
    lon = np.unique(np.linspace(west[0], east.max(), strips + 1).round(_DIGITS))
    padded = np.pad(lon, 1, "edge")[:, None]
    near = (west < padded[2:]) & (east > padded[:-2])
    lon, near = lon[near.any(axis=1)], near[near.any(axis=1)]
    low, high = np.where(near, south, 90).min(axis=1), np.where(near, north, -90).max(axis=1)
    if lon[-1] - lon[0] == 360:
        low[:] = -90 if low.max() < -_HOLE_DEG else low
        high[:] = 90 if high.min() > _HOLE_DEG else high
    lower, upper = np.stack([lon, low], 1), np.stack([lon, high], 1)
    return np.vstack([lower, upper[::-1], lower[:1]])
