"""Which measurements lie off the spacecraft's track, in whole scans or in pieces of one."""

import numpy as np

from unswath.geometry.ellipsoid import length
from unswath.ingest.cleaning.track import MIN_SCANS, ROUNDING_KM, astray_scans, middle

MAX_LINE = 1000  # a longer line of a list is not one scan


def astray_in_rows(points_km: np.ndarray, time: np.ndarray | None, torn: np.ndarray) -> np.ndarray:
    """A flat mask, for points of the shape (3, scan, position). `torn` rows leap somewhere."""
    positions = points_km.shape[2]
    seconds = None if time is None else in_seconds(time[positions // 2 :: positions])
    off_track = astray_scans(points_km, seconds)
    astray = np.repeat(off_track[:, None], positions, axis=1)
    if torn.size:
        whole = ~off_track & np.isfinite(points_km[0]).all(axis=1)
        whole[torn] = False
        torn = np.unique(torn)
        astray[torn] |= _astray_pieces(points_km, torn, np.flatnonzero(whole))
    return astray.ravel()


def astray_in_list(
    points_km: np.ndarray, time: np.ndarray | None, index: np.ndarray, line: np.ndarray
) -> np.ndarray:
    """The indices of the points in scans off the track. Only scans of the usual length can tell."""
    starts = np.flatnonzero(np.diff(line, prepend=-1))
    counts = np.diff(starts, append=line.size)
    usual = int(np.bincount(counts, counts).argmax())
    if usual >= MAX_LINE or starts.size * usual > 4 * line.size:
        return index[:0]
    # Scans that shrink as they slide no longer leap at their ends, and so pass for one line.
    pieces = np.where(counts % usual == 0, counts // usual, 1)
    counts = np.repeat(counts // pieces, pieces)
    starts = np.cumsum(counts) - counts
    rows = index.take(starts[:, None] + np.arange(usual), mode="clip")
    rows_km = np.where((counts == usual)[:, None], points_km[:, rows], np.nan)
    seconds = None if time is None else in_seconds(time[rows[:, 0]])
    return rows[astray_scans(rows_km, seconds)].ravel()


def in_seconds(time: np.ndarray) -> np.ndarray:
    return (time - np.datetime64("2000")) / np.timedelta64(1, "s")


def _astray_pieces(points_km: np.ndarray, torn: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """For the `torn` rows, which leap somewhere: the points far from the nearest `whole` row's."""
    if whole.size < MIN_SCANS:
        return np.zeros((torn.size, points_km.shape[2]), bool)
    some = whole[:: max(whole.size // 50, 1)][:-1]
    following = whole[np.searchsorted(whole, some) + 1]
    apart_km = length(points_km[:, following] - points_km[:, some])
    pace_km = middle(middle(apart_km) / (following - some))
    after = np.searchsorted(whole, torn).clip(1, whole.size - 1)
    far = np.ones((torn.size, points_km.shape[2]), bool)
    for near in (whole[after - 1], whole[after]):
        reach_km = 2 * pace_km * (np.abs(torn - near)[:, None] + 1) + ROUNDING_KM
        far &= ~(length(points_km[:, torn] - points_km[:, near]) <= reach_km)
    far &= np.isfinite(points_km[0, torn])
    # A row that is far all along has left as a whole, which the track must judge.
    return far & (np.isfinite(points_km[0, torn]) & ~far).any(axis=1, keepdims=True)
