"""Two figures from the whole input that set the linear method's regularisation.

They are taken before any cut to a tile or a box, so that the cut cannot change the result.
"""

import numpy as np

from unswath.geometry.sphere import box_keys
from unswath.solve.interface import Survey

_BOX_FOOTPRINTS = 2.0
_SCANS_A_PASS = 128  # scans further apart than this are never compared
_ROUGHNESS_PER_SCATTER = 5.0  # gave the lowest error on the simulator's scenes
_MIN_ROUGHNESS_PER_NOISE = 2.0


def survey(
    vectors: np.ndarray,
    scan: np.ndarray,
    tb_k: np.ndarray,
    noise_k: np.ndarray,
    footprint_km: float,
    spacing_km: float,
) -> Survey:
    """Roughness from the scatter of close measurements, less their noise, and their density."""
    side_km = _BOX_FOOTPRINTS * footprint_km
    _, box = np.unique(box_keys(vectors, side_km), return_inverse=True)
    certainty = np.percentile(np.bincount(box, noise_k**-2.0), 95) * (spacing_km / side_km) ** 2

    batch = (scan - scan.min()) // _SCANS_A_PASS
    _, group, count = np.unique(batch * box.size + box, return_inverse=True, return_counts=True)
    deviation_k = tb_k - (np.bincount(group, tb_k) / count)[group]
    scatter_k2 = np.sum(deviation_k**2) / max(tb_k.size - count.size, 1)
    noise_k2 = float(np.mean(noise_k**2, dtype="f8"))
    roughness_k2 = _ROUGHNESS_PER_SCATTER * (scatter_k2 - noise_k2)
    return Survey(float(max(roughness_k2, _MIN_ROUGHNESS_PER_NOISE * noise_k2)), float(certainty))
