"""Small passes with their guides and a grid, as `guided` meets them in a tile."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from surfaces import HIGH, LOW, MIDDLE, Scene, make_scene

from unswath.aperture.matrix import ApertureMatrix, build_matrix
from unswath.engine.planning.spacing import NARROW_KM
from unswath.engine.tiles.task import LEAST_VARIANCE_CELLS2
from unswath.geometry.lattice import FWHM_PER_SIGMA, Ellipses
from unswath.geometry.regrid import MIN_OVERLAP
from unswath.product.uncertainty import detail_footprint_km
from unswath.solve import METHODS
from unswath.solve.interface import Measurements
from unswath.solve.methods import guided
from unswath.solve.parts.guides import COAST_K, make_guides
from unswath.solve.parts.jitter import noise_with_jitter_k

_CELLS_PER_FOOTPRINT = METHODS["guided"].cells_per_footprint
_CONE_KM = 880.0


class Horn(NamedTuple):
    widths_km: tuple[float, float]
    scan_km: float
    position_km: float

    @property
    def footprint_km(self) -> float:
        return float(np.sqrt(np.prod(self.widths_km)))


_SSMIS, _AMSR, _GMI = Horn((15, 13), 12.5, 12.5), Horn((5.2, 4), 5, 4.5), Horn((7, 4.6), 13, 6)
_SSMIS_37, _SSMI_37, _AMSR_37 = (
    Horn((44, 27), 12.5, 25.5),
    Horn((38, 28), 25, 25),
    Horn((12, 8.5), 10, 9),
)
# A horn, its band, the chain of horns that guides it from the highest band down, and the odds
_SENSORS = [
    (Horn((72, 44), 12.5, 25.5), LOW, (_SSMIS, _SSMIS_37), 4),
    (_SSMIS_37, MIDDLE, (_SSMIS,), 5),
    (Horn((69, 43), 25, 25), LOW, (_SSMIS, _SSMI_37), 2.5),
    (_SSMI_37, MIDDLE, (_SSMIS,), 2.5),
    (Horn((35, 21), 10, 9), LOW, (_AMSR, _AMSR_37), 0.5),
    (Horn((22, 14), 10, 9), LOW, (_AMSR, _AMSR_37), 1.5),
    (_AMSR_37, MIDDLE, (_AMSR,), 1.5),
    (Horn((17, 10), 13, 6), LOW, (_GMI,), 0.7),
    (Horn((47, 36), 31, 11), LOW, (), 0.7),
    (Horn((20, 17), 17, 18), HIGH, (), 0.5),
    (_SSMIS, HIGH, (), 3),
    (_AMSR, HIGH, (), 2),
    (_GMI, HIGH, (), 0.7),
]


class Axis(NamedTuple):
    """Cells along a side of the raster: the first one's centre and their spacing, in pixels."""

    first: float
    step: float
    count: int

    def means_of(self, finer: "Axis") -> np.ndarray:
        """The matrix that averages the finer cells over each of these."""
        edges = finer.first + (np.arange(finer.count + 1) - 0.5) * finer.step
        lows = self.first + (np.arange(self.count)[:, None] - 0.5) * self.step
        return np.diff(((edges - lows) / self.step).clip(0, 1)).astype("f4")

    def samples_of(self, lattice: "Axis", cubic: bool) -> np.ndarray:
        """The matrix that `geometry.regrid` applies."""
        points = max(int(self.step / lattice.step + 0.5), 1)
        places = np.arange(self.count)[:, None] + (np.arange(points) + 0.5) / points - 0.5
        cells = (self.first + places * self.step - lattice.first) / lattice.step
        t = np.abs(cells[..., None] - np.arange(lattice.count))
        far = np.where(t < 2, -((2 - t) ** 2) * (t - 1) / 2, 0)
        weights = np.where(t < 1, 1 + t * t * (3 * t - 5) / 2, far) if cubic else (1 - t).clip(0)
        return weights.mean(axis=1).astype("f4")


def averaged(images: np.ndarray, source: list[Axis], target: list[Axis]) -> np.ndarray:
    down, right = (to.means_of(of) for of, to in zip(source, target, strict=True))
    return down @ images @ right.T


