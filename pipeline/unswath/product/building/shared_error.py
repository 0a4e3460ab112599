"""How much of each channel's error the product's other channels share, and with which sign.

    e_c = sigma_c (r_c z + sqrt(1 - r_c^2) n_c)     z is shared, and n_c is the channel's own

The error is mostly detail too fine to resolve, and it varies between the channels as the resolved
detail beside it does. So r is fitted to the local correlations of the images' slopes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.geometry.region import Window
from unswath.product.metadata.ancillary import CORRELATION
from unswath.product.metadata.variables import variable_name

_SQUARE_CELLS = 2, 8  # the least, and the most: two squares must fit in the smallest block
_ROUNDS = 8
_MOST, _STEP = 0.995, 2.0**-8
_FLAT_K2 = 1e-4


class ChannelBlock(NamedTuple):
    """``not_noise`` is the share of the error's standard deviation that is not the noise's."""

    window: Window
    tb_k: np.ndarray
    not_noise: np.ndarray


def channel_blocks(
    block: Window, labels: Sequence[str | None], noise_k: np.ndarray, stored: dict[str, np.ndarray]
) -> dict[str | None, ChannelBlock]:
    """The little that is needed of a block's stored images, so that the rest can be freed."""
    blocks = {}
    for label, nedt_k in zip(labels, noise_k, strict=True) if stored else ():
        tb_k, sigma_k, samples = (
            stored[variable_name(name, label)] for name in ("tb", "tb_uncertainty", "num_samples")
        )
        noise_share = nedt_k**2 / np.maximum(samples, 1) / sigma_k**2
        blocks[label] = ChannelBlock(block, tb_k, np.sqrt(np.maximum(1 - noise_share, 0)))
    return blocks


def square_cells(footprint_cells: float) -> int:
    """The side of the squares that each get one fit."""
    return int(np.clip(round(footprint_cells / 2), *_SQUARE_CELLS))


def _surroundings(block: Window, side: int) -> Window:
    """The cells that a block's result depends on: the squares over it, and one more all round."""
    top, left = (edge // side - 1 for edge in block[:2])
    bottom, right = (-(-edge // side) + 1 for edge in block[2:])
    return Window(*(edge * side for edge in (top, left, bottom, right)))


def render_correlations(
    block: Window, side: int, around: Sequence[dict[str | None, ChannelBlock]]
) -> dict[str, np.ndarray]:
    """``around`` holds the block itself, and its neighbours."""
    own = {label: each for near in around for label, each in near.items() if each.window == block}
    if not own:
        return {}
    wide, labels = _surroundings(block, side), sorted(own, key=str)
    images_k = np.full((len(labels), *wide.shape), np.nan, "f4")
    for near in around:
        for label in near.keys() & own.keys():
            part = near[label].window.overlap(wide)
            values_k = near[label].tb_k[part.within(near[label].window)]
            images_k[labels.index(label), *part.within(wide)] = values_k
    squares = fit_shared(slope_correlations(images_k, side))
    cells = squares.repeat(side, 1).repeat(side, 2)[:, *block.within(wide)]
    return {
        variable_name(CORRELATION, label): np.rint(each * own[label].not_noise / _STEP) * _STEP
        for label, each in zip(labels, cells, strict=True)
    }


def slope_correlations(images_k: np.ndarray, side: int) -> np.ndarray:
    """For each square, between each two images: shape (rows, cols, images, images).

    It is taken over the square and its eight neighbours, which count for less.
    """
    count, rows, cols = len(images_k), *(n // side for n in images_k.shape[1:])
    squares = images_k.reshape(count, rows, side, cols, side).transpose(1, 3, 0, 2, 4)
    slopes = [np.diff(squares, axis=axis).reshape(rows, cols, count, -1) for axis in (3, 4)]
    slopes_k = np.nan_to_num(np.concatenate(slopes, axis=-1), copy=False)
    products = slopes_k @ slopes_k.swapaxes(2, 3)
    for axis in (0, 1):
        products = 2 * products + np.roll(products, 1, axis) + np.roll(products, -1, axis)
    sizes_k = np.sqrt(np.einsum("rcii->rci", products) + _FLAT_K2)
    return products / sizes_k[..., None] / sizes_k[..., None, :]


def fit_shared(correlations: np.ndarray) -> np.ndarray:
    """The r for which r_c r_d best gives each correlation off the diagonal, as (images, ...).

    Each r in turn takes its least-squares value. Only their products count, so their sum is made
    positive.
    """
    wanted = np.moveaxis(correlations, (-2, -1), (0, 1)).copy()
    best = np.square(wanted).sum(axis=1).argmax(axis=0)
    shared = np.take_along_axis(wanted, best[None, None], axis=0)[0]
    shared = np.sign(shared) * np.sqrt(np.abs(shared))
    for _ in range(_ROUNDS):
        for number, row in enumerate(wanted):
            shared[number] = 0
            pull, weight = (row * shared).sum(axis=0), np.square(shared).sum(axis=0)
            shared[number] = (pull / (weight + 1e-6)).clip(-_MOST, _MOST)
    return np.where(shared.sum(axis=0) < 0, -shared, shared)
