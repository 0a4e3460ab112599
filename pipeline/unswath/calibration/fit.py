"""Gauss-Newton steps on the pointing and the widths, and what of the result can be trusted."""

from typing import NamedTuple

import numpy as np

from unswath.calibration.crossings import Crossings
from unswath.calibration.model import TERMS, Prediction, find_whitener, predict
from unswath.geometry.lattice import FWHM_PER_SIGMA

_SETTLED = 0.003  # of a footprint, or of a width
_LONGEST_STEP = 0.25
_PRIOR = np.array([0.3, 0.3, 0.25, 0.25])  # how far a table may be out, in the same units
_LEAST_MISFIT_K = 0.3
_LEAST_CONTRAST_K = 8.0
_CLEAR_RATIO = 2.2  # of what the coast explains to what nothing does
_LEAST_CLEAR, _LEAST_CLEAR_SHARE = 5, 0.1
_HALF_SAY_RATIO = 3.0


class Fit(NamedTuple):
    """The parameters of `model`, their standard errors, and the patches that show a clear coast."""

    parameters: np.ndarray
    errors: np.ndarray
    clear: np.ndarray
    footprint_km: float
    prediction: Prediction

    @property
    def sees_coasts(self) -> bool:
        """A few patches of any scene follow a coast by chance, and they can agree by chance."""
        return self.clear.sum() >= max(_LEAST_CLEAR, _LEAST_CLEAR_SHARE * self.clear.size)


def fit_crossings(crossings: Crossings, free: np.ndarray, most_steps: int) -> Fit:
    """Only the parameters that are ``free`` move from zero."""
    footprint_km = FWHM_PER_SIGMA * float(np.median(np.sqrt(crossings.sigma_km.prod(axis=-1))))
    unit = np.array([max(footprint_km, 15.0)] * 2 + [1, 1])
    prior = np.diag((unit * _PRIOR) ** -2.0)
    parameters, weight = np.zeros(4), None
    whitener = find_whitener(crossings)
    for _ in range(most_steps):
        prediction = predict(crossings, whitener, parameters, weight)
        weight = prediction.weight
        curvature, pull, clarity = _by_patch(prediction)
        curvature, pull = curvature * np.outer(free, free), pull * free
        inverse = np.linalg.inv(curvature.sum(axis=0) + prior)
        step = inverse @ (pull.sum(axis=0) - prior @ parameters)
        size = np.abs(step / unit).max()
        parameters = parameters + step * min(1, _LONGEST_STEP / max(size, 1e-9))
        if size < _SETTLED:
            break
    # The jackknife: how far the result moves when each patch is left out.
    without = curvature.sum(axis=0) - curvature + prior
    moves = np.linalg.solve(without, (pull - curvature @ step)[..., None])[..., 0]
    unknown = np.diag(inverse @ prior @ inverse) * free
    errors = np.sqrt((moves**2).sum(axis=0) + unknown)
    return Fit(parameters, errors, clarity.max(axis=1) > _CLEAR_RATIO, footprint_km, prediction)


def _by_patch(prediction: Prediction) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each patch's curvature and pull on the parameters, and each polarisation's clarity."""
    surprise_k, weight, change_k, coast_k, contrast_k, *_ = prediction
    count = weight.sum(axis=2)
    misfit_k2 = (weight * surprise_k**2).sum(axis=2) / np.maximum(count - TERMS, 1)
    misfit_k2 += _LEAST_MISFIT_K**2
    is_coast = (np.abs(contrast_k) > _LEAST_CONTRAST_K) & (count > TERMS + 3)
    clarity = is_coast * coast_k / np.sqrt(misfit_k2)
    # Neighbours share their errors, so a patch is worth some ten measurements however full it is.
    say = clarity**4 / (clarity**4 + _HALF_SAY_RATIO**4) * 10 / np.maximum(count, 10) / misfit_k2
    weighted = (change_k * (weight * say[..., None])[..., None]).swapaxes(2, 3)
    curvature = (weighted @ change_k).sum(axis=1)
    return curvature, (weighted @ surprise_k[..., None]).sum(axis=1)[..., 0], clarity
