"""The variable-aperture matrix A: row i is measurement i's response on the lattice's cells.

    A[i, cell] = g(cell) / sum(g),   g = exp(-d' C_i^-1 d / 2)

where d runs from the footprint's centre to the cell and C_i is its covariance. A row is stored
as runs of 16 neighbouring cells, so that one vector instruction handles a run. The tail of g
fades out over the last cell of the runs, so a tiny move of a footprint changes A only a little.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from unswath.aperture.lanes import (
    LANES,
    at_least,
    load,
    multiply_add,
    prefetch,
    reciprocal,
    splat,
    store,
    total,
)
from unswath.geometry.lattice import Ellipses
from unswath.support.compiled import kernel

if TYPE_CHECKING:
    import scipy.sparse

FULL_RESPONSE_DB = -30.0
_ROW_SIGMAS = 3.3  # rows further out hold 0.1% of the response
_RUN_SIGMAS = 2.65  # a row gets a further run only where its chord inside this ellipse needs it
_RUN_SLACK = 1.3  # and then reaches this much further, since the room is there
_LANE_OFFSETS = np.arange(LANES, dtype="f4")
_BORDER_CELLS = 7  # lets stencils and interpolation read past the outermost response
_AHEAD = 128 * LANES  # the weights outgrow the caches, and the processor alone asks too late


@dataclass(frozen=True, eq=False)
class ApertureMatrix:
    """A sparse matrix from an image of ``shape`` to the measurements.

    Attributes:
        ellipses: The footprints, counted from the image's first cell.
        origin: The lattice row and column of that cell.
        first_run: Measurement i owns runs ``first_run[i]:first_run[i + 1]``.
        run_cell: The flat index of each run's first cell.
        weights: The runs' entries, 16 a run.
        gain_sum: Each response's sum before it was scaled to 1: its area in cells.
    """

    ellipses: Ellipses
    origin: tuple[int, int]
    shape: tuple[int, int]
    first_run: np.ndarray
    run_cell: np.ndarray
    weights: np.ndarray
    gain_sum: np.ndarray

    def __len__(self) -> int:
        return self.gain_sum.size

    @property
    def runs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.first_run, self.run_cell, self.weights

    def observe(self, image: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """A x: what each measurement, or each of ``rows``, would read from ``image``."""
        if image.shape != self.shape:
            raise ValueError(f"the image has shape {image.shape}, not {self.shape}")
        rows = np.arange(len(self))[slice(None) if rows is None else rows]
        values = np.empty(rows.size, "f4")
        _observe(*self.runs, np.ascontiguousarray(image, "f4"), rows, values)
        return values

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A' z: each value laid over its footprint. Zeros cost nothing."""
        if values.shape != (len(self),):
            raise ValueError(f"there are {values.shape} values for {len(self)} measurements")
        image = np.zeros(self.shape, "f4")
        _spread(*self.runs, np.ascontiguousarray(values, "f4"), image)
        return image

    def average(self, values: np.ndarray, weight: np.ndarray | None = None) -> np.ndarray:
        """The response-weighted mean of ``values`` at each cell, and zero where none reaches."""
        if weight is None:
            return self.spread(values) / np.maximum(self.density, 1e-30)
        return self.spread(values * weight) / np.maximum(self.spread(weight), 1e-30)

    @cached_property
    def density(self) -> np.ndarray:
        """A' 1: measurements per cell."""
        return self.spread(np.ones(len(self), "f4"))

    @cached_property
    def overlap(self) -> np.ndarray:
        """The sum at each cell of the responses, each scaled to a peak of 1."""
        return self.spread(self.gain_sum)

    @cached_property
    def reached(self) -> np.ndarray:
        """The cells that some response touches."""
        return self.density > 0

    @cached_property
    def spans(self) -> np.ndarray:
        """Each image row's first reached column, and the one past its last."""
        start = self.reached.argmax(axis=1)
        stop = self.shape[1] - self.reached[:, ::-1].argmax(axis=1)
        return np.stack([start, np.where(self.reached.any(axis=1), stop, 0)], axis=1)

    def to_sparse(self) -> "scipy.sparse.csr_array":
        """The same matrix for scipy, with the image flattened row by row."""
        import scipy.sparse

        cells = (self.run_cell[:, None] + np.arange(LANES)).ravel()
        parts = self.weights.astype("f8"), cells, self.first_run.astype("i8") * LANES
        matrix = scipy.sparse.csr_array(parts, shape=(len(self), math.prod(self.shape)))
        matrix.eliminate_zeros()
        return matrix


