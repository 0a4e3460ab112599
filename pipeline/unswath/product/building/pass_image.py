"""One pass on one block of the grid: its tiles' patches joined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.geometry.blocks import BLOCK_CELLS
from unswath.geometry.region import Window, enclosing_windows
from unswath.geometry.regrid import SHARE, Patch

# Layers with an image for each channel. The level is the image without its fine detail.
TB, VARIANCE, LEVEL = "tb", "variance", "level"
FADE = "fade"  # from 1 inside a pass, to nearly 0 at its border
OWN = "own"  # the share of the measurements that are not in the pass's margin
# Each guide as the lattice held it, and for each channel in turn, the gain of each guide
GUIDES, GAINS = "guides", "gains"

_MIN_OBSERVED_SHARE = 0.3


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
    window = enclosing_windows([square for square, _, _ in parts]).overlap(block)
    first = parts[0][1]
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
    """A copy of the few layers that a guide needs, so that the others can be freed."""
    if image is None:
        return None
    return image._replace(layers={name: image.layers[name].copy() for name in (TB, SHARE)})
