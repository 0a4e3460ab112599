"""What the positions alone tell about scan lines: their direction, their order and their flaws.

Points are Earth-fixed coordinates in km, with x, y and z on the first axis.
"""

import numpy as np

from unswath.geometry.ellipsoid import along_ground, length, to_cartesian_km

# A cross-track sounder's steps at the swath's edge are up to four times those at nadir.
JUMP_PER_STEP = 5.0
# Conical scans are circles of 400 to 1000 km radius. Ground tracks bend far less.
CONICAL_RADIUS_KM = (100.0, 2500.0)
# Successive steps along a scan turn by a few degrees, or by ten if positions are rounded.
MIN_COSINE_OF_TURN = 0.9
_SURELY_A_SCAN = 0.1  # a line's bend over its chord, which no ground track reaches


def typical(values: np.ndarray) -> float:
    """The median of the finite values, from a sample if there are many; NaN if there are none."""
    values = values.ravel()
    # A prime stride does not lock on to one position of the scan.
    sample = values[::37] if values.size > 50_000 else values
    sample = sample[np.isfinite(sample)]
    return float(np.median(sample)) if sample.size else np.nan


def tangents(points_km: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, ...]:
    """The direction of the scan line at each point, and which points lie far off their line.

    Args:
        points_km: Valid positions, shape (3, n), each line's points together and in order.
        line: Each point's line, shape (n,).

    Returns:
        Vectors of any length, zero where a point has no near neighbour; a mask of the points that
        have none although they lie in a line that is otherwise whole; and the indices of the
        points after which a line leaps.
    """
    steps = np.diff(points_km, axis=1)
    step_km = length(steps)
    in_line = (line[1:] == line[:-1]) & (step_km > 0)
    joined = in_line & (step_km <= JUMP_PER_STEP * typical(step_km[in_line]))
    # Weighting unit chords by 1 / length is exact on a circle, also beside a missing point.
    steps *= np.divide(1, step_km**2, out=np.zeros_like(step_km), where=joined)
    direction = np.zeros_like(points_km)
    direction[:, 1:] += steps
    direction[:, :-1] += steps

    ahead, behind = np.append(joined, False), np.append(False, joined)
    # At a line's end, a circle's tangent is the next point's mirrored in the chord between them.
    ends = np.flatnonzero(ahead != behind)
    chord, inner = direction[:, ends], direction[:, np.where(ahead[ends], ends + 1, ends - 1)]
    direction[:, ends] = 2 * chord * (chord * inner).sum(axis=0) / length(chord) ** 2 - inner

    alone = ~(ahead | behind)
    stray = np.zeros(line.size, bool)
    if alone.any():
        stray = alone & (np.bincount(line, ~alone)[line] > 0.5 * np.bincount(line)[line])
    return direction, stray, np.flatnonzero(in_line & ~joined)


def split_at_jumps(points_km: np.ndarray) -> np.ndarray:
    """Line numbers for a flat list, which starts a new line wherever it leaps."""
    step_km = length(np.diff(points_km, axis=1))
    return np.append(0, np.cumsum(step_km > JUMP_PER_STEP * typical(step_km[step_km > 0])))


def are_scan_lines(points_km: np.ndarray, line: np.ndarray, *, cross_track: bool) -> bool:
    """Whether a list's lines are surely scans: not shuffled, sorted, or laid along the track."""
    steps = np.diff(points_km, axis=1)
    step_km = length(steps)
    whole = (line[2:] == line[:-2]) & (step_km[1:] * step_km[:-1] > 0)
    if whole.sum() < max(line.size / 2, 1):
        return False
    cosine = (steps[:, 1:] * steps[:, :-1]).sum(axis=0)[whole] / (step_km[1:] * step_km[:-1])[whole]
    if np.mean(cosine > MIN_COSINE_OF_TURN) < 0.9:
        return False
    if cross_track:
        return spacing_widens(step_km[line[1:] == line[:-1]])
    # A long baseline keeps rounded positions from looking like a curve.
    stride = int(np.clip(typical(np.bincount(line)[line].astype(float)) // 3, 1, 16))
    whole = line[2 * stride :] == line[: -2 * stride]
    chord_km, bend_km = _bend(points_km[:, None, :], stride)
    curvature = typical((bend_km / np.maximum(chord_km, 1e-6) ** 2)[0, whole])
    return 1 / CONICAL_RADIUS_KM[1] < curvature < 1 / CONICAL_RADIUS_KM[0]


def spacing_widens(step_km: np.ndarray) -> bool:
    """Whether steps along the scan vary as a cross-track scanner's do. A conical one's are even."""
    step_km = step_km[np.isfinite(step_km)]
    if step_km.size == 0:
        return False
    short_km, long_km = np.percentile(step_km, [10, 90])
    return bool(long_km > 1.6 * short_km)


def widens_toward_an_edge(step_km: np.ndarray) -> bool:
    """The same for whole scans, one a row. SMMR's steps vary too, but shrink toward the edges."""
    if not spacing_widens(step_km):
        return False
    seen = np.isfinite(step_km).any(axis=0)
    usual_km = np.nanmedian(step_km[:, seen], axis=0)
    return bool(max(usual_km[0], usual_km[-1]) > np.percentile(usual_km, 75))


def scans_run_along_rows(lon_deg: np.ndarray, lat_deg: np.ndarray) -> bool | None:
    """Whether each row of a 2-D swath is one scan, or None if its shape does not tell.

    A scan curves or widens; a line of one scan position along the track does neither.
    """
    stride = min(lon_deg.shape) // 3
    if stride == 0:
        return None
    unevenness = []
    for lon, lat in ((lon_deg, lat_deg), (lon_deg.T, lat_deg.T)):
        some = slice(None, None, max(len(lon) // 15, 1))
        lon, lat = lon[some].astype(float), lat[some].astype(float)
        possible = (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
        points_km = to_cartesian_km(np.where(possible, lon, np.nan), lat)
        chord_km, bend_km = _bend(points_km, stride)
        # A leap between granules is no bend.
        step_km = length(np.diff(points_km, axis=2, prepend=points_km[..., :1]))
        leaps = np.cumsum(step_km > JUMP_PER_STEP * typical(step_km), axis=1)
        bend_km[leaps[:, 2 * stride :] > leaps[:, : -2 * stride]] = np.nan
        unevenness.append(typical(bend_km / np.maximum(chord_km, 1e-6)))
    rows, columns = unevenness
    if np.isnan(unevenness).any():
        return bool(np.isnan(columns)) if np.fmax(rows, columns) > _SURELY_A_SCAN else None
    if max(rows, columns) > max(3 * min(rows, columns), 0.01):
        return rows > columns
    return None


def moving_north(lat_deg: np.ndarray) -> np.ndarray | None:
    """For one latitude a scan, NaN where unknown: whether it was rising at each scan."""
    known = np.flatnonzero(np.isfinite(lat_deg))
    if known.size < 2 or np.ptp(lat_deg[known]) == 0:
        return None
    # A running median ignores the leap between granules, and a single wrong position.
    rise = np.pad(np.diff(lat_deg[known]), (3, 3), mode="symmetric")
    trend = np.median(np.lib.stride_tricks.sliding_window_view(rise, 6), axis=1)
    return np.interp(np.arange(lat_deg.size), known, trend) > 0


def _bend(points_km: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and second differences along the last axis, as lengths on the ground."""
    before, after = points_km[..., : -2 * stride], points_km[..., 2 * stride :]
    middle = points_km[..., stride:-stride]
    return length(after - before) / 2, length(along_ground(after - 2 * middle + before, middle))
