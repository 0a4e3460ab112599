"""Small random swaths over known scenes, of every kind of sensor, to fit the networks on."""

from dataclasses import dataclass

import numpy as np

from unswath.aperture.matrix import ApertureMatrix, build_matrix
from unswath.geometry.lattice import Ellipses, Face
from unswath.geometry.sphere import to_vectors
from unswath.simulate import conical_orbit, make_scene, observe

SCENE_MIX = ("clouds", "coast", "floes", "clouds", "coast", "floes", "floes", "fronts")
TRUTH_CELLS_PER_FOOTPRINT = 5.4
_SIDE_FOOTPRINTS = 26

# Footprint, step between scans and step along the scan, all in km, and then the odds.
_SENSORS = [
    ((44, 26), 12.5, 25.5, 8),
    ((72, 44), 12.5, 25.5, 2),
    ((30, 20), 12.5, 25.5, 2),
    ((37, 28), 25, 25, 1),
    ((22, 14), 10, 9, 1),
    ((47, 36), 31, 11, 1),
    ((15, 13), 12.5, 12.5, 1),
    ((7, 4.5), 13, 5, 0.5),
    ((62, 35), 12, 12, 0.5),
]

# The odds that the stated footprint is right, too narrow or too wide, and the range of its error
_WIDTH_ERRORS = {
    "mild": ([0.6, 0.2, 0.2], (0.0, 0.06)),
    "mixed": ([0.4, 0.25, 0.35], (0.03, 0.13)),
    "harsh": ([0.08, 0.46, 0.46], (0.08, 0.13)),
}


@dataclass
class Case:
    """Noise-free measurements, and the truth at ``offset`` from each cell from ``origin`` on."""

    scene: str
    ellipses: Ellipses
    tb_k: np.ndarray
    truth_k: np.ndarray
    origin: tuple[int, int]
    offset: np.ndarray


@dataclass
class Draw:
    """A case as a solver meets it: noisy, and with a footprint that may be a little wrong."""

    scene: str
    matrix: ApertureMatrix
    tb_k: np.ndarray
    noise_k: np.ndarray
    truth_k: np.ndarray
    scored: np.ndarray
    offset: np.ndarray


def make_case(seed: int, cells_per_footprint: float) -> Case:
    rng = np.random.default_rng(seed)
    odds = np.array([sensor[-1] for sensor in _SENSORS])
    widths_km, scan_km, position_km, _ = _SENSORS[rng.choice(odds.size, p=odds / odds.sum())]
    major_km, minor_km = np.array(widths_km) * rng.uniform(0.93, 1.07, 2)
    footprint_km = float(np.sqrt(major_km * minor_km))
    name = SCENE_MIX[seed % len(SCENE_MIX)]
    scene = make_scene(name, 10_000 + seed, pixel_km=footprint_km / 20 * rng.uniform(0.55, 1.4))
    face = Face(0, footprint_km / cells_per_footprint * rng.uniform(0.88, 1.12))
    half_side = _SIDE_FOOTPRINTS * cells_per_footprint / 2

    passes, centre, node_deg = [], None, rng.uniform(0, 360)
    for _ in range(rng.choice([1, 2, 4], p=[0.86, 0.09, 0.05])):
        swath = conical_orbit(
            int(3600 / scan_km),
            start_deg=66,
            node_lon_deg=node_deg + len(passes) * rng.uniform(8, 25),
            positions=int(2290 / position_km),
            scan_step_km=scan_km * rng.uniform(0.97, 1.03),
            position_step_km=position_km,
            footprint_km=(major_km, minor_km),
        )
        row, col = face.to_cells(to_vectors(swath.lon_deg, swath.lat_deg))
        if centre is None:
            pick = rng.choice(np.flatnonzero(swath.scan == swath.scan.max() // 2))
            centre = row[pick], col[pick]
        inside = np.maximum(np.abs(row - centre[0]), np.abs(col - centre[1])) < half_side
        missing = np.abs(swath.scan - rng.integers(3 * swath.scan.max())) < rng.integers(1, 4)
        passes.append(observe(scene, swath.select(inside & ~missing), None))

    lon, lat, azimuth, major, minor, tb_k = (
        np.concatenate([getattr(one, field) for one in passes])
        for field in ("lon_deg", "lat_deg", "azimuth_deg", "major_km", "minor_km", "tb_k")
    )
    ellipses = face.ellipses(to_vectors(lon, lat), lon, lat, azimuth, major, minor)
    roomy = build_matrix(_scaled(ellipses, 1.3))
    offset = rng.random(2)
    row, col = np.indices(roomy.shape) + (roomy.origin + offset)[:, None, None]
    points = np.array([-3, -1, 1, 3]) / 8 * cells_per_footprint / TRUTH_CELLS_PER_FOOTPRINT
    truth_k = np.mean(
        [scene(face.to_vectors(row + a, col + b).astype("f4")) for a in points for b in points], 0
    )
    truth_k = np.pad(truth_k, ((0, 0), (0, 32)))  # a matrix rounds its width up
    return Case(name, ellipses, tb_k, truth_k.astype("f4"), roomy.origin, offset)


def draw(case: Case, rng: np.random.Generator, widths: str = "mixed") -> Draw:
    odds, sizes = _WIDTH_ERRORS[widths]
    width_error = 1 + rng.choice([0, -1, 1], p=odds) * rng.uniform(*sizes)
    ellipses = _scaled(case.ellipses, width_error)
    if rng.random() < 0.15:  # positions that are a little wrong
        jitter = rng.normal(0, rng.uniform(0, 0.08), (2, case.tb_k.size))
        ellipses = ellipses._replace(row=ellipses.row + jitter[0], col=ellipses.col + jitter[1])
    matrix = build_matrix(ellipses)
    contrast = np.exp(rng.normal(0, 0.25) if rng.random() < 0.85 else rng.uniform(-2.5, 0.8))
    noise_k = np.clip(np.exp(rng.normal(np.log(0.55), 0.55)), 0.1, 4)
    true_noise_k = noise_k * np.exp(rng.normal(0, 0.4) * (rng.random() < 0.25))
    tb_k = contrast * (case.tb_k - 220) + rng.normal(0, true_noise_k, case.tb_k.size)
    top, left = np.subtract(matrix.origin, case.origin)
    truth_k = case.truth_k[top : top + matrix.shape[0], left : left + matrix.shape[1]]
    return Draw(
        case.scene,
        matrix,
        tb_k.astype("f4"),
        np.full(tb_k.size, noise_k, "f4"),
        (contrast * (truth_k - 220)).astype("f4"),
        matrix.overlap > 0.16,
        case.offset,
    )


def _scaled(ellipses: Ellipses, factor: float) -> Ellipses:
    return Ellipses(*ellipses[:2], *(spread * factor**2 for spread in ellipses[2:]))
