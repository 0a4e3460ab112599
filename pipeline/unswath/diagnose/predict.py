"""What a radiometer would measure if a product were the scene."""

import numpy as np

from unswath.engine.reconstruction import Reconstruction
from unswath.geometry.grids import Grid
from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.geometry.sphere import east_and_north, to_lonlat, to_vectors
from unswath.swath import Swath

_NODES = 256
_WIDENING = 1.3  # nodes spread wider than the response, so that its tails have enough of them
_BATCH = 2048


class Footprints:
    """Measurements' responses as weighted points on the ground.

    It shares nothing with the solvers' aperture matrix, so it favours no method.
    """

    def __init__(self, swath: Swath, grid: Grid) -> None:
        node = np.arange(_NODES)
        sigmas = _WIDENING * np.sqrt(-2 * np.log(1 - (node + 0.5) / _NODES))
        weight = np.exp(-(sigmas**2) / 2 * (1 - _WIDENING**-2))
        self._weight = weight / weight.sum()
        spiral = sigmas / FWHM_PER_SIGMA * np.exp(1j * node * np.pi * (3 - np.sqrt(5)))
        batches = np.array_split(np.arange(len(swath)), 1 + len(swath) // _BATCH)
        self._cells = np.hstack([_locate(swath.select(each), spiral, grid) for each in batches])

    def observe(self, made: Reconstruction) -> tuple[np.ndarray, np.ndarray]:
        """Each response's mean of ``tb``, and the share of it that fell on cells with a value."""
        image_k = np.pad(made.image("tb"), 1, constant_values=np.nan)
        (row, col), window = self._cells, made.product.window
        values_k = image_k[
            (row - (window.top - 1)).clip(0, image_k.shape[0] - 1),
            (col - (window.left - 1)).clip(0, image_k.shape[1] - 1),
        ]
        share = np.isfinite(values_k) @ self._weight
        return np.nan_to_num(values_k) @ self._weight / np.where(share > 0, share, np.nan), share


def _locate(swath: Swath, nodes: np.ndarray, grid: Grid) -> np.ndarray:
    """The row and column under each node, given in widths along and across the long axis."""
    step_km = np.outer(swath.major_km, nodes.real) + 1j * np.outer(swath.minor_km, nodes.imag)
    step_km *= np.exp(1j * np.radians(swath.azimuth_deg))[:, None]
    east, north = (axis[..., None] for axis in east_and_north(swath.lon_deg, swath.lat_deg))
    centres = to_vectors(swath.lon_deg, swath.lat_deg)[..., None]
    places = np.floor(
        grid.to_cells(*to_lonlat(centres + north * step_km.real + east * step_km.imag))
    )
    return np.where(np.abs(places) < 2**30, places, -1).astype("i4")
