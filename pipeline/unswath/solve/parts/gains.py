"""How much of each guide's detail a channel holds: a ridge regression in two windows.

The fine structure of the measurements is regressed on that of the guides: in a wide window, and
then in a near one with that as its prior. The gains shrink with the share R2 that they explain.
"""

from typing import NamedTuple

import numpy as np

from unswath.solve.interface import Measurements
from unswath.solve.parts.coarse_mesh import CoarseMesh
from unswath.solve.parts.guides import NEAR_CELLS, WIDE_CELLS, GuideImages
from unswath.solve.parts.weighting import MODEL_ERROR_K

# A window's worth in independent measurements, times the variance of a gain about its prior
_NEAR_FREEDOM, _WIDE_FREEDOM = 0.2, 25.0
_FINE_NOISE = 0.2  # the share of the noise's variance that is fine structure
_TRUST_POWER = 0.2
_CHANCE_R2 = 0.03, 0.15
_COAST_R2 = 0.5, 0.85  # a shoreline that explains only half does harm


class Gains(NamedTuple):
    """On the nodes, which are the last axis.

    Attributes:
        gains: For each guide that is shown.
        explained: R2 of all the guides together.
        unconfirmed: For each guide from the map, from 0 where its shores stand out of all else in
            the measurements, to 1 where they are lost in it.
        contradicted: Where a shore would stand out of the noise, and the measurements lack it.
    """

    gains: np.ndarray
    explained: np.ndarray
    unconfirmed: np.ndarray
    contradicted: np.ndarray


class _Moments(NamedTuple):
    """Mean products in a window; z is measured, and g a guide. ``zz`` holds the noise too."""

    noise_k2: np.ndarray
    zz: np.ndarray
    gz: np.ndarray
    gg: np.ndarray

    def misfit_k2(self, gains: np.ndarray) -> np.ndarray:
        fitted = (gains * ((self.gg * gains).sum(axis=1) - 2 * self.gz)).sum(axis=0)
        return np.maximum(self.zz + fitted, self.noise_k2)

    def r2(self, gains: np.ndarray) -> np.ndarray:
        return np.maximum(1 - self.misfit_k2(gains) / self.zz, 0)

    def ridge(self, prior: np.ndarray, freedom: float) -> np.ndarray:
        """Twice: the first finds how much the guides leave unexplained."""
        gains, pull = prior, self.gz - (self.gg * prior).sum(axis=1)
        for _ in range(2):
            ridge = np.eye(len(prior), dtype="f4")[..., None] * (self.misfit_k2(gains) / freedom)
            gains = prior + solve_small(self.gg + ridge, pull.copy())
        return gains


def fit_gains(fine_k: np.ndarray, measurements: Measurements, guides: GuideImages) -> Gains:
    """``fine_k`` is the measurements' `fine_structure`."""
    near, wide = _moments(guides.mesh, np.vstack([fine_k, guides.fine_k]), measurements.noise_k)
    broad, is_coast = wide.ridge(np.zeros_like(wide.gz), _WIDE_FREEDOM), guides.is_coast
    gains = near.ridge(broad, _NEAR_FREEDOM)
    # The near window is small enough for an unrelated guide to fit by chance. The wide one is not.
    is_related = np.interp(wide.r2(broad), _CHANCE_R2, (0, 1)).astype("f4")
    explained = near.r2(gains) * is_related
    gains *= is_related * explained**_TRUST_POWER
    if not measurements.is_narrow:
        # Ice and glaciers can follow a shore at a footprint's scale, and leave it below that. Only
        # a narrow footprint, its own or a guide's, shows that they do not; or a nearly perfect fit
        # of water that is colder than the land.
        gate = np.interp(explained, _COAST_R2, (0, 1)) * (gains[is_coast] > 0)
        gains[is_coast] *= np.maximum(gate, guides.checked)

    shores_k2, misfit_k2 = np.einsum("iin->in", near.gg)[is_coast], near.misfit_k2(gains)
    follows_k2 = (near.gz[is_coast] ** 2 / (shores_k2 + near.noise_k2)).sum(axis=0)
    is_plain = _FINE_NOISE * shores_k2.sum(axis=0) > near.noise_k2
    is_absent = follows_k2 < _COAST_R2[0] * near.zz
    return Gains(gains, explained, misfit_k2 / (misfit_k2 + shores_k2), is_plain & is_absent)


def _moments(
    mesh: CoarseMesh, fine_k: np.ndarray, noise_k: np.ndarray
) -> tuple[_Moments, _Moments]:
    rows, cols = np.triu_indices(len(fine_k))
    pair = np.zeros((len(fine_k), len(fine_k)), "i8")
    pair[rows, cols] = pair[cols, rows] = 2 + np.arange(rows.size)
    noise_k2 = noise_k**2 + np.float32(MODEL_ERROR_K**2)
    sums = mesh.gather(np.vstack([np.ones_like(noise_k2), noise_k2, fine_k[rows] * fine_k[cols]]))

    def moments(weighted: np.ndarray, sigma_cells: float) -> _Moments:
        means = mesh.blur(weighted, sigma_cells)
        means /= means[0] + 1e-9
        least_k2 = _FINE_NOISE * np.maximum(means[1], MODEL_ERROR_K**2)  # calm is no evidence
        return _Moments(least_k2, means[2] + least_k2, means[pair[0, 1:]], means[pair[1:, 1:]])

    # Busy places count for less, or one ice edge would set every nearby cloud's gain.
    near, say = moments(sums, NEAR_CELLS), np.zeros(mesh.used.shape, "f4")
    say[mesh.used] = 1 / (near.zz + near.noise_k2 / _FINE_NOISE)
    return near, moments(sums * say, WIDE_CELLS)


def solve_small(system: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Tiny positive systems along the last axis, in place. LAPACK's calls would cost more."""
    for i in range(len(sides)):
        factors = system[:, i] / system[i, i]
        row, side = system[i] / system[i, i], sides[i] / system[i, i]
        sides -= factors * sides[i]
        system -= factors[:, None] * system[i]
        system[i], sides[i] = row, side
    return sides