@dataclass
class Pass:
    """One horn's measurements of each field of a scene, and their lattice."""

    matrix: ApertureMatrix
    axes: list[Axis]
    fields: np.ndarray
    water: np.ndarray
    coarsening: float
    jitter_footprints: float
    is_narrow: bool
    is_brief: bool = False

    def measure(self, rng, weights, noise_k, guides) -> Measurements:
        """As `engine.tiles.task` hands them over. The true noise may differ from the stated."""
        true_noise_k = noise_k * np.exp(rng.normal(0, 0.3) * (rng.random() < 0.3))
        count = len(self.matrix)
        tb_k = (220 + weights @ self.fields + rng.normal(0, true_noise_k, count)).astype("f4")
        jitter_cells = self.jitter_footprints * _CELLS_PER_FOOTPRINT / self.coarsening
        return Measurements(
            tb_k,
            noise_with_jitter_k(self.matrix, tb_k, np.full(count, noise_k, "f4"), jitter_cells),
            np.zeros(count, "i4"),
            guides=guides,
            jitter_footprints=self.jitter_footprints,
            coarsening=self.coarsening,
            is_brief=self.is_brief,
            is_narrow=self.is_narrow,
        )


@dataclass
class Case:
    """``truths``, ``water`` and ``finer_on_grid`` are means in the cells of the grid."""

    own: Pass
    weights: np.ndarray
    grid: list[Axis]
    footprint_cells: float
    detail_cells: float
    truths: np.ndarray
    water: np.ndarray
    finer: tuple[np.ndarray, np.ndarray] | None
    finer_on_grid: np.ndarray | None


class Draw(NamedTuple):
    """``guides_k`` is what each guide shows on the grid, and not on the lattice."""

    case: Case
    matrix: ApertureMatrix
    measurements: Measurements
    truth_k: np.ndarray
    guides_k: np.ndarray
    cubic: list[np.ndarray]
    linear: list[np.ndarray]
    weight: np.ndarray


def make_case(seed: int, solve: str, has_finer: bool) -> Case:
    """``solve`` is full, coarse or brief. A finer channel is solved with the stored networks."""
    rng = np.random.default_rng([seed, len(solve), has_finer])
    odds = np.array([each[3] * (bool(each[2]) or not has_finer) for each in _SENSORS])
    if solve == "brief" and not has_finer:
        odds *= [each[0].footprint_km < 20 for each in _SENSORS]
    horn, band, chain, _ = _SENSORS[rng.choice(odds.size, p=odds / odds.sum())]
    gaps = 2 if horn.footprint_km > 1.25 * horn.scan_km and rng.random() < 0.15 else 1
    horn = horn._replace(scan_km=gaps * horn.scan_km)
    footprint_km = horn.footprint_km
    # The lattice's coarsening, and the side of the grid's cells over that of the lattice's
    coarsening, side = 1.0, rng.uniform(0.6, 1.4)
    if solve == "coarse":
        coarsening, side = 1.05 * 4 ** (rng.random() ** 1.7), rng.uniform(2, 3.2)
    elif solve == "brief" and has_finer and rng.random() < 0.75:
        coarsening, side = rng.uniform(1.1, 1.6), rng.uniform(0.4, 1.4)
    elif solve == "brief":
        coarsening = 1.35 * 3.1 ** rng.random()
        side = rng.uniform(0.8, 1.4) * coarsening**0.3
    cell_km = coarsening * footprint_km / _CELLS_PER_FOOTPRINT * rng.uniform(0.88, 1.12)
    side_km, width_km = side * cell_km, cell_km * (96 - 5 * coarsening - 15 * (solve == "brief"))
    pixel_km = min(footprint_km / rng.uniform(11, 24), cell_km / 3)
    if has_finer:
        pixel_km = min(pixel_km, chain[0].footprint_km / 3.5)
    margin_km = 2.2 * horn.widths_km[0]
    pixel_km = max(pixel_km, (width_km + 2 * margin_km) / 900)
    pixels = int((width_km + 2 * margin_km) / pixel_km)
    scene = make_scene(rng, pixels, pixel_km, footprint_km / pixel_km)
    raster = [Axis(0, 1, pixels)] * 2
    count = int((width_km + footprint_km) / side_km)
    first = (margin_km - footprint_km / 2 + side_km * rng.random(2)) / pixel_km
    grid = [Axis(each, side_km / pixel_km, count) for each in first]

    # The turn of the antenna, the heading, and a slip of each scan that all the horns share
    slips = rng.normal(size=(4000, 2)) @ [1, 1j]
    track = rng.uniform(-1.25, 1.25), rng.uniform(0, 2 * np.pi), slips
    jitter_km = footprint_km * rng.uniform(0, 0.075) * (rng.random() < 0.45)
    view = scene, track, pixel_km, width_km, min(jitter_km, 3.0)
    own = _observe(rng, horn, cell_km, coarsening, *view)
    own.is_brief = solve == "brief"
    solved = None
    for its_horn, its_band in zip(
        chain[: has_finer * rng.choice([1, 2], p=[0.15, 0.85])], (HIGH, MIDDLE), strict=False
    ):
        its_side = side_km / its_horn.footprint_km
        its_coarsening = min(1.5 + 2 * np.log(its_side / 0.25), 4.1) if its_side > 0.25 else 1.0
        its_cell_km = its_coarsening * its_horn.footprint_km / _CELLS_PER_FOOTPRINT
        its = _observe(rng, its_horn, its_cell_km, its_coarsening, *view)
        its.is_brief = its_coarsening > 1 and its.is_narrow
        solved = _solve_finer(
            rng, its, scene.weights[its_band], solved, averaged(scene.mapped, raster, grid), grid
        )
    finer, finer_on_grid = (solved.on(own.axes), solved.on_grid_k) if solved else (None, None)
    truths, water = (averaged(each, raster, grid) for each in (scene.fields, scene.mapped))
    detail_km = detail_footprint_km(footprint_km, chain[0].footprint_km if solved else footprint_km)
    widths_cells = footprint_km / side_km, detail_km / side_km
    return Case(own, scene.weights[band], grid, *widths_cells, truths, water, finer, finer_on_grid)


