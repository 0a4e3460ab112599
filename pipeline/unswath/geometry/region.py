"""The part of a grid that a request covers, and the measurements that bear on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.cells import BLOCK_CELLS
from unswath.geometry.grids import GRIDS, WHOLE_EARTH, Bbox, Grid, bbox_width_deg, in_bbox
from unswath.geometry.mesh import Mesh
from unswath.geometry.sphere import EARTH_RADIUS_KM, box_keys, east_and_north, to_lonlat

PATCH_KM = 80.0  # measurements are sorted into cubes of this side, and judged a cube at a time
_KM_PER_DEG = EARTH_RADIUS_KM * math.pi / 180


class Window(NamedTuple):
    """Rows ``top:bottom`` and columns ``left:right`` of a grid."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def overlap(self, other: "Window") -> "Window":
        return Window(
            max(self.top, other.top),
            max(self.left, other.left),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def block(self, row: int, col: int, side: int) -> "Window":
        """One of the squares that cover this window from its top left. Its edges cut them."""
        top, left = self.top + row * side, self.left + col * side
        return Window(top, left, top + side, left + side).overlap(self)

    def blocks(self, side: int) -> list["Window"]:
        """All those squares, row by row."""
        counts = [-(-cells // side) for cells in self.shape]
        return [self.block(row, col, side) for row, col in np.ndindex(*counts)]

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """This window's place in an array that covers ``outer``."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )


def enclosing(row: np.ndarray, col: np.ndarray, margin: int = 0) -> Window:
    """The window around fractional cell positions, of which the finite ones count."""
    finite = np.isfinite(row) & np.isfinite(col)
    if not finite.any():
        return Window(0, 0, 0, 0)
    row, col = row[finite], col[finite]
    return Window(
        math.floor(row.min()) - margin,
        math.floor(col.min()) - margin,
        math.floor(row.max()) + 1 + margin,
        math.floor(col.max()) + 1 + margin,
    )


def enclosing_windows(windows: list[Window]) -> Window:
    corners = [(w.top, w.left, w.bottom - 1, w.right - 1) for w in windows if w.cells]
    return enclosing(*np.array(corners).reshape(-1, 2).T)


@dataclass(frozen=True)
class Region:
    """The cells of ``window`` whose centres lie in ``domain``."""

    grid: Grid
    window: Window
    domain: Bbox

    def keep_inside(self, window: Window, cells: np.ndarray) -> np.ndarray:
        """``cells``, a mask over ``window``, less those outside the domain or off the map."""
        if isinstance(self.grid, Mesh):
            return cells & np.isfinite(self.grid.vectors[0, *window.slices])
        if self.grid.name not in GRIDS:
            cells = self._keep_on_map(window, cells)
        if self.domain == WHOLE_EARTH:
            return cells
        rows = np.linspace(window.top - 1, window.bottom + 1, 9)
        cols = np.linspace(window.left - 1, window.right + 1, 9)
        if in_bbox(*self.grid.to_lonlat(*np.meshgrid(rows, cols)), self.domain).all():
            return cells
        row, col = np.nonzero(cells)
        lonlat = self.grid.to_lonlat(row + window.top + 0.5, col + window.left + 0.5)
        kept = np.zeros_like(cells)
        kept[row, col] = in_bbox(*lonlat, self.domain)
        return kept

    def some_cells(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns, within the window, of about so many that are evenly spread."""
        stride = min(max(math.isqrt(self.window.cells // count), 1), *self.window.shape)
        cells = np.zeros(self.window.shape, bool)
        cells[stride // 2 :: stride, stride // 2 :: stride] = True
        row, col = np.nonzero(self.keep_inside(self.window, cells))
        return row, col

    def _keep_on_map(self, window: Window, cells: np.ndarray) -> np.ndarray:
        # What lies beyond the map reaches out for ever, so it cannot avoid the window's rim.
        rim = np.ones(window.shape, bool)
        rim[1:-1, 1:-1] = False

        def on_map(mask: np.ndarray) -> np.ndarray:
            row, col = np.nonzero(mask)
            return np.isfinite(self.grid.places(row + window.top + 0.5, col + window.left + 0.5)[0])

        if not cells.any() or on_map(rim).all():
            return cells
        kept = np.zeros_like(cells)
        kept[cells] = on_map(cells)
        return kept

    def near(self, vectors: np.ndarray, margin_km: float) -> np.ndarray:
        """Which positions may lie within a margin of the region; errs on the side of yes."""
        keys = box_keys(vectors, PATCH_KM)
        one_of = np.zeros(keys.max(initial=0) + 1, "i4")
        one_of[keys] = np.arange(1, keys.size + 1)
        patches = np.flatnonzero(one_of != 0)
        bounds = self.bounds(vectors[:, one_of[patches] - 1], margin_km + math.sqrt(3) * PATCH_KM)
        wanted = np.zeros(one_of.size, bool)
        wanted[patches] = np.isfinite(bounds[0])
        return wanted[keys]

    def bounds(self, vectors: np.ndarray, radius_km: float) -> np.ndarray:
        """The first and last rows and columns of the window that each circle may touch.

        The shape is (4, n): top, left, bottom and right. They are NaN for a circle that misses.
        """
        if isinstance(self.grid, Mesh):
            return _mesh_bounds(self.grid, self.window, vectors, radius_km)
        lon_deg, lat_deg = to_lonlat(vectors)
        close = np.flatnonzero(in_bbox(lon_deg, lat_deg, _widened(self.domain, radius_km)))
        east, north = (axis[..., None] for axis in east_and_north(lon_deg[close], lat_deg[close]))
        turn = np.arange(6) * np.pi / 3
        ring = (east * np.cos(turn) + north * np.sin(turn)) * 1.2 * radius_km
        row, col = self.grid.to_cells(*to_lonlat(vectors[:, close, None] + ring))
        polar = (90 - np.abs(lat_deg[close])) * _KM_PER_DEG < 2 * radius_km
        if polar.any() and self.grid.is_cylindrical:  # the ring's inside runs along the map's edge
            side = np.sign(lat_deg[close][polar])[:, None]
            corner_lat = side * [89.999, max(90 - 3.2 * radius_km / _KM_PER_DEG, 0)]
            corner_lon = np.abs(side) * [-179.99, 179.99] + self.grid.middle_lon_deg
            row[polar, :2], col[polar, :2] = self.grid.to_cells(corner_lon, corner_lat)
        cells = np.stack([row, col])
        on_map = np.isfinite(cells).all(axis=0)
        # A circle across the map's edge may reach anywhere.
        low = np.where(on_map.all(axis=1), cells.min(axis=2), -np.inf)
        high = np.where(on_map.all(axis=1), cells.max(axis=2), np.inf)
        low = np.maximum(low, np.array(self.window[:2])[:, None])
        high = np.minimum(high, np.array(self.window[2:])[:, None] - 0.5)
        hits = (low <= high).all(axis=0) & on_map.any(axis=1)
        bounds = np.full((4, lon_deg.size), np.nan)
        bounds[:, close[hits]] = np.floor(np.concatenate([low, high])[:, hits])
        return bounds


def _mesh_bounds(mesh: Mesh, window: Window, vectors: np.ndarray, radius_km: float) -> np.ndarray:
    bounds = np.full((4, vectors.shape[1]), np.nan)
    for pairs in mesh.blocks_near(vectors, radius_km):
        low = np.maximum(pairs[1:], np.array(window[:2])[:, None])
        high = np.minimum(pairs[1:] + BLOCK_CELLS, np.array(window[2:])[:, None]) - 1
        hits = (low <= high).all(axis=0)
        for axis in (0, 1):
            np.fmin.at(bounds[axis], pairs[0, hits], low[axis, hits].astype("f8"))
            np.fmax.at(bounds[axis + 2], pairs[0, hits], high[axis, hits].astype("f8"))
    return bounds


def find_region(grid: Grid, bbox: Bbox | None) -> Region:
    """The whole grid, or the rectangle of its cells around a box in degrees."""
    whole = Window(*(grid.part or (0, 0, grid.rows, grid.cols)))
    if bbox is None:
        return Region(grid, whole, grid.domain)
    check_bbox(bbox)
    outside = UnswathError(f"the box {describe_bbox(bbox)} lies outside the grid {grid.name}")
    if isinstance(grid, Mesh):
        if not (inside := in_bbox(*to_lonlat(grid.vectors), bbox)).any():
            raise outside
        row, col = np.nonzero(inside)
        return Region(grid, enclosing(row, col), grid.domain)
    domain = grid.domain if bbox_width_deg(grid.domain) == 360 else WHOLE_EARTH
    # A map is cut open opposite its middle. Just inside the cut, PROJ cannot take the other side.
    cut_deg = grid.middle_lon_deg + np.array([-180.0, 180.0]) * (
        1 - 1e-12 * bool(grid.middle_lon_deg)
    )
    west = (bbox[0] - grid.middle_lon_deg + 180) % 360 + grid.middle_lon_deg - 180
    width = bbox_width_deg(bbox)
    south, north = max(bbox[1], domain[1]), min(bbox[3], domain[3])
    lon_deg = np.linspace(west, west + width, 721)
    lon_deg[lon_deg > grid.middle_lon_deg + 180] -= 360
    crosses = west + width > grid.middle_lon_deg + 180
    if crosses:
        lon_deg = np.append(lon_deg, cut_deg)
    positions = np.meshgrid(lon_deg, np.linspace(south, north, 33))
    row, col = grid.to_cells(*positions)
    if grid.in_degrees:  # a box often ends on the edges of cells, and takes none beyond them
        row, col = (each + 1e-6 * np.sign(each.mean() - each) for each in (row, col))
    window = enclosing(row, col).overlap(whole)
    if south >= north or window.cells == 0:
        raise outside
    _, ends = grid.to_cells(cut_deg, np.full(2, (south + north) / 2))
    if crosses and np.isfinite(ends).all() and abs(ends[1] - ends[0]) > 1:
        # The box lies at both edges of the map, so the window is as wide as the map.
        pad_deg = min(360 / abs(ends[1] - ends[0]), (360 - width) / 2)
        domain = (west - pad_deg, domain[1], west + width + pad_deg, domain[3])
    return Region(grid, window, domain)


def as_bbox(given: Sequence[float] | None) -> Bbox | None:
    if given is None:
        return None
    try:
        west, south, east, north = map(float, given)
    except (TypeError, ValueError):
        raise UnswathError(f"bbox must be west, south, east and north, not {given!r}") from None
    check_bbox(bbox := (west, south, east, north))
    return bbox


def check_bbox(bbox: Bbox) -> None:
    """Refuse a box that is empty or not in degrees."""
    west, south, east, north = bbox
    if not (-90 <= south < north <= 90):
        cause = "SOUTH must be less than NORTH, and both between -90 and 90"
    elif not (-360 <= west <= 360 and -360 <= east <= 360 and bbox_width_deg(bbox) > 0):
        cause = "WEST and EAST must differ, and lie between -360 and 360"
    else:
        return
    raise UnswathError(f"the box {describe_bbox(bbox)} is not WEST SOUTH EAST NORTH: {cause}")


def describe_bbox(bbox: Bbox) -> str:
    return " ".join(f"{limit:g}" for limit in bbox)


def _widened(bbox: Bbox, margin_km: float) -> Bbox:
    west, south, _, north = bbox
    margin_deg = margin_km / _KM_PER_DEG
    poleward_deg = min(max(abs(south), abs(north)) + margin_deg, 89.999)
    side_deg = margin_deg / math.cos(math.radians(poleward_deg))
    east = west + bbox_width_deg(bbox) + side_deg
    return west - side_deg, south - margin_deg, east, north + margin_deg