def build_matrix(ellipses: Ellipses, cut_db: float = FULL_RESPONSE_DB) -> ApertureMatrix:
    """The matrix on the smallest image that holds every response down to ``cut_db``.

    >>> one = np.ones(1)
    >>> matrix = build_matrix(Ellipses(0 * one, 0 * one, 4 * one, 9 * one, 0 * one))
    >>> round(float(matrix.observe(np.full(matrix.shape, 250.0))[0]), 3)
    250.0
    """
    cut_sigmas = math.sqrt(-cut_db / 5 * math.log(10))
    row_sigmas, run_sigmas = min(_ROW_SIGMAS, cut_sigmas + 0.3), min(_RUN_SIGMAS, cut_sigmas + 0.4)
    row_reach = row_sigmas * np.sqrt(ellipses.var_row) + 1 + _BORDER_CELLS
    col_reach = row_sigmas * np.sqrt(ellipses.var_col) + LANES + 1 + _BORDER_CELLS
    top = math.floor((ellipses.row - row_reach).min())
    left = math.floor((ellipses.col - col_reach).min())
    rows = math.ceil((ellipses.row + row_reach).max()) - top + 1
    cols = math.ceil((ellipses.col + col_reach).max()) - left + 1
    cols += (LANES - cols) % (2 * LANES)  # an odd number of cache lines spreads rows over the cache
    local = ellipses._replace(row=ellipses.row - top, col=ellipses.col - left)
    table = np.stack(local, axis=1, dtype="f8")

    half_height = row_sigmas * np.sqrt(local.var_row, dtype="f8") + 0.4
    first_row = np.ceil(local.row - half_height).astype("i8")
    row_count = np.floor(local.row + half_height).astype("i8") + 1 - first_row
    most_runs = 1 + (2 * _RUN_SLACK * run_sigmas * np.sqrt(local.var_col) / LANES + 1e-6).astype(
        "i8"
    )
    room = int((row_count * most_runs).sum())  # pages that stay unused cost nothing
    first_run, gain_sum = np.zeros(len(table) + 1, "i8"), np.empty(len(table), "f4")
    run_cell, weights = np.empty(room, "i4"), _aligned(room * LANES)
    floor = 10 ** (cut_db / 10 / 16)  # the kernel cuts before it takes the 16th power
    layout = first_row, row_count, half_height, run_sigmas, cols
    _fill_runs(table, *layout, floor, _LANE_OFFSETS, first_run, run_cell, weights, gain_sum)
    run_cell, weights = run_cell[: first_run[-1]], weights[: first_run[-1] * LANES]
    return ApertureMatrix(local, (top, left), (rows, cols), first_run, run_cell, weights, gain_sum)


def _aligned(size: int) -> np.ndarray:
    """Floats that start on a cache line, so that no run straddles two."""
    padded = np.empty(size + LANES, "f4")
    skip = -padded.ctypes.data % (4 * LANES) // 4
    return padded[skip : skip + size]


