"""One pass on one block of the grid: its tiles' patches joined, and its guides' finest detail."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.geometry.blocks import BLOCK_CELLS
from unswath.geometry.grids import Grid
from unswath.geometry.region import Window, enclosing
from unswath.geometry.regrid import SHARE, Patch
from unswath.product.building.land import water_in_cells
from unswath.product.metadata.ancillary import FROM_GUIDES

# Layers with an image for each channel. The level is the image without its fine detail.
TB, VARIANCE, LEVEL = "tb", "variance", "level"
FADE = "fade"  # from 1 inside a pass, to nearly 0 at its border
# Each guide as the lattice held it, and for each channel in turn, the gain of each guide
GUIDES, GAINS = "guides", "gains"

_MIN_OBSERVED_SHARE = 0.3
_WHOLE_SHARE = 0.999
_SHORE_SHARE = 0.002  # a cell with less water, or less land, has no shore worth drawing


class PassImage(NamedTuple):
    """Stacks of cell means over ``window``, by the names of a patch's layers; 0 if unobserved."""

    window: Window
    layers: dict[str, np.ndarray]
    flags: np.ndarray

    @property
    def observed(self) -> np.ndarray:
        return self.layers[SHARE][0] >= _MIN_OBSERVED_SHARE


def join_patches(block: Window, patches: Sequence[Patch | None]) -> PassImage | None:
    """None if none of them touches the block."""
    parts = [
        (Window(top, left, top + BLOCK_CELLS, left + BLOCK_CELLS), patch, number)
        for patch in patches
        if patch is not None
        for number, (top, left) in enumerate(patch.blocks.tolist())
        if block.top - BLOCK_CELLS < top < block.bottom
        and block.left - BLOCK_CELLS < left < block.right
    ]
    if not parts:
        return None
    corners = np.array([square for square, _, _ in parts]).reshape(-1, 2, 2) - [[0], [1]]
    window, first = enclosing(*corners.reshape(-1, 2).T).overlap(block), parts[0][1]
    sums = np.zeros((first.sums.shape[1], *window.shape), "f4")
    flags = np.zeros((first.flags.shape[1], *window.shape), "i1")
    for square, patch, number in parts:
        part = square.overlap(window)
        here, there = part.within(window), part.within(square)
        sums[:, *here] += patch.sums[number, :, *there]
        flags[:, *here] |= patch.flags[number, :, *there]
    sums[1:] /= np.maximum(sums[0], 1e-6)
    return PassImage(window, {name: sums[place] for name, place in first.names.items()}, flags)


def as_guide(image: PassImage | None) -> PassImage | None:
    """A copy of the few layers that `add_guide_detail` reads, so that the others can be freed."""
    if image is None:
        return None
    return image._replace(layers={name: image.layers[name].copy() for name in (TB, SHARE)})


def add_guide_detail(
    image: PassImage, grid: Grid, has_coast: bool, finer: Sequence[tuple[PassImage | None, int]]
) -> None:
    """Add what each guide shows on the grid but could not on the lattice, times its gain.

    ``finer`` holds each guiding channel's pass, and its place among the channels there.
    """
    window, layers = image.window, image.layers
    coarse, gains = layers.pop(GUIDES), layers.pop(GAINS)
    gains = gains.reshape(-1, *coarse.shape)
    whole = layers[SHARE][0] > _WHOLE_SHARE
    added_k = np.zeros_like(layers[TB])
    if has_coast:
        is_shore = np.abs(coarse[:2] - np.rint(coarse[:2])) > _SHORE_SHARE
        row, col = np.nonzero(whole & (is_shore & gains[:, :2].any(axis=0)).any(axis=0))
        if row.size:
            water = water_in_cells(grid, row + window.top, col + window.left)
            detail = np.nan_to_num(water - coarse[:2, row, col])
            added_k[:, row, col] = (gains[:, :2, row, col] * detail).sum(axis=1)
    for number, (guide, channel) in enumerate(finer, 2 * has_coast):
        if guide is not None and (part := window.overlap(guide.window)).cells:
            here, there = part.within(window), part.within(guide.window)
            detail_k = guide.layers[TB][channel, *there] - coarse[number, *here]
            detail_k *= whole[here] & (guide.layers[SHARE][0, *there] > _WHOLE_SHARE)
            added_k[:, *here] += gains[:, number, *here] * detail_k
    layers[TB] += added_k
    layers[FROM_GUIDES] += added_k
