"""Two figures from the whole input that set `bandlimited`'s regularisation.

They are taken before any cut to a tile or a box, so that the cut cannot change the result.
"""

import numpy as np

from unswath.geometry.sphere import box_keys
from unswath.solve.interface import SceneStatistics

_BOX_FOOTPRINTS = 2.0
_SCANS_A_PASS = 128  # scans further apart than this are never compared
_ROUGHNESS_PER_SCATTER = 4.0  # gave the lowest error on the simulator's scenes
_MIN_ROUGHNESS_PER_NOISE = 20.0  # keeps a lone island in a calm sea from being smoothed away


def scene_statistics(
    vectors: np.ndarray,
    scan: np.ndarray,
    tb_k: np.ndarray,
    noise_k: np.ndarray,
    footprint_km: float,
    spacing_km: float,
) -> SceneStatistics:
    """Roughness from the scatter of close measurements, less their noise, and their density."""
    side_km = _BOX_FOOTPRINTS * footprint_km
    _, box = np.unique(box_keys(vectors, side_km), return_inverse=True)
    certainty = np.percentile(np.bincount(box, noise_k**-2.0), 95) * (spacing_km / side_km) ** 2

    batch = (scan - scan.min()) // _SCANS_A_PASS
    return SceneStatistics(roughness_k2(batch * box.size + box, tb_k, noise_k), float(certainty))


def roughness_k2(box: np.ndarray, tb_k: np.ndarray, noise_k: np.ndarray) -> float:
    """From the scatter among the measurements that share a box two footprints wide."""
    _, group, count = np.unique(box, return_inverse=True, return_counts=True)
    deviation_k = tb_k - (np.bincount(group, tb_k) / count)[group]
    scatter_k2 = np.sum(deviation_k**2) / max(tb_k.size - count.size, 1)
    noise_k2 = np.mean(noise_k**2, dtype="f8")
    least_k2 = _MIN_ROUGHNESS_PER_NOISE * noise_k2
    return float(max(_ROUGHNESS_PER_SCATTER * (scatter_k2 - noise_k2), least_k2))
