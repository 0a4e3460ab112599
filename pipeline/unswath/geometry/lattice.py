"""The lattice that the scene is solved on: square cells on six stereographic faces.

The map grids stretch a footprint by anything up to 100:1 and cut the Earth at the antimeridian.
These faces keep every shape, change scale by at most 27% and overlap freely, so one solver
serves every grid. A position belongs to the face whose centre is nearest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unswath.geometry.sphere import EARTH_RADIUS_KM, along_and_across

FWHM_PER_SIGMA = 2.3548200450309493

# For each face: the direction of its rows, of its columns, and of its centre.
FACES = np.array(
    [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[-1, 0, 0], [0, 1, 0], [0, 0, -1]],
        [[0, 0, -1], [0, 1, 0], [1, 0, 0]],
        [[0, 0, -1], [-1, 0, 0], [0, 1, 0]],
        [[0, 0, -1], [0, -1, 0], [-1, 0, 0]],
        [[0, 0, -1], [1, 0, 0], [0, -1, 0]],
    ],
    dtype="f8",
)
_MEAN_SCALE = 1.09  # makes `spacing_km` the typical spacing rather than the widest


class Ellipses(NamedTuple):
    """Gaussian footprints on a lattice: centres in cells, covariances in cells squared."""

    row: np.ndarray
    col: np.ndarray
    var_row: np.ndarray
    var_col: np.ndarray
    covariance: np.ndarray

    def select(self, which: np.ndarray) -> "Ellipses":
        return Ellipses(*(values[which] for values in self))

    def at_least(self, variance: float) -> "Ellipses":
        """Widened evenly, where they are narrower than this across their short axis."""
        spread = np.hypot((self.var_row - self.var_col) / 2, self.covariance)
        extra = np.maximum(variance - ((self.var_row + self.var_col) / 2 - spread), 0)
        return self._replace(var_row=self.var_row + extra, var_col=self.var_col + extra)

    @property
    def width(self) -> np.ndarray:
        """The geometric mean of each footprint's half-power widths."""
        return FWHM_PER_SIGMA * (self.var_row * self.var_col - self.covariance**2) ** 0.25


@dataclass(frozen=True)
class Face:
    """One face of the lattice. Cell centres lie at whole numbers, (0, 0) at the face's centre."""

    index: int
    spacing_km: float

    @property
    def diameter_cells(self) -> float:
        return 2 * EARTH_RADIUS_KM / (self.spacing_km * _MEAN_SCALE)

    def cell_km(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        """The side of the cells at these places."""
        return (
            2 * EARTH_RADIUS_KM * self.diameter_cells / (self.diameter_cells**2 + row**2 + col**2)
        )

    def cells_km(self, origin: tuple[int, int], shape: tuple[int, int]) -> np.ndarray:
        """The same for every cell of an image."""
        row, col = np.indices(shape, sparse=True)
        return self.cell_km(row + origin[0], col + origin[1])

    def turn(self, vectors: np.ndarray) -> np.ndarray:
        """Components along the face's rows, along its columns and toward its centre."""
        axes = FACES[self.index]
        return np.stack([vectors[np.abs(axis).argmax()] * axis.sum() for axis in axes])

    def near(self, vectors: np.ndarray, margin_km: float) -> np.ndarray:
        """Which unit vectors lie on this face or within a margin of it."""
        down, right, out = self.turn(vectors)
        slack = np.sqrt(2) * margin_km / EARTH_RADIUS_KM
        return (out + slack >= np.maximum(np.abs(down), np.abs(right))) & (out > 0)

    def to_cells(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        down, right, out = self.turn(vectors)
        scale = self.diameter_cells / (1 + out)
        return down * scale, right * scale

    def to_vectors(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        down, right = row / self.diameter_cells, col / self.diameter_cells
        radius2 = down**2 + right**2
        turned = np.stack([2 * down, 2 * right, 1 - radius2]) / (1 + radius2)
        return np.einsum("ij,i...->j...", FACES[self.index], turned)

    def ellipses(
        self,
        vectors: np.ndarray,
        lon_deg: np.ndarray,
        lat_deg: np.ndarray,
        azimuth_deg: np.ndarray,
        major_km: np.ndarray,
        minor_km: np.ndarray,
    ) -> Ellipses:
        """Carry footprints from the ground onto the face with the projection's Jacobian."""
        row, col = self.to_cells(vectors)
        along, across = along_and_across(lon_deg.astype("f4"), lat_deg.astype("f4"), azimuth_deg)
        shrink = 1 / (1 + self.turn(vectors)[2])

        def on_face(step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            down, right, out = self.turn(step)
            return (
                (down * self.diameter_cells - row * out) * shrink,
                (right * self.diameter_cells - col * out) * shrink,
            )

        long_row, long_col = on_face(along * (major_km / FWHM_PER_SIGMA))
        wide_row, wide_col = on_face(across * (minor_km / FWHM_PER_SIGMA))
        return Ellipses(
            row,
            col,
            long_row**2 + wide_row**2,
            long_col**2 + wide_col**2,
            long_row * long_col + wide_row * wide_col,
        )
