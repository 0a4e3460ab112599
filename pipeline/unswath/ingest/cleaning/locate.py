"""From a reader's geometry to valid positions, look directions and scan numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from unswath.geometry.ellipsoid import bearing_deg, length, to_cartesian_km
from unswath.ingest.cleaning import clock, direction, scanlines
from unswath.ingest.cleaning.astray import astray_in_list, astray_in_rows, in_seconds
from unswath.ingest.cleaning.screen import IMPOSSIBLE_POSITION, axes_are_swapped, screen_positions
from unswath.ingest.cleaning.sweeps import Sweeps, find_sweeps
from unswath.ingest.granule import Geometry

# How a list without recognisable scans is numbered: about one scan's time, or one scan's rows.
SCAN_PERIOD = np.timedelta64(2, "s")
ROWS_PER_SCAN = 100
# This close to nadir, the direction of the spacecraft is not that of a sounder's scan.
OVERHEAD_DEG, OVERHEAD_KM = 12.0, 150.0


@dataclass(frozen=True, eq=False)
class Located:
    """Flat arrays over all of a geometry's measurements, meaningful where none is `rejected`.

    `azimuth_deg` is NaN where no look direction could be had. `astray` marks what lies off the
    spacecraft's track, and `retimed` what had a wrong time, if anything. Where a row holds two
    `sweeps`, `scan` still counts the rows.
    """

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    azimuth_deg: np.ndarray
    scan: np.ndarray
    sweeps: Sweeps | None
    time: np.ndarray | None
    ascending: np.ndarray | None
    astray: np.ndarray
    retimed: np.ndarray | None
    rejected: dict[str, np.ndarray]
    notes: tuple[str, ...]


def locate(geometry: Geometry, cross_track: bool | None) -> Located:
    """Screen the positions and find what they imply. `cross_track` is None if unknown."""
    shape, notes = geometry.lon_deg.shape, list(geometry.notes)
    lon_deg, lat_deg = geometry.lon_deg.ravel(), geometry.lat_deg.ravel()
    if axes_are_swapped(lon_deg, lat_deg):
        lon_deg, lat_deg = lat_deg, lon_deg
        notes.append("Longitude and latitude are swapped in the input, and were swapped back.")
    rejected = screen_positions(lon_deg, lat_deg)
    valid = ~np.logical_or.reduce(list(rejected.values()))
    # Single precision resolves half a metre, and its trigonometry is several times faster.
    lon32, lat32 = (np.where(valid, a, np.nan).astype(np.float32) for a in (lon_deg, lat_deg))
    points_km = to_cartesian_km(lon32, lat32)
    time = None if geometry.time is None else spread(geometry.time, shape)
    if time is not None and np.isnat(time).all():
        time = None

    retimed = None
    if time is not None and geometry.time is not None and clock.has_leaps(geometry.time):
        stated, time = time, _mend_clock(geometry, time, points_km, cross_track, notes)
        retimed = stated.view(np.int64) != time.view(np.int64)

    index, sweeps = np.flatnonzero(valid), None
    if len(shape) == 2:
        scan, has_lines = _number_rows(shape, time), shape[1] > 1
        sweeps = find_sweeps(points_km.reshape(3, *shape), bool(scan[:1].any()))
        if cross_track is None and (cross_track := _looks_cross_track(points_km, shape)):
            notes.append("The scans widen toward the edges, so a cross-track scanner is assumed.")
    else:
        scan, index, has_lines = _number_list(points_km, index, geometry.scan, time, cross_track)

    azimuth_deg = _stated_azimuth_deg(geometry, lon32, lat32, points_km)
    astray = np.zeros(valid.size, bool)
    if has_lines and index.size:
        line = (scan if sweeps is None else sweeps.scan)[index]
        tangent, stray, leaps = scanlines.tangents(points_km.take(index, axis=1), line)
        measured = None if geometry.time_is_estimated else time
        if len(shape) == 2:
            stray = _flanked(index[stray], valid, shape[1])
            rejected[IMPOSSIBLE_POSITION][stray] = True
            astray = astray_in_rows(
                points_km.reshape(3, *shape), measured, index[leaps] // shape[1]
            )
        else:
            astray[astray_in_list(points_km, measured, index, scan[index])] = True
            if geometry.azimuth_deg is None:
                notes.append(
                    "Look directions come from scan lines recovered from the order of rows."
                )
        along_deg = bearing_deg(lon32[index], lat32[index], tangent)
        along_deg[~tangent.any(axis=0)] = np.nan
        stated_deg = azimuth_deg[index]
        if cross_track and geometry.incidence_deg is not None:
            stated_deg[np.abs(spread(geometry.incidence_deg, shape)[index]) < OVERHEAD_DEG] = np.nan
        from_line_deg = along_deg if cross_track else along_deg + 90
        azimuth_deg[index] = np.where(np.isnan(stated_deg), from_line_deg, stated_deg)

    ascending = _ascending(geometry, points_km, scan, time, index, cross_track)
    if ascending is None and index.size:
        notes.append(direction.NO_DIRECTION)
    lon_deg = np.where(valid, lon_deg, np.nan).astype(float)
    return Located(
        lon_deg=lon_deg - 360 * np.sign(lon_deg) * (np.abs(lon_deg) > 180),
        lat_deg=lat_deg.astype(float),
        azimuth_deg=azimuth_deg - 180 * np.floor(azimuth_deg / 180),
        scan=scan,
        sweeps=sweeps,
        time=time,
        ascending=ascending,
        astray=astray,
        retimed=retimed,
        rejected=rejected,
        notes=tuple(notes),
    )


def spread(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """One value for each measurement, flat, from one a scan or one for all."""
    return np.broadcast_to(values, shape).ravel()


def _mend_clock(
    geometry: Geometry,
    time: np.ndarray,
    points_km: np.ndarray,
    cross_track: bool | None,
    notes: list[str],
) -> np.ndarray:
    """Only scans in the order of the file can show a wrong time. A shuffled list cannot."""
    index = np.flatnonzero(np.isfinite(points_km[0]) & ~np.isnat(time))
    if index.size < 3:
        return time
    if geometry.lon_deg.ndim == 2:
        scan = index // geometry.lon_deg.shape[1]
    else:
        numbers, index, has_lines = _number_list(points_km, index, geometry.scan, None, cross_track)
        if not has_lines:
            return time
        scan = numbers[index]
    mended = time.copy()
    mended[index], is_unclear = clock.mended_times(time[index], points_km[:, index], scan)
    if (mended[index] != time[index]).any():  # what has no position cannot be judged
        mended[np.isnan(points_km[0])] = np.datetime64("NaT")
    if is_unclear:
        notes.append(clock.TWO_CLOCKS)
    return mended


def _number_rows(shape: tuple[int, ...], time: np.ndarray | None) -> np.ndarray:
    rows = np.arange(shape[0], dtype=np.int32)
    if time is not None and time.size:
        seconds = np.diff(time[shape[1] // 2 :: shape[1]]) / np.timedelta64(1, "s")
        if scanlines.typical(seconds) < 0:  # stored upside down, as for a north-up picture
            rows = rows[::-1]
    return np.repeat(rows, shape[1])


def _number_list(
    points_km: np.ndarray,
    index: np.ndarray,
    stated_scan: np.ndarray | None,
    time: np.ndarray | None,
    cross_track: bool | None,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Scan numbers, the valid points in scan order, and whether those are true scan lines."""
    scan = np.zeros(points_km.shape[1], np.int32)
    if index.size == 0:
        return scan, index, False
    timed = time is not None and not np.isnat(time[index]).any()
    numbered = stated_scan is not None and np.isfinite(stated_scan[index]).all()
    if stated_scan is not None and numbered:
        index = index[np.argsort(stated_scan[index], kind="stable")]
    if time is not None and timed:
        index = index[np.argsort(time[index], kind="stable")]
    points_km = points_km.take(index, axis=1)

    if stated_scan is not None and numbered:
        line = np.append(0, np.cumsum(np.diff(stated_scan[index]) != 0))
    else:
        line = scanlines.split_at_jumps(points_km)
    has_lines = scanlines.are_scan_lines(points_km, line, cross_track=bool(cross_track))
    if has_lines:
        # A scanner that looks all round, as SMAP does, never leaps: cut its one line up.
        rank = np.arange(line.size) - np.searchsorted(line, line)
        scan[index] = np.cumsum(rank % (10 * ROWS_PER_SCAN) == 0) - 1
    elif numbered:
        scan[index] = line
    elif time is not None and timed:
        scan[index] = (time[index] - time[index[0]]) // SCAN_PERIOD
    else:
        scan[index] = index // ROWS_PER_SCAN
    return scan, index, has_lines