def draw(case: Case, rng: np.random.Generator) -> Draw:
    """One polarisation, with weights and noise of its own, and perhaps without some guides."""
    own, matrix = case.own, case.own.matrix
    weights = case.weights[rng.choice(2, p=[0.6, 0.4])].copy()
    weights[:6] += rng.normal(0, 5, 6)
    weights[6:] *= np.exp(rng.normal(0, 0.25, weights.size - 6))
    weights *= np.exp(rng.normal(0, 0.15) if rng.random() < 0.9 else rng.uniform(-1.5, 0))
    has_coast, channels, fine_k = rng.random() < 0.93, [], [case.water[:0]]
    if has_coast:
        fine_k.append(COAST_K * case.water)
    if case.finer is not None:
        which = [[0, 1], [0], [1]][rng.choice(3, p=[0.85, 0.1, 0.05])]
        channels.append((case.finer[0][which], case.finer[1]))
        fine_k.append(case.finer_on_grid[which])
    guides = make_guides(matrix, own.water if has_coast else None, channels)
    noise_k = np.clip(np.exp(rng.normal(np.log(0.55), 0.4)), 0.15, 3)

    pairs = list(zip(case.grid, own.axes, strict=True))
    cubic, linear = ([to.samples_of(of, kind) for to, of in pairs] for kind in (True, False))
    overlap = linear[0] @ matrix.overlap @ linear[1].T
    is_inside = np.abs(cubic[0]) @ ~matrix.reached @ np.abs(cubic[1]).T == 0
    guides_k = fine_k[0]
    if guides:
        guides_k = np.nan_to_num(np.vstack(fine_k) - cubic[0] @ guides.whole_k @ cubic[1].T)
        guides_k = (guides_k * (linear[0] @ guides.covered @ linear[1].T > 0.999))[guides.shown]
    return Draw(
        case,
        matrix,
        own.measure(rng, weights, noise_k, guides),
        (220 + np.tensordot(weights, case.truths, 1)).astype("f4"),
        guides_k.astype("f4"),
        cubic,
        linear,
        np.minimum(overlap, 1) * (overlap > 2 * MIN_OVERLAP) * is_inside,
    )


