"""An image at one stated Gaussian resolution."""

import numpy as np

from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.solve.interface import Solution


def at_resolution(solution: Solution, weight: np.ndarray, width_cells: np.ndarray) -> Solution:
    """With the `gaussian_means` of its images."""
    names = [
        name for name in ("tb_k", "variance_k2", "guided_k") if getattr(solution, name) is not None
    ]
    images = np.stack([getattr(solution, name) for name in names])
    blurred = dict(zip(names, gaussian_means(images, weight, width_cells), strict=True))
    return solution._replace(**blurred)


def gaussian_means(images: np.ndarray, weight: np.ndarray, width_cells: np.ndarray) -> np.ndarray:
    """Weighted means under a Gaussian whose half-power width is given at each cell."""
    from scipy.ndimage import gaussian_filter

    # A lattice's scale drifts, so each cell blends the two nearest rungs of a fixed ladder.
    rung = 8 * np.log2(width_cells / FWHM_PER_SIGMA)
    weighted = np.concatenate([weight[None], images * weight], dtype="f4")
    sums = np.zeros_like(weighted)
    for number in range(int(np.floor(rung.min())), int(np.ceil(rung.max())) + 1):
        share = np.maximum(1 - np.abs(rung - number), 0)
        sums += share * gaussian_filter(
            weighted, 2 ** (number / 8), mode="constant", truncate=3.5, axes=(1, 2)
        )
    return sums[1:] / np.maximum(sums[0], 1e-20)
