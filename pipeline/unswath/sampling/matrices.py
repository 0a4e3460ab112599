"""Sampling matrices: a row for each measurement, a column for each node of the band."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from unswath.sampling.band import Axis, along_axes, count_unknowns
from unswath.sampling.checks import chunks


def point_matrix(axes: Sequence[Axis], places_cells: np.ndarray) -> np.ndarray:
    """Ideal samples at places of shape (measurements, axes)."""
    rows = _outer([axis.interpolation(x) for axis, x in zip(axes, places_cells.T, strict=True)])
    return rows.reshape(len(rows), -1)


def filtered_matrix(
    axes: Sequence[Axis], places_cells: np.ndarray, aperture: np.ndarray
) -> np.ndarray:
    """Samples of the signal convolved with one centred aperture, or with one for each place."""
    # Convolution is a product of spectra, which also serves places between cells.
    taps = [np.arange(size) - size // 2 for size in aperture.shape[-len(axes) :]]
    spectra = along_axes(aperture, [a.waves(-tap).T for a, tap in zip(axes, taps, strict=True)])
    waves = _outer([axis.waves(x) for axis, x in zip(axes, places_cells.T, strict=True)])
    to_nodes = [axis.waves(-axis.node_cells) / axis.nodes for axis in axes]
    rows = along_axes(spectra * waves, to_nodes).reshape(len(places_cells), -1)
    is_complex = np.iscomplexobj(aperture) or any(axis.centre for axis in axes)
    return rows if is_complex else rows.real.copy()


def weighted_matrix(axes: Sequence[Axis], weights: sparse.csr_array) -> np.ndarray:
    """Weighted sums of cells, from weights of shape (measurements, cells)."""
    last = axes[-1].to_cells
    if len(axes) == 1:
        return weights @ last
    first = axes[0].to_cells
    blocks = []
    for part in chunks(weights.shape[0], axes[0].cells * axes[1].nodes):
        lines = weights[part].reshape((-1, axes[1].cells)).tocsr() @ last
        block = first.T @ lines.reshape(-1, axes[0].cells, axes[1].nodes)
        blocks.append(block.reshape(-1, count_unknowns(axes)))
    return np.concatenate(blocks)


def _outer(factors: list[np.ndarray]) -> np.ndarray:
    return factors[0][:, :, None] * factors[1][:, None, :] if len(factors) == 2 else factors[0]