def _observe(rng, horn, cell_km, coarsening, scene: Scene, track, pixel_km, width_km, jitter_km):
    """The true footprints differ from the stated ones in size, place and side lobes."""
    turn, heading, slips = track
    steps = int(width_km / horn.position_km) + 2
    angle = turn + np.arange(-steps, steps) * horn.position_km / _CONE_KM
    angle = angle[np.abs(angle) < 1.3]
    scans = int((width_km + 2 * _CONE_KM) / horn.scan_km)
    scan, angle = np.meshgrid(np.arange(-scans, scans), angle, indexing="ij")
    place_km = scan * horn.scan_km + _CONE_KM * (np.exp(1j * angle) - np.exp(1j * turn))
    place_km *= np.exp(1j * heading)
    inside = np.maximum(np.abs(place_km.real), np.abs(place_km.imag)) < width_km / 2
    inside &= np.abs(scan - rng.integers(-150, 150)) > rng.integers(-3, 3)  # missing scans
    place_km, scan, look = place_km[inside], scan[inside], np.exp(1j * (angle[inside] + heading))

    is_calibrated, footprint_km = rng.random() < 0.8, horn.footprint_km
    widths_km = np.array(horn.widths_km) * rng.uniform(0.93, 1.07, 2)
    true_widths_km = widths_km * np.exp(rng.normal(0, 0.02 if is_calibrated else 0.05, 2))
    true_widths_km *= np.exp(rng.normal(0, 0.015 if is_calibrated else 0.05))
    error_km = complex(*rng.normal(0, 0.008 if is_calibrated else 0.03, 2)) * footprint_km
    jitter_km = min(jitter_km, 0.085 * footprint_km)
    share, alone = rng.random() ** 0.3, rng.normal(size=(scan.size, 2)) @ [1, 1j]
    by_scan = slips[np.rint(scan * horn.scan_km).astype("i8") % slips.size]
    true_km = place_km + error_km + jitter_km * (share * by_scan + np.sqrt(1 - share**2) * alone)

    pixels = scene.fields.shape[-1]
    middle_km = (1 + 1j) * pixels * pixel_km / 2
    seeing = build_matrix(_ellipses(true_km + middle_km, look, true_widths_km, pixel_km))
    rows, cols = (
        (first + np.arange(count)).clip(0, pixels - 1)
        for first, count in zip(seeing.origin, seeing.shape, strict=True)
    )
    fields = np.array([seeing.observe(each[rows][:, cols]) for each in scene.fields])
    lobes = rng.uniform(0, 0.07) * (rng.random() < 0.6)
    fields += lobes * (np.array([seeing.observe(seeing.average(f)) for f in fields]) - fields)

    stated = _ellipses(place_km + middle_km, look, widths_km, cell_km)
    matrix = build_matrix(stated.at_least(LEAST_VARIANCE_CELLS2))
    step = cell_km / pixel_km
    axes = [Axis(a * step, step, n) for a, n in zip(matrix.origin, matrix.shape, strict=True)]
    raster = [Axis(0, 1, pixels)] * 2
    sums = averaged(np.vstack([np.ones_like(scene.mapped[:1]), scene.mapped]), raster, axes)
    # Calibration sees only a part of the jitter where the footprints overlap little.
    known_jitter = jitter_km / footprint_km * rng.uniform(0.5, 1.15) * is_calibrated
    water = sums[1:] / np.maximum(sums[0], 1e-6)
    return Pass(
        matrix,
        axes,
        fields,
        water,
        float(coarsening),
        float(known_jitter),
        footprint_km < NARROW_KM,
    )


def _ellipses(place_km, look, widths_km, cell_km) -> Ellipses:
    long, wide = (np.array([look, 1j * look]).T * widths_km / FWHM_PER_SIGMA / cell_km).T
    return Ellipses(
        place_km.real / cell_km,
        place_km.imag / cell_km,
        long.real**2 + wide.real**2,
        long.imag**2 + wide.imag**2,
        long.real * long.imag + wide.real * wide.imag,
    )


class Solved(NamedTuple):
    """Both polarisations of a guide, on its own lattice and on the grid."""

    axes: list[Axis]
    observed: np.ndarray
    images_k: np.ndarray
    on_grid_k: np.ndarray

    def on(self, lattice: list[Axis]) -> tuple[np.ndarray, np.ndarray]:
        """As `make_guides` takes a group."""
        images = np.array([self.observed, *(self.images_k * self.observed)], "f4")
        sums = averaged(images, self.axes, lattice)
        covered = np.where(sums[0] > 0.999, np.float32(1), sums[0])
        return sums[1:] / np.maximum(sums[0], 1e-6), covered


def _solve_finer(rng, its: Pass, both_weights, finer: Solved | None, water, grid) -> Solved:
    guides = make_guides(its.matrix, its.water, [finer.on(its.axes)] if finer else [])
    observed = its.matrix.overlap >= MIN_OVERLAP
    if rng.random() < 0.05:  # partly blank
        observed &= gaussian_filter(rng.normal(size=observed.shape), 25) > 0
    pairs = list(zip(grid, its.axes, strict=True))
    cubic, linear = ([to.samples_of(of, kind) for to, of in pairs] for kind in (True, False))
    fine_k = np.vstack([COAST_K * water, *([finer.on_grid_k] if finer else [])])
    detail_k = np.nan_to_num(fine_k - cubic[0] @ guides.whole_k @ cubic[1].T)
    images_k, on_grid_k = [], []
    for weights in both_weights:
        noise_k = rng.uniform(0.4, 1.3) if rng.random() < 0.9 else rng.uniform(1.5, 3)
        part = guided.guided_part(its.matrix, its.measure(rng, weights, noise_k, guides))
        images_k.append(part.image_k + guided.solve_remainder(its.matrix, part)[1])
        added_k = ((linear[0] @ part.gains @ linear[1].T) * detail_k[guides.shown]).sum(axis=0)
        on_grid_k.append(cubic[0] @ images_k[-1] @ cubic[1].T + added_k)
    is_whole = linear[0] @ observed @ linear[1].T > 0.999
    return Solved(its.axes, observed, np.array(images_k), np.where(is_whole, on_grid_k, np.nan))
