"""A coarse mesh over a tile, for fields that change slowly. Its nodes do not depend on the tile."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from unswath.aperture.matrix import ApertureMatrix

STEP_CELLS = 4


class CoarseMesh:
    """Values on the nodes have the shape (field, node), for the nodes near a response only.

    Attributes:
        hats: For each axis, each node's share of each cell.
        used: The nodes near a response.
        nearest: For each measurement, its node among those.
    """

    def __init__(self, matrix: ApertureMatrix) -> None:
        skew = np.array(matrix.origin) % STEP_CELLS
        self._shape = (np.array(matrix.shape) + skew) // STEP_CELLS + 2
        self.hats = [
            _hats((np.arange(cells) + first) / STEP_CELLS, count)
            for cells, first, count in zip(matrix.shape, skew, self._shape, strict=True)
        ]
        self.used = self.pool(matrix.reached) > 0
        row, col = (
            np.rint((place + first) / STEP_CELLS).astype("i8")
            for place, first in zip(matrix.ellipses[:2], skew, strict=True)
        )
        self._flat = row * self._shape[1] + col
        self.nearest = np.cumsum(self.used)[self._flat] - 1

    def gather(self, series: np.ndarray) -> np.ndarray:
        """For `blur`: the sums of the measurements' values at their nearest nodes."""
        sums = [np.bincount(self._flat, values, self.used.size) for values in series]
        return np.array(sums, "f4").reshape(-1, *self._shape)

    def pool(self, images: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """The same from images."""
        return self.hats[0].T @ np.asarray(images, "f4") @ self.hats[1]

    def blur(self, sums: np.ndarray, sigma_cells: float) -> np.ndarray:
        """Under a window that is like a Gaussian, and ends at 3 sigma."""
        down, right = (_window(count, sigma_cells / STEP_CELLS) for count in self._shape)
        return np.compress(self.used.ravel(), (down @ sums @ right).reshape(len(sums), -1), axis=1)

    def local_means(self, images: np.ndarray, weight: np.ndarray, sigma_cells: float) -> np.ndarray:
        """On the nodes: the weighted means of whole images under that window."""
        sums = self.blur(self.pool(images * weight), sigma_cells)
        return sums / (self.blur(self.pool(weight[None]), sigma_cells) + np.float32(1e-6))

    def share_around(self, mask: np.ndarray, sigma_cells: float) -> np.ndarray:
        """On the nodes: the share of that window that a mask fills."""
        reach = math.ceil(3 * sigma_cells / STEP_CELLS)
        side = STEP_CELLS * _window(2 * reach + 1, sigma_cells / STEP_CELLS)[reach].sum()
        return self.blur(self.pool(mask[None]), sigma_cells) / side**2

    def to_cells(self, values: np.ndarray) -> np.ndarray:
        mesh = np.zeros((len(values), *self._shape), "f4")
        mesh[:, self.used] = values
        return self.hats[0] @ (mesh @ self.hats[1].T)


def _hats(places: np.ndarray, count: int) -> np.ndarray:
    return np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0).astype("f4")


@cache
def _window(count: int, sigma: float) -> np.ndarray:
    away = np.subtract.outer(np.arange(count), np.arange(count)) / (3 * sigma)
    return np.maximum(1 - away**2, 0).astype("f4") ** 3
