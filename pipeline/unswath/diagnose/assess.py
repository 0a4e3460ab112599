"""Noise gain against resolution for the plain inverse, in patches of a real swath."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from unswath.aperture.matrix import ApertureMatrix, build_matrix
from unswath.diagnose.nearby import in_region, own_pass, points_km
from unswath.engine.planning.limits import check_footprints
from unswath.engine.planning.spacing import typical_footprint_km
from unswath.engine.planning.survey import spread_over
from unswath.engine.tiles.single import cell_km, centre_face
from unswath.errors import UnswathError
from unswath.geometry.sphere import to_vectors
from unswath.solve.methods.exact import MAX_NOISE_GAIN, BandLimit, count_nodes, surrounded
from unswath.swath import Swath

_PATCH_SIZE = 600
_PATCHES = 3  # at each place
_PROBES = 600
_CELLS_PER_FOOTPRINT = 4.0
_RESOLUTION_FOOTPRINTS = 2 ** (np.arange(12, -7, -1) / 6)
_INNER_DEPTH = 0.6  # of the greatest distance from the patch's border
_HOPELESS_GAIN = 1000.0


class Curve(NamedTuple):
    """One place in the swath. A gain is infinite where the sampling cannot fix the band."""

    footprint_km: tuple[float, float]
    gains: np.ndarray
    finest_km: float | None


class Assessment(NamedTuple):
    """Curves by place, over ``resolutions_km`` from coarse to fine."""

    resolutions_km: np.ndarray
    curves: dict[str, Curve]


def assess(swath: Swath, grid: str, bbox: Sequence[float] | None = None) -> Assessment:
    inside = in_region(swath, grid, bbox)
    footprint_km = typical_footprint_km(swath)
    check_footprints(swath, footprint_km, footprint_km / _CELLS_PER_FOOTPRINT)
    resolutions_km = footprint_km * _RESOLUTION_FOOTPRINTS
    curves = {}
    for place, patches in _choose_patches(swath, inside).items():
        each = [_gains(patch, footprint_km, resolutions_km) for patch in patches]
        gains = np.sort(each, axis=0)[(len(each) - 1) // 2]
        widths_km = np.median(np.hstack([(p.major_km, p.minor_km) for p in patches]), axis=1)
        curves[place] = Curve(tuple(widths_km), gains, _finest_km(resolutions_km, gains))
    if all(np.isinf(curve.gains).all() for curve in curves.values()):
        raise UnswathError(
            f"{swath.source}: the {len(swath):,} measurement(s) of channel {swath.channel} are "
            f"too few, too far apart or too nearly in line to fix an image even at "
            f"{resolutions_km[0]:.0f} km"
        )
    return Assessment(resolutions_km, curves)


def _choose_patches(swath: Swath, inside: np.ndarray) -> dict[str, list[Swath]]:
    """From the geometry alone, so that a flat list serves as well as scans."""
    if len(swath) <= 2 * _PATCH_SIZE:
        return {"whole swath": [swath]}
    points = points_km(swath)
    anchors = spread_over(inside, _PROBES)
    _, near = KDTree(points).query(points[anchors], 2 * _PATCH_SIZE)
    groups = [own_pass(swath, anchor, others) for anchor, others in zip(anchors, near, strict=True)]
    patches = [group[:_PATCH_SIZE] for group in groups]
    # At the edge, a measurement's neighbours all lie to one side of it.
    offsets = [points[patch] - points[patch[0]] for patch in patches]
    lopsided = np.array([np.linalg.norm(o.mean(axis=0)) / (o.std() + 1e-9) for o in offsets])
    edge = np.argsort(-lopsided)[: max(len(patches) // 25, 1)]
    # A scan runs from edge to edge, so its middle is the farthest from its ends.
    depth = [_depth_in_scan(swath, points, anchor) for anchor in anchors]
    centre = np.lexsort((lopsided, np.round(depth, 1)))[:_PATCHES]
    edge = edge[np.argsort(np.take(depth, edge))[::-1][:_PATCHES]]
    return {
        place: [swath.select(patches[number]) for number in chosen]
        for place, chosen in (("centre", centre), ("edge", edge))
    }


def _depth_in_scan(swath: Swath, points: np.ndarray, anchor: int) -> float:
    """0 in the middle of the anchor's scan, and 1 at an end."""
    line = points[swath.scan == swath.scan[anchor]]
    one_end = line[np.linalg.norm(line - points[anchor], axis=1).argmax()]
    away_km = np.linalg.norm(line - one_end, axis=1)
    nearer = np.mean(away_km < np.linalg.norm(points[anchor] - one_end))
    return float(abs(2 * nearer - 1))


def _gains(patch: Swath, footprint_km: float, resolutions_km: np.ndarray) -> np.ndarray:
    """The median over the middle of the patch, which its borders hardly affect."""
    vectors = to_vectors(patch.lon_deg, patch.lat_deg)
    face = centre_face(vectors, footprint_km / _CELLS_PER_FOOTPRINT)
    gains = np.full(resolutions_km.size, np.inf)
    if np.ptp(points_km(patch), axis=0).max() > len(patch) * resolutions_km[0] / 4:
        return gains  # far too sparse, and the lattice would be huge
    footprints = patch.lon_deg, patch.lat_deg, patch.azimuth_deg, patch.major_km, patch.minor_km
    matrix = build_matrix(face.ellipses(vectors, *footprints))
    cells = _inner_cells(matrix)
    for number, node_cells in enumerate(resolutions_km / cell_km(face)):
        if not cells.any() or math.prod(count_nodes(matrix, node_cells)) > len(matrix):
            break
        gain = np.median(BandLimit(matrix, node_cells).noise_gains()[cells])
        if gain > _HOPELESS_GAIN:
            break
        gains[number] = gain
    return gains


def _inner_cells(matrix: ApertureMatrix) -> np.ndarray:
    cells, _ = surrounded(matrix)
    depth = distance_transform_edt(cells)
    return cells & (depth >= _INNER_DEPTH * depth.max())


def _finest_km(resolutions_km: np.ndarray, gains: np.ndarray) -> float | None:
    """Where the curve last crosses the limit, between the two resolutions around it."""
    supported = np.flatnonzero(gains <= MAX_NOISE_GAIN)
    if supported.size == 0:
        return None
    pair = slice(supported[-1], supported[-1] + 2)
    logs = np.log(np.minimum(gains[pair], _HOPELESS_GAIN))
    return float(np.interp(np.log(MAX_NOISE_GAIN), logs, resolutions_km[pair]))
