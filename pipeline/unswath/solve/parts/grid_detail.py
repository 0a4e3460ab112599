"""The last of a guided solve: what a guide shows on the grid, but could not on the lattice.

x += sum(a (g on the grid - g as the lattice held it)),   with the solve's own gains a
"""

from collections.abc import Sequence

import numpy as np

from unswath.solve.interface import Solution
from unswath.solve.parts.guides import COAST_K, GuideImages


def gains_and_guides(
    guides: GuideImages, solutions: Sequence[Solution], has_coast: bool
) -> tuple[np.ndarray, np.ndarray]:
    """To take to the grid: every solution's gains in turn, and the guides in their own units."""
    units = np.ones((len(guides.whole_k), 1, 1), "f4")
    units[: 2 * has_coast] = COAST_K  # the shares of sea and of lake
    gains = [each.gains * (units * guides.covered) for each in solutions]
    return np.concatenate(gains), guides.whole_k / units


def grid_detail_k(gains: np.ndarray, held: np.ndarray, on_grid: np.ndarray) -> np.ndarray:
    """For each solution. ``on_grid`` is NaN where a guide is unknown, or has nothing to add."""
    detail = on_grid - held
    detail[np.isnan(detail)] = 0
    return np.einsum("sgrc,grc->src", gains.reshape(-1, *held.shape), detail)
