"""A small region as a single tile, on a face of its own, for a method that cannot be tiled."""

from dataclasses import dataclass, field

import numpy as np

from unswath.engine.planning import limits
from unswath.errors import UnswathError
from unswath.geometry.grids import bbox_width_deg
from unswath.geometry.lattice import Face
from unswath.geometry.region import Region
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.geometry.tiles import Tile
from unswath.swath import Swath

MAX_MEASUREMENTS = 4000
MAX_SPAN_KM = 3000.0
MAX_SPAN_FOOTPRINTS = 150  # bounds the lattice, where small footprints lie far apart

_ADVICE = "the exact method solves {} in one piece, so give a smaller --bbox"


@dataclass(frozen=True)
class CentredFace(Face):
    """A face that may lie anywhere. ``axes`` is like one of `lattice.FACES`."""

    axes: np.ndarray = field(compare=False)

    def turn(self, vectors: np.ndarray) -> np.ndarray:
        return np.tensordot(self.axes, vectors, 1)

    def to_vectors(self, row: np.ndarray, col: np.ndarray) -> np.ndarray:
        # Face 0 has the Earth's own axes.
        return np.tensordot(self.axes.T, Face(0, self.spacing_km).to_vectors(row, col), 1)


def cell_km(face: Face) -> float:
    """The side of a cell near the face's centre."""
    return 2 * EARTH_RADIUS_KM / face.diameter_cells


def centre_face(vectors: np.ndarray, spacing_km: float) -> CentredFace:
    """The face around some positions, turned so that they best fill a rectangle of its cells."""
    out = vectors.mean(axis=1)
    out /= np.linalg.norm(out)
    first = np.cross(out, np.eye(3)[np.abs(out).argmin()])
    first /= np.linalg.norm(first)
    angles = np.radians(np.arange(90))[:, None]
    down = first * np.cos(angles) + np.cross(out, first) * np.sin(angles)
    right = np.cross(out, down)
    best = (np.ptp(down @ vectors, axis=1) * np.ptp(right @ vectors, axis=1)).argmin()
    return CentredFace(0, spacing_km, np.stack([down[best], right[best], out]))


def distance_km(region: Region, lon_deg: np.ndarray, lat_deg: np.ndarray) -> np.ndarray:
    """About how far each position lies outside the region; NaN if the map cannot show it."""
    top, left, bottom, right = region.window
    row, col = region.grid.to_cells(lon_deg, lat_deg)
    near_lon, near_lat = region.grid.to_lonlat(row.clip(top, bottom), col.clip(left, right))
    west, south, _, north = region.domain
    half_deg = bbox_width_deg(region.domain) / 2
    with np.errstate(invalid="ignore"):
        east_deg = ((near_lon - west - half_deg + 180) % 360 - 180).clip(-half_deg, half_deg)
        nearest = to_vectors(west + half_deg + east_deg, near_lat.clip(south, north))
    return EARTH_RADIUS_KM * np.linalg.norm(nearest - to_vectors(lon_deg, lat_deg), axis=0)


def check_size(measurements: int, source: str) -> None:
    limits.check_count(measurements, MAX_MEASUREMENTS, "measurements", _ADVICE.format(source))


def single_tile(
    swath: Swath, region: Region, spacing_km: float, footprint_km: float, halo_km: float
) -> tuple[Tile, np.ndarray] | None:
    """The tile with the indices of its measurements, or None if none bears on the region."""
    outside_km = distance_km(region, swath.lon_deg, swath.lat_deg)
    if not (outside_km <= footprint_km).any():
        return None
    members = np.flatnonzero(outside_km <= halo_km)
    check_size(members.size, swath.source)
    vectors = to_vectors(swath.lon_deg[members], swath.lat_deg[members])
    span_km = EARTH_RADIUS_KM * np.arccos(min((vectors.T @ vectors).min(), 1))
    if span_km > (limit_km := min(MAX_SPAN_KM, MAX_SPAN_FOOTPRINTS * footprint_km)):
        raise UnswathError(
            f"this request spans {span_km:,.0f} km and the limit is {limit_km:,.0f} km: "
            + _ADVICE.format(swath.source)
        )
    half = int((span_km + halo_km) / spacing_km) + 1
    return Tile(centre_face(vectors, spacing_km), -half, -half, 2 * half), members
