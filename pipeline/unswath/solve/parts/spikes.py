"""Single measurements that no scene could have produced, such as radio interference.

Anything real, however small, is seen through the whole footprint, so it shows in the overlapping
measurements too. A suspect is predicted from its neighbours under a prior so wide that it allows
any island. It is a spike if it misses by far more than they do once it is left out.
"""

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.aperture.overlaps import gram, nearest

_SUSPECT_SIGMAS = 4.0
_SPIKE_SIGMAS = 7.0
_NEIGHBOURS, _CLOSEST = 24, 9
_RADIUS_FOOTPRINTS = 2.5
_DETAIL_K = 15.0  # the prior's spread among measurements, from detail finer than a footprint
_LEVEL_K = 100.0


def find_spikes(
    matrix: ApertureMatrix, tb_k: np.ndarray, noise_k: np.ndarray, residual_k: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the spikes, and by how much each exceeds its neighbours' prediction."""
    suspects = np.flatnonzero(np.abs(residual_k) > _SUSPECT_SIGMAS * noise_k)
    if suspects.size == 0:
        return suspects, np.zeros(0)
    ellipses = matrix.ellipses
    radius = _RADIUS_FOOTPRINTS * ellipses.width[suspects].max()
    # A spike has the largest residual among its closest neighbours. A short look rules most out.
    close = nearest(ellipses, ellipses.row[suspects], ellipses.col[suspects], _CLOSEST, radius / 4)
    suspects = suspects[(np.abs(residual_k[close]) * (close >= 0)).argmax(axis=1) == 0]
    group = nearest(ellipses, ellipses.row[suspects], ellipses.col[suspects], _NEIGHBOURS, radius)
    size = np.abs(residual_k[group]) * (group >= 0)
    worst = (size[:, :_CLOSEST].argmax(axis=1) == 0) & ((group >= 0).sum(axis=1) >= 8)
    group = group[worst]
    present = group >= 0

    covariance = gram(ellipses, group)
    covariance *= _DETAIL_K**2 / covariance[:, :1, :1]
    covariance += _LEVEL_K**2 * (present[:, None] & present[:, :, None])
    diagonal = np.arange(_NEIGHBOURS)
    covariance[:, diagonal, diagonal] += noise_k[group] ** 2
    precision = np.linalg.inv(covariance)
    values = (tb_k[group] - tb_k[group[:, 1:2]]) * present
    pull = np.einsum("njk,nk->nj", precision, values)
    own = precision[:, diagonal, diagonal]
    excess_k = pull[:, 0] / own[:, 0]

    coupling = precision[:, 0, 1:]
    others = np.abs(pull[:, 1:] - coupling * excess_k[:, None])
    others /= np.sqrt(own[:, 1:] - coupling**2 / own[:, :1])
    # Three quarters of normal errors lie within 1.15 sigma.
    typical = np.sort(others, axis=1)[:, 3 * _NEIGHBOURS // 4 - 1] / 1.15
    is_spike = np.abs(excess_k) * np.sqrt(own[:, 0]) > _SPIKE_SIGMAS * np.maximum(typical, 1)
    return group[is_spike, 0], excess_k[is_spike]
