"""The baseline: the plain mean of the measurements whose centres fall in each bucket."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.geometry.grids import WHOLE_EARTH, in_bbox
from unswath.geometry.region import Region, Window, enclosing, enclosing_windows
from unswath.ingest.passes.model import Pass
from unswath.product.metadata.ancillary import measured_ancillary
from unswath.swath import Swath


class Buckets(NamedTuple):
    """Sums for channels that share their positions. ``window`` counts buckets, not cells.

    Attributes:
        sums: Shape (3, quantities, rows, cols): the count, the sum and the sum of squares. The
            quantities are each channel's temperature, and then what else was measured.
    """

    window: Window
    sums: np.ndarray

    def on_cells(self, block: Window, side: int) -> np.ndarray:
        """Each quantity's count, mean and standard deviation on a block of the grid's cells."""
        rows, cols = (np.arange(block[axis], block[axis + 2]) // side for axis in (0, 1))
        spanned = Window(rows[0], cols[0], rows[-1] + 1, cols[-1] + 1)
        count, total, squares = _on_window(self, spanned)
        with np.errstate(invalid="ignore"):
            mean = total / count
            std = np.sqrt(np.maximum(squares / count - mean**2, 0))
        figures = np.stack([count, mean, std], dtype="f4")
        return figures.take(rows - rows[0], axis=2).take(cols - cols[0], axis=3)


def fill_buckets(region: Region, swath: Swath, quantities: Sequence[np.ndarray]) -> Buckets:
    """Sum some quantities that were measured at the swath's positions, leaving out NaN.

    Each counts as many times as its file holds it, so that the baseline is exactly what other
    gridding tools make of that file.
    """
    row, col = region.grid.to_cells(swath.lon_deg, swath.lat_deg)
    inside, row, col = in_buckets(region, row, col)
    window = enclosing(row, col)
    index = ((row - window.top) * window.shape[1] + col - window.left).astype("i8")
    copies = 1.0 if swath.copies is None else swath.copies[inside]
    sums = np.empty((3, len(quantities), window.cells))
    for number, values in enumerate(quantities):
        known = np.isfinite(values := values[inside].astype("f8"))
        weight, values = known * copies, np.where(known, values, 0)
        for power in range(3):
            sums[power, number] = np.bincount(index, weight, window.cells)
            weight = weight * values
    return Buckets(window, sums.reshape(3, len(quantities), *window.shape))


def add_pass_buckets(
    region: Region,
    channels: Sequence[str],
    ancillary: Sequence[str],
    epoch: np.datetime64 | None,
    total: Buckets | None,
    whole: Pass,
) -> Buckets:
    """For channels of one horn. The buckets keep the provider's positions and values."""
    swaths = [whole.channels[name].without_margin() for name in channels]
    others = measured_ancillary(swaths[0], epoch, ancillary)
    own = fill_buckets(region, swaths[0], [*(each.tb_k for each in swaths), *others.values()])
    if total is None:
        return own
    window = enclosing_windows([total.window, own.window])
    return Buckets(window, _on_window(total, window) + _on_window(own, window))


def _on_window(buckets: Buckets, window: Window) -> np.ndarray:
    sums = np.zeros((*buckets.sums.shape[:2], *window.shape))
    if (part := window.overlap(buckets.window)).cells:
        sums[..., *part.within(window)] = buckets.sums[..., *part.within(buckets.window)]
    return sums


def in_buckets(
    region: Region, row: np.ndarray, col: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which positions lie in a bucket that touches the region, and those buckets' places."""
    side = region.grid.bucket_cells
    top, left, bottom, right = region.window
    row, col = np.floor(row / side), np.floor(col / side)
    inside = (row >= top // side) & (row <= (bottom - 1) // side)
    inside &= (col >= left // side) & (col <= (right - 1) // side)
    return inside, row[inside], col[inside]


def in_image(
    region: Region, lon_deg: np.ndarray, lat_deg: np.ndarray, row: np.ndarray, col: np.ndarray
) -> np.ndarray:
    """Which positions, given both in degrees and in the grid's cells, lie in the region."""
    top, left, bottom, right = region.window
    inside = (row >= top) & (row < bottom) & (col >= left) & (col < right)
    if region.domain != WHOLE_EARTH:
        inside &= in_bbox(lon_deg, lat_deg, region.domain)
    return inside
