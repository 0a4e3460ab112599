"""What makes an image a map: coastlines, a graticule and its labels, in the grid's cells."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from unswath.coastline import shorelines
from unswath.geometry.grids import Bbox, Grid
from unswath.geometry.region import Window
from unswath.geometry.sphere import EARTH_RADIUS_KM

_STEPS_DEG = 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30, 45
_LINES = 7  # of each kind, at most
_TORN_M = 1.5e6  # a longer step along a line has crossed a cut in the map
_DETAIL = 1500  # steps across the view that can be told apart
_LEAST_SHARE = 0.012  # of the view, for a shore to be drawn
_KM_PER_DEG = math.radians(EARTH_RADIUS_KM)
_LABEL_GAPS = {"x": 0.17, "y": 0.07}  # as shares of the longer side


class Frame:
    """The lines over one window of a grid, as (column, row). They are drawn on many panels."""

    def __init__(self, grid: Grid, window: Window, shores: bool = True) -> None:
        self._grid, self._window = grid, window
        self._ticks: dict[str, dict[float, str]] = {"x": {}, "y": {}}
        self._inner_labels: list[tuple[float, float, str]] = []
        west, south, east, north = box = self._extent()
        self.aspect = grid.sides_m[0] / grid.sides_m[1]
        if grid.in_degrees:  # true shapes at the middle latitude
            self.aspect /= max(math.cos(math.radians((south + north) / 2)), 0.25)
        lon_deg, lat_deg = np.linspace(west, east, 721), np.linspace(south, north, 361)
        meridians = [
            (np.stack([np.full_like(lat_deg, lon), lat_deg], 1), _label(lon, "EW"), False)
            for lon in _round_values(west, east if east - west < 360 else east - 1e-6)
        ]
        parallels = [
            (np.stack([lon_deg, np.full_like(lon_deg, lat)], 1), _label(lat, "NS"), True)
            for lat in _round_values(south, north)
            if abs(lat) < 90
        ]
        for line, label, is_parallel in (*meridians, *parallels):
            # Clear of a pole
            clear = line[np.abs(line[:, 1]) < 89] if south < 85 and north > -85 else line
            self._add_label(self._project([clear]), label, is_parallel)
        self._graticule = self._project(line for line, _, _ in (*meridians, *parallels))
        # Lakes and islands of a pixel or two would only blacken the map.
        least_deg = _LEAST_SHARE * max(window.shape) * grid.spacing_m / 1000 / _KM_PER_DEG
        lines = [
            line for line in (shorelines(box) if shores else ()) if _size_deg(line) > least_deg
        ]
        self._shores = self._thinned(self._project(lines))

    @property
    def shape(self) -> float:
        """The view's height over its width."""
        return self.aspect * self._window.shape[0] / self._window.shape[1]

    def show(self, axis: Any, values: np.ndarray, on_dark: bool = False, **style: Any) -> Any:
        """Draw an image that covers the window, with y upward, and the lines over it."""
        top, left, bottom, right = self._window
        extent = left, right, bottom, top
        image = axis.imshow(values, extent=extent, aspect=self.aspect, **style)
        axis.plot(*self._graticule.T, color="0.55", linewidth=0.5, linestyle=(0, (4, 3)))
        axis.plot(*self._shores.T, color="0.6" if on_dark else "black", linewidth=0.45)
        for col, row, label in self._inner_labels:
            axis.text(col, row, label, fontsize=7, color="0.4", clip_on=True)
        for ticks, along in zip(self._ticks.values(), (axis.xaxis, axis.yaxis), strict=True):
            along.set_ticks(list(ticks), list(ticks.values()), fontsize=8)
        step_x, step_y = self._grid.step
        axis.set_xlim((left, right) if step_x > 0 else (right, left))
        axis.set_ylim((bottom, top) if step_y < 0 else (top, bottom))
        axis.set_facecolor("0.88")
        return image

    def _extent(self) -> Bbox:
        """A box around the view, whose east exceeds its west even across the antimeridian."""
        top, left, bottom, right = self._window
        probes = np.meshgrid(np.linspace(top, bottom, 61), np.linspace(left, right, 61))
        lon_deg, lat_deg = self._grid.places(*probes)
        lon_deg = np.sort(lon_deg[np.isfinite(lon_deg)] % 360)
        lat_deg = lat_deg[np.isfinite(lat_deg)]
        if lon_deg.size < 2:
            return -180, -90, 180, 90
        gaps = np.diff(lon_deg, append=lon_deg[0] + 360)
        width, pad = 360 - gaps.max(), 0.04 * np.ptp(lat_deg)
        south, north = max(lat_deg.min() - pad, -90), min(lat_deg.max() + pad, 90)
        if width > 320:
            return self._grid.middle_lon_deg - 180, south, self._grid.middle_lon_deg + 180, north
        west = lon_deg[(gaps.argmax() + 1) % lon_deg.size]
        return west - 0.04 * width, south, west + 1.04 * width, north

    def _project(self, lines: Iterable[np.ndarray]) -> np.ndarray:
        """All as one line, with NaN where the pen lifts."""
        lift = np.full((1, 2), np.nan)
        lon_deg, lat_deg = np.concatenate([lift, *(p for line in lines for p in (line, lift))]).T
        points = np.stack(self._grid.to_cells(lon_deg, lat_deg)[::-1], 1)
        points[~np.isfinite(points).all(axis=1)] = np.nan
        torn = np.hypot(*np.diff(points, axis=0).T) * self._grid.spacing_m > _TORN_M
        return np.insert(points, np.flatnonzero(torn) + 1, np.nan, axis=0)

    def _thinned(self, points: np.ndarray) -> np.ndarray:
        spots = np.floor(points * (_DETAIL / max(self._window.shape)))
        return points[np.append(True, (np.diff(spots, axis=0) != 0).any(axis=1))]

    def _add_label(self, points: np.ndarray, label: str, is_parallel: bool) -> None:
        """Where the line crosses the lower or the left edge, or else on a parallel itself."""
        top, left, bottom, right = self._window
        step_x, step_y = self._grid.step
        edges = {
            "x": (1, bottom - 1e-3 if step_y < 0 else top + 1e-3, left, right, 1),
            "y": (0, left + 1e-3 if step_x > 0 else right - 1e-3, top, bottom, self.aspect),
        }
        side = max(right - left, self.aspect * (bottom - top))
        for name in "yx" if is_parallel else "xy":
            across, edge, low, high, scale = edges[name]
            beyond, along = points[:, across] - edge, points[:, 1 - across]
            for k in np.flatnonzero(beyond[:-1] * beyond[1:] < 0):
                at = along[k] + (along[k + 1] - along[k]) * beyond[k] / (beyond[k] - beyond[k + 1])
                gaps = [abs(at - other) * scale / side for other in self._ticks[name]]
                if low <= at <= high and min(gaps, default=1) > _LABEL_GAPS[name]:
                    self._ticks[name][float(at)] = label
                    return
        inside = points[((points > (left, top)) & (points < (right, bottom))).all(axis=1)]
        if is_parallel and len(inside):
            col, row = inside[len(inside) * 9 // 16]
            self._inner_labels.append((col, row, label))


def _size_deg(line: np.ndarray) -> float:
    across_deg, up_deg = line.max(axis=0) - line.min(axis=0)
    return max(across_deg * math.cos(math.radians(line[0, 1])), up_deg)


def _round_values(low_deg: float, high_deg: float) -> np.ndarray:
    step = next((step for step in _STEPS_DEG if high_deg - low_deg < _LINES * step), _STEPS_DEG[-1])
    return step * np.arange(math.ceil(low_deg / step), math.floor(high_deg / step) + 1)


def _label(angle_deg: float, sides: str) -> str:
    """
    >>> [_label(lon, "EW") for lon in (0, 10.5, 180, 270)]
    ['0°', '10.5°E', '180°', '90°W']
    """
    angle_deg = round((angle_deg + 180) % 360 - 180, 6)
    return f"{abs(angle_deg):g}°{'' if angle_deg % 180 == 0 else sides[int(angle_deg < 0)]}"