def _looks_cross_track(points_km: np.ndarray, shape: tuple[int, ...]) -> bool:
    rows = points_km.reshape(3, *shape)[:, :: max(shape[0] // 15, 1)]
    return scanlines.widens_toward_an_edge(length(np.diff(rows, axis=2)))


def _flanked(index: np.ndarray, valid: np.ndarray, positions: int) -> np.ndarray:
    """Those that have a valid position right beside them. The others are only cut off by fills."""
    before = (index % positions > 0) & valid[index - 1]
    after = (index % positions < positions - 1) & valid[(index + 1) % valid.size]
    return index[before | after]


def _stated_azimuth_deg(
    geometry: Geometry, lon_deg: np.ndarray, lat_deg: np.ndarray, points_km: np.ndarray
) -> np.ndarray:
    """The file's azimuth, else the direction of the spacecraft, else NaN."""
    shape = geometry.lon_deg.shape
    azimuth_deg = np.full(lon_deg.size, np.nan, np.float32)
    craft_lon, craft_lat = geometry.spacecraft_lon_deg, geometry.spacecraft_lat_deg
    if craft_lon is not None and craft_lat is not None:
        known = (np.abs(craft_lat) <= 90) & (np.abs(craft_lon) <= 360)
        nadir_km = to_cartesian_km(np.where(known, craft_lon, np.nan), craft_lat)
        look_km = (points_km.reshape(3, *shape) - nadir_km.astype(np.float32)).reshape(3, -1)
        # No low orbit sees this far, so such a spacecraft position is a fill or a flaw.
        near = (length(look_km) < 2500) & (length(look_km) > OVERHEAD_KM)
        azimuth_deg[near] = bearing_deg(lon_deg, lat_deg, look_km)[near]
    if geometry.azimuth_deg is not None:
        stated_deg = spread(geometry.azimuth_deg, shape)
        np.copyto(azimuth_deg, stated_deg, where=np.abs(stated_deg) <= 360, casting="same_kind")
    return azimuth_deg


def _ascending(
    geometry: Geometry,
    points_km: np.ndarray,
    scan: np.ndarray,
    time: np.ndarray | None,
    index: np.ndarray,
    cross_track: bool | None,
) -> np.ndarray | None:
    """From the spacecraft's latitude, else from the scans' axes, else from how columns move."""
    if index.size < 2:
        return None
    shape, points = geometry.lon_deg.shape, points_km / length(points_km)
    index = index[np.argsort(scan[index], kind="stable")]
    seconds = np.full(scan.size, np.nan) if time is None else in_seconds(time)
    track = direction.Track(points, scan, seconds).at(index)

    def clues() -> Iterator[np.ndarray]:
        if geometry.spacecraft_lat_deg is not None:
            yield direction.by_spacecraft(track, spread(geometry.spacecraft_lat_deg, shape)[index])
        if len(shape) == 1:
            line = direction.smooth_lines(track.points)
            yield direction.by_scans(track, line, cross_track, sure=geometry.scan is not None)
        else:
            yield direction.by_scans(track, track.scan, cross_track, sure=True)
            rows = points.reshape(3, *shape)[:, np.argsort(scan[:: shape[1]])]
            yield direction.by_columns(rows, bool(cross_track))[track.scan]

    for north in clues():
        if (found := direction.completed(track, north)) is not None:
            ascending = np.zeros(scan.size, bool)
            ascending[index] = found
            return ascending
    return None
