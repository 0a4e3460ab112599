"""How much of each guide's detail a channel holds: a ridge regression in two windows.

The fine structure of the measurements is regressed on that of the guides: in a wide window, and
then in a near one with that as its prior. The gains shrink with the share R2 that they explain.

The priors are for guides in kelvin. So at each node a raster is first scaled to the contrast that
the measurements have around it, and to 0 if it explains no more than chance would.
"""

from typing import NamedTuple

import numpy as np

from unswath.solve.interface import Measurements
from unswath.solve.parts.coarse_mesh import STEP_CELLS, CoarseMesh
from unswath.solve.parts.guides import FAINT_K, NEAR_CELLS, WIDE_CELLS, GuideImages
from unswath.solve.parts.weighting import MODEL_ERROR_K

# A window's worth in independent measurements, times the variance of a gain about its prior
_NEAR_FREEDOM, _WIDE_FREEDOM = 0.2, 25.0
_FINE_NOISE = 0.2  # the share of the noise's variance that is fine structure
_TRUST_POWER = 0.2
_CHANCE_R2 = 0.03, 0.15
_RASTER_R2 = 0.1, 0.3  # of what the other guides leave; a raster may well be unrelated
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

    def scaled(self, factors: np.ndarray) -> "_Moments":
        """With each guide multiplied by its factor."""
        return self._replace(gz=self.gz * factors, gg=self.gg * factors * factors[:, None])

    def ridge(self, prior: np.ndarray, freedom: float) -> np.ndarray:
        """Twice: the first finds how much the guides leave unexplained."""
        gains, pull = prior, self.gz - (self.gg * prior).sum(axis=1)
        for _ in range(2):
            ridge = np.eye(len(prior), dtype="f4")[..., None] * (self.misfit_k2(gains) / freedom)
            gains = prior + solve_small(self.gg + ridge, pull.copy())
        return gains


def fit_gains(
    fine_k: np.ndarray, mean_k: np.ndarray, measurements: Measurements, guides: GuideImages
) -> Gains:
    """``fine_k`` and ``mean_k`` are the measurements' `fine_structure`."""
    near, wide = _moments(guides.mesh, np.vstack([fine_k, guides.fine_k]), measurements.noise_k)
    factors = np.ones_like(wide.gz)
    if guides.is_raster.any():
        factors = _raster_factors(mean_k, wide, guides)
        near, wide = near.scaled(factors), wide.scaled(factors)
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
    unconfirmed = misfit_k2 / (misfit_k2 + shores_k2)
    return Gains(gains * factors, explained, unconfirmed, is_plain & is_absent)


def _raster_factors(mean_k: np.ndarray, wide: _Moments, guides: GuideImages) -> np.ndarray:
    """From each guide's unit to kelvin: 1 for all but the rasters."""

    def misfit_k2(factors: np.ndarray) -> np.ndarray:
        scaled = wide.scaled(factors)
        return scaled.misfit_k2(scaled.ridge(np.zeros_like(factors), _WIDE_FREEDOM))

    mesh, others = guides.mesh, np.ones_like(wide.gz) * ~guides.is_raster[:, None]
    factors, without_k2 = others.copy(), misfit_k2(others)
    for number in np.flatnonzero(guides.is_raster):
        covered = guides.covered[guides.shown[number]]
        [broad_k] = mesh.to_cells(mesh.local_means(mean_k[None], covered, WIDE_CELLS + STEP_CELLS))
        details = np.stack([mean_k - broad_k, guides.detail_k[number]])
        measured_k2, own = mesh.local_means(details**2, covered, WIDE_CELLS)
        trial = others.copy()
        trial[number] = np.sqrt(measured_k2 / (own + FAINT_K**2))
        added_r2 = 1 - misfit_k2(trial) / without_k2
        factors[number] = trial[number] * np.interp(added_r2, _RASTER_R2, (0, 1))
    return factors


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
