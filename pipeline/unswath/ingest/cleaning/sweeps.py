"""Rows that hold a sweep across the swath and one back, as those of a swinging antenna do.

Each sweep is a scan. The second of a row is read backward, so that a position is one place across
the swath in both.
"""

from typing import NamedTuple

import numpy as np

from unswath.geometry.ellipsoid import length
from unswath.ingest.cleaning.scanlines import typical

_LEAST_POSITIONS = 8  # in a sweep
# The distance to a column's mirror image over that to the column half a row on. It is about 1 for a
# line or an arc, 0.7 for a circle, and 0.06 for SMMR.
_MOST_MIRRORED = 0.35
_SAMPLED_ROWS = 200


class Sweeps(NamedTuple):
    """Flat arrays in the file's order. ``rank`` sorts them by sweep, and then by position."""

    scan: np.ndarray
    position: np.ndarray
    rank: np.ndarray


def find_sweeps(points_km: np.ndarray, is_upside_down: bool) -> Sweeps | None:
    """None unless the rows run there and back.

    Args:
        points_km: Earth-fixed, with the shape (3, row, column), and NaN where unknown.
        is_upside_down: The last row was observed first.
    """
    rows, columns = points_km.shape[1:]
    half = columns // 2
    if columns % 2 or half < _LEAST_POSITIONS:
        return None
    some = np.arange(0, rows, rows // _SAMPLED_ROWS + 1)
    out, back = points_km[:, some, :half], points_km[:, some, half:]
    across_km = back[:, :, ::-1] - out
    if not typical(length(across_km)) < _MOST_MIRRORED * typical(length(back - out)):
        return None
    # If one axis of the file was flipped, a row's second sweep lies toward the row before it.
    onward_km = points_km[:, some[:-1] + 1, :half] - out[:, :-1]
    is_swapped = typical((across_km[:, :-1] * onward_km).sum(axis=0)) < 0
    row, column = np.indices((rows, columns), np.int32).reshape(2, -1)
    sweep = 2 * row + ((column >= half) != is_swapped)
    position = np.minimum(column, columns - 1 - column)
    scan = 2 * rows - 1 - sweep if is_upside_down else sweep
    return Sweeps(scan, position, sweep * half + position)
