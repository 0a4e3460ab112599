"""Square pieces of the lattice, each with the measurements of its core and its halo."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from unswath.geometry.lattice import FACES, Face


@dataclass(frozen=True)
class Tile:
    """A core of ``size`` by ``size`` cells whose first cell is (``top``, ``left``) of a face."""

    face: Face
    top: int
    left: int
    size: int

    def holds(self, row: np.ndarray, col: np.ndarray, margin_cells: float = 0) -> np.ndarray:
        """Which places on the face lie in the core, or within a margin of it."""
        rows = _within(row, self.top, self.size, margin_cells)
        return rows & _within(col, self.left, self.size, margin_cells)

    def members(self, vectors: np.ndarray, halo_km: float, beyond_face_km: float) -> np.ndarray:
        """The indices of the unit vectors in the core or its halo."""
        face, halo = self.face, halo_km / self.face.spacing_km
        middle = face.to_vectors(*(np.array([self.top, self.left]) + (self.size - 1) / 2))
        # No cell is larger than the one at the face's centre.
        radius = min(math.sqrt(2) * (self.size + 2 * halo) / face.diameter_cells, math.pi)
        close = np.flatnonzero(middle @ vectors >= math.cos(radius))
        vectors = vectors.take(close, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):  # opposite the face's centre
            row, col = face.to_cells(vectors)
        return close[face.near(vectors, beyond_face_km) & self.holds(row, col, halo)]

    def finer_tiles(self, spacing_km: float, margin_km: float) -> list["Tile"]:
        """The tiles of another lattice on this face that lie within a margin of the core."""
        face, size = Face(self.face.index, spacing_km), self.size

        def starts(first: int) -> range:
            ends_km = (first - 0.5 + np.array([0, size])) * self.face.spacing_km
            low, high = ((ends_km + np.array([-margin_km, margin_km])) / spacing_km + 0.5) // size
            return range(int(low) * size, int(high) * size + 1, size)

        return [
            Tile(face, top, left, size) for top in starts(self.top) for left in starts(self.left)
        ]


def split_into_tiles(
    vectors: np.ndarray,
    spacing_km: float,
    size: int,
    reach_km: float,
    halo_km: float,
    beyond_face_km: float,
) -> Iterator[tuple[Tile, np.ndarray]]:
    """Each tile that a footprint reaches, with the indices of the measurements that it needs."""
    reach, halo = reach_km / spacing_km, halo_km / spacing_km
    for index in range(len(FACES)):
        face = Face(index, spacing_km)
        near = np.flatnonzero(face.near(vectors, beyond_face_km))
        row, col = face.to_cells(vectors[:, near])
        for top, band in _strips(row, np.ones(near.size, bool), size, reach, halo):
            reaches_band = _within(row[band], top, size, reach)
            for left, part in _strips(col[band], reaches_band, size, reach, halo):
                yield Tile(face, top, left, size), near[band[part]]


def _within(place: np.ndarray, start: int, size: int, margin: float) -> np.ndarray:
    return np.abs(place - (start + (size - 1) / 2)) <= size / 2 + margin


def _strips(
    place: np.ndarray, counts: np.ndarray, size: int, reach: float, halo: float
) -> Iterator[tuple[int, np.ndarray]]:
    """Along one axis: the strips that a place which ``counts`` reaches, and their members."""
    counted = place[counts]
    if counted.size == 0:
        return
    first = int((counted.min() - reach) // size) * size
    for start in range(first, int(counted.max() + reach) + 2, size):
        members = np.flatnonzero(_within(place, start, size, halo))
        if (counts[members] & _within(place[members], start, size, reach)).any():
            yield start, members
