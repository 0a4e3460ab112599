"""The SSM/I simulation of Long and Franz (2016), with a scene and sample places of our own."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.stats import binned_statistic_2d

from unswath import Swath, reconstruct
from unswath.geometry.grids import find_grid
from unswath.sampling import Reconstructor, low_pass

CELLS = 100
SHAPE = (CELLS, CELLS)
CELL_KM = 6.25
BUCKET_CELLS = 4
BUCKETS = CELLS // BUCKET_CELLS
BAND_LIMIT = 12  # The paper's "M = 25" is 2M + 1.
FOOTPRINT_KM = (37.5, 25.0)
TURN_DEG = 60.0
NOISE_K = 1.0
GRID = f"+proj=aeqd +datum=WGS84@{CELL_KM}km"  # true distances near its origin


def scene_k() -> np.ndarray:
    """Warm and cold spots 12 to 100 km wide on a periodic gradient."""
    row, column = np.indices(SHAPE)
    image = 240 + 20 * np.sin(2 * np.pi * row / CELLS) + 10 * np.cos(2 * np.pi * column / CELLS)
    for centre_row, contrast_k in ((20, -40), (50, 25), (80, 40)):
        for centre_column, radius in ((14, 1), (32, 2), (53, 4), (80, 8)):
            image[np.hypot(row - centre_row, column - centre_column) <= radius] += contrast_k
    return image


def jittered_places(rng: np.random.Generator, jitter_cells: float) -> np.ndarray:
    """A 25 km lattice at a random origin, each point moved by up to the jitter along each axis."""
    lattice = BUCKET_CELLS * np.array(list(np.ndindex(BUCKETS, BUCKETS)))
    origin = rng.uniform(0, BUCKET_CELLS, 2)
    return (lattice + origin + rng.uniform(-jitter_cells, jitter_cells, lattice.shape)) % CELLS


def scanned_places(rng: np.random.Generator) -> np.ndarray:
    """25 scans 25 km apart, each of 25 even steps round 60 degrees of arc, at a random origin.

    The arc spans the rows, so its samples are sparse in the first and dense in the last.
    """
    look = np.radians(TURN_DEG) * (np.arange(BUCKETS) + rng.random()) / BUCKETS
    radius_cells = CELLS / np.sin(np.radians(TURN_DEG))
    scans = BUCKET_CELLS * (np.arange(BUCKETS)[:, None] + rng.random())
    rows, columns = np.broadcast_arrays(np.sin(look), np.cos(look) + scans / radius_cells)
    return radius_cells * np.column_stack([rows.ravel(), columns.ravel()]) % CELLS


def tilt_deg(places_cells: np.ndarray) -> np.ndarray:
    """The long axis's angle from the direction of increasing column, toward increasing row."""
    return TURN_DEG * places_cells[:, 0] / CELLS


def footprint_weights(places_cells: np.ndarray) -> sparse.csr_array:
    """Elliptical Gaussians that wrap round the edges and sum to 1, measurements by cells."""
    reach = np.arange(-14, 15)  # Beyond this the response is under -60 dB.
    patch = np.stack(np.meshgrid(reach, reach), axis=-1).reshape(-1, 2)
    cells = np.rint(places_cells).astype(int)[:, None] + patch
    tilt = np.radians(tilt_deg(places_cells))[:, None]
    offset_km = CELL_KM * (cells - places_cells[:, None]) @ [1j, 1] * np.exp(-1j * tilt)
    widths = np.hypot(offset_km.real / FOOTPRINT_KM[0], offset_km.imag / FOOTPRINT_KM[1])
    weights = 0.5 ** (2 * widths) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    index = (np.arange(len(cells)).repeat(len(patch)), (cells % CELLS @ [CELLS, 1]).ravel())
    return sparse.csr_array((weights.ravel(), index), shape=(len(cells), CELLS**2))


def sample(image: np.ndarray, places_cells: np.ndarray) -> np.ndarray:
    """The image's Fourier series at the places: what an ideal aperture measures."""
    down, across = np.exp(2j * np.pi * places_cells.T[..., None] * np.fft.fftfreq(CELLS))
    return ((down @ np.fft.fft2(image, norm="forward")) * across).sum(axis=1).real


def bucket(places_cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean of each 25 km bucket, repeated on its cells; NaN where it is empty."""
    rows, columns = (places_cells.T + 0.5) % CELLS
    means = binned_statistic_2d(rows, columns, values, bins=BUCKETS, range=[(0, CELLS)] * 2)
    return np.kron(means.statistic, np.ones((BUCKET_CELLS, BUCKET_CELLS)))


def default_method(places_cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`unswath.reconstruct` with the area laid on the equator. It is not told of the period."""
    grid = find_grid(GRID)
    centres = grid.rows // 2 - CELLS // 2 + 0.5 + np.arange(CELLS)
    lon_deg, lat_deg = grid.to_lonlat(*(centres[0] + places_cells.T))
    ones = np.ones(len(values), "f4")
    swath = Swath(
        lon_deg=lon_deg,
        lat_deg=lat_deg,
        tb_k=values,
        azimuth_deg=90 + tilt_deg(places_cells),  # columns run east, and rows south
        major_km=FOOTPRINT_KM[0] * ones,
        minor_km=FOOTPRINT_KM[1] * ones,
        nedt_k=NOISE_K * ones,
        scan=np.arange(len(values)) // BUCKETS,
        channel="37V",
    )
    return reconstruct(swath, GRID).tb.reindex(y=grid.y_m(centres), x=grid.x_m(centres)).values


@dataclass
class Draw:
    """One sampling of the band-limited scene. Images are keyed by the case of Table I."""

    places_cells: np.ndarray
    noise_k: np.ndarray

    def __post_init__(self) -> None:
        self.truth_k = scene_k()
        self.smooth_k = low_pass(self.truth_k, BAND_LIMIT)
        self.weights = footprint_weights(self.places_cells)
        self.measured_k = self.weights @ self.smooth_k.ravel()
        self.ideal = Reconstructor.from_points(self.places_cells, SHAPE, BAND_LIMIT)
        self.antenna = Reconstructor.from_weights(self.weights, SHAPE, BAND_LIMIT)

    def images_k(self, noisy: bool) -> dict[str, np.ndarray]:
        noise_k = self.noise_k if noisy else 0
        return {
            "ideal": self.ideal.reconstruct(sample(self.smooth_k, self.places_cells) + noise_k),
            "antenna": self.antenna.reconstruct(self.measured_k + noise_k),
            "bucket": bucket(self.places_cells, self.measured_k + noise_k),
        }


def draw(rng: np.random.Generator, jitter_cells: float | None) -> Draw:
    """A jittered lattice, or with None a conical scan."""
    places = scanned_places(rng) if jitter_cells is None else jittered_places(rng, jitter_cells)
    return Draw(places, rng.normal(0, NOISE_K, len(places)))
