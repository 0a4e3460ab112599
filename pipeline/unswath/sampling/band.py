"""The space of band-limited signals on a periodic line or rectangle of cells.

A member is held as its values at 2M + 1 evenly spaced nodes an axis. Their Dirichlet kernels
are orthogonal and of one norm, so condition numbers do not depend on this choice.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from unswath.errors import UnswathError
from unswath.sampling.checks import finite, whole
from unswath.sampling.kernel import periodic_sinc

PerAxis = int | Sequence[int]


@dataclass(frozen=True)
class Axis:
    """The harmonics centre - limit ... centre + limit on a period of `cells` cells."""

    cells: int
    limit: int
    centre: int = 0

    @property
    def nodes(self) -> int:
        return 2 * self.limit + 1

    @property
    def node_cells(self) -> np.ndarray:
        return np.arange(self.nodes) * self.cells / self.nodes

    @property
    def harmonics(self) -> np.ndarray:
        return self.centre + np.arange(-self.limit, self.limit + 1)

    def waves(self, places_cells: np.ndarray) -> np.ndarray:
        """exp(2 pi i k n / N), places by harmonics."""
        return np.exp(2j * np.pi * (np.outer(places_cells, self.harmonics) / self.cells % 1))

    def interpolation(self, places_cells: np.ndarray) -> np.ndarray:
        """The matrix that takes node values to values at the places."""
        turns = (places_cells[:, None] - self.node_cells) / self.cells
        kernel = periodic_sinc(turns, self.nodes)
        return kernel * np.exp(2j * np.pi * self.centre * turns) if self.centre else kernel

    @cached_property
    def to_cells(self) -> np.ndarray:
        return self.interpolation(np.arange(self.cells))


def make_axes(shape: PerAxis, band_limit: PerAxis, band_centre: PerAxis = 0) -> tuple[Axis, ...]:
    sizes = _as_list(shape, 1)
    if len(sizes) not in (1, 2):
        raise UnswathError(f"shape must have one or two axes, not {len(sizes)}")
    limits, centres = _as_list(band_limit, len(sizes)), _as_list(band_centre, len(sizes))
    if not len(sizes) == len(limits) == len(centres):
        raise UnswathError(
            f"band_limit and band_centre take one integer, or one an axis of {shape}"
        )
    axes = tuple(
        Axis(whole("shape", size, 1), whole("band_limit", limit), whole("band_centre", mid, None))
        for size, limit, mid in zip(sizes, limits, centres, strict=True)
    )
    for axis in axes:
        if axis.nodes > axis.cells:
            raise UnswathError(
                f"band limit {axis.limit} is too high for a period of {axis.cells} cells: "
                f"the most is {(axis.cells - 1) // 2}"
            )
    return axes


def _as_list(value: PerAxis, repeat: int) -> list:
    return np.ravel(value).tolist() if np.ndim(value) else [value] * repeat


def count_unknowns(axes: Sequence[Axis]) -> int:
    return math.prod(axis.nodes for axis in axes)


def along_axes(array: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Apply the matrices' Kronecker product to the trailing axes, without forming it."""
    array = array @ matrices[-1].T
    return matrices[0] @ array if len(matrices) == 2 else array


def low_pass(signal: ArrayLike, band_limit: PerAxis) -> np.ndarray:
    """The nearest band-limited signal: the DFT with every harmonic |k| > M set to zero.

    Args:
        signal: One period, of shape (N,) or (N1, N2); the result has its shape and units.
        band_limit: M in cycles per period, for both axes or for each.

    >>> low_pass([3, 1, 3, 1], band_limit=1).round(12)
    array([2., 2., 2., 2.])
    """
    values = finite("signal", signal, allow_complex=True)
    spectrum = np.fft.fftn(values) if values.size else values
    for index, axis in enumerate(make_axes(values.shape, band_limit)):
        spectrum.swapaxes(0, index)[axis.limit + 1 : axis.cells - axis.limit] = 0
    smooth = np.fft.ifftn(spectrum)
    return smooth if np.iscomplexobj(values) else smooth.real