@kernel
def _fill_runs(
    table: np.ndarray,
    first_row: np.ndarray,
    row_count: np.ndarray,
    half_height: np.ndarray,
    run_sigmas: float,
    cols: int,
    floor: float,
    offsets: np.ndarray,
    first_run: np.ndarray,
    run_cell: np.ndarray,
    weights: np.ndarray,
    gain_sum: np.ndarray,
) -> None:
    zero, one = splat(0.0), splat(1.0)
    run = 0
    for i in range(table.shape[0]):
        row, var_row, var_col, covariance = table[i, 0], table[i, 2], table[i, 3], table[i, 4]
        var_in_row = var_col - covariance * covariance / var_row
        gains = zero
        for r in range(first_row[i], first_row[i] + row_count[i]):
            row_sigmas2 = (r - row) ** 2 / var_row
            middle = table[i, 1] + (r - row) * covariance / var_row
            half_chord = math.sqrt(max(run_sigmas**2 - row_sigmas2, 0.0) * var_in_row)
            half_width = max(LANES / 2, min(5 * half_chord - 2 * LANES, _RUN_SLACK * half_chord))
            count = math.ceil(2 * half_width / LANES)
            row_fade = splat(min(half_height[i] - abs(r - row), 1.0))
            col = math.floor(middle) + 1 - count * LANES // 2
            for _ in range(count):
                away = multiply_add(load(offsets, 0), one, splat(col - middle))
                scaled = multiply_add(away, splat(1 / (32 * var_in_row)), zero)
                t = multiply_add(scaled, away, splat(row_sigmas2 / 32))
                # exp(-16 t) as the 16th power of 1 / (the series of exp(t)), which cannot overflow
                series = multiply_add(t, splat(1 / 24), splat(1 / 6))
                series = multiply_add(t, series, splat(0.5))
                series = multiply_add(t, multiply_add(t, series, one), one)
                gain = at_least(reciprocal(series), splat(floor))
                for _ in range(4):
                    gain = multiply_add(gain, gain, zero)
                # The share lost rises from 0, a cell inside the half width, to 1 at it.
                ramp = 1 / (2 * half_width - 1)
                lost = multiply_add(away, splat(ramp), zero)
                lost = multiply_add(lost, away, splat(-ramp * (half_width - 1) ** 2))
                fade = at_least(multiply_add(at_least(lost, zero), splat(-1.0), one), zero)
                gain = multiply_add(multiply_add(gain, fade, zero), row_fade, zero)
                store(weights, run * LANES, gain)
                gains = multiply_add(gain, one, gains)
                run_cell[run] = r * cols + col
                run, col = run + 1, col + LANES
        first_run[i + 1], gain_sum[i] = run, total(gains)
        scale = splat(1 / gain_sum[i])
        for k in range(first_run[i], run):
            store(weights, k * LANES, multiply_add(load(weights, k * LANES), scale, zero))


@kernel
def read_one(
    start: int, stop: int, run_cell: np.ndarray, weights: np.ndarray, image: np.ndarray
) -> float:
    """One row of A times the image."""
    sums = splat(0.0)
    for run in range(np.uint64(start), np.uint64(stop)):
        prefetch(weights, run * LANES + _AHEAD)
        sums = multiply_add(load(weights, run * LANES), load(image, run_cell[run]), sums)
    return total(sums)


@kernel
def add_one(
    start: int,
    stop: int,
    run_cell: np.ndarray,
    weights: np.ndarray,
    value: float,
    image: np.ndarray,
) -> None:
    """Add ``value`` times one row of A to the image."""
    scale = splat(value)
    for run in range(np.uint64(start), np.uint64(stop)):
        prefetch(weights, run * LANES + _AHEAD)
        cell = run_cell[run]
        store(image, cell, multiply_add(load(weights, run * LANES), scale, load(image, cell)))


@kernel
def _observe(
    first_run: np.ndarray,
    run_cell: np.ndarray,
    weights: np.ndarray,
    image: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
) -> None:
    for n, i in enumerate(rows):
        values[n] = read_one(first_run[i], first_run[i + 1], run_cell, weights, image)


@kernel
def _spread(
    first_run: np.ndarray,
    run_cell: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    image: np.ndarray,
) -> None:
    for i in range(values.size):
        if values[i] != 0:
            add_one(first_run[i], first_run[i + 1], run_cell, weights, values[i], image)
