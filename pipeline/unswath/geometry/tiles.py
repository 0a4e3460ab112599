"""Square pieces of the lattice, each with the measurements of its core and its halo."""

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

    def holds(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        """Which places on the face lie in the core."""
        return _within(row, self.top, self.size, 0) & _within(col, self.left, self.size, 0)


def split_into_tiles(
    vectors: np.ndarray, spacing_km: float, size: int, reach_km: float, halo_km: float
) -> Iterator[tuple[Tile, np.ndarray]]:
    """Each tile that a footprint reaches, with the indices of the measurements that it needs."""
    reach, halo = reach_km / spacing_km, halo_km / spacing_km
    for index in range(len(FACES)):
        face = Face(index, spacing_km)
        near = np.flatnonzero(face.near(vectors, halo_km))
        on_face = vectors[:, near]
        reaches_face = face.near(on_face, reach_km)
        row, col = face.to_cells(on_face)
        for top, band in _strips(row, reaches_face, size, reach, halo):
            reaches_band = reaches_face[band] & _within(row[band], top, size, reach)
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
