"""The weighted mean of the passes over one block, kept up as each pass arrives."""

from typing import NamedTuple

import numpy as np

from unswath.geometry.region import Window
from unswath.geometry.regrid import OVERLAP, SHARE
from unswath.product.building.pass_image import FADE, LEVEL, TB, VARIANCE, PassImage
from unswath.solve.interface import Quality

_WEIGHT, _WEIGHT_SQUARED, _SPREAD = "weight", "weight squared", "spread"

# Passes miss the same fine detail, so only this share of their error's variance averages out.
_INDEPENDENT_SHARE = 0.15
_LEVEL_SHARE = 0.085  # of the error's variance, that is broad enough to show in the level


class PassMean(NamedTuple):
    """Like a `PassImage` over a whole block. `OVERLAP` is summed, and 0 where none observed."""

    layers: dict[str, np.ndarray]
    flags: np.ndarray


def add_pass(block: Window, mean: PassMean | None, image: PassImage | None) -> PassMean | None:
    """A new mean. The old one is left as it was, since a lost task may need it again."""
    if image is None:
        return mean
    means = {name: v for name, v in image.layers.items() if name not in (SHARE, OVERLAP, FADE)}
    if mean is None:
        counts = {name: len(each) for name, each in means.items()}
        counts |= {OVERLAP: 1, _WEIGHT: 1}
        counts |= {_WEIGHT_SQUARED: 1, _SPREAD: counts[LEVEL]} if LEVEL in counts else {}
        layers = {name: np.zeros((count, *block.shape), "f4") for name, count in counts.items()}
        mean = PassMean(layers, np.zeros((len(image.flags), *block.shape), "i1"))
    else:
        mean = PassMean(
            {name: each.copy() for name, each in mean.layers.items()}, mean.flags.copy()
        )

    here, observed = (..., *image.window.within(block)), image.observed
    old = {name: each[here] for name, each in mean.layers.items()}
    weight = image.layers[SHARE] * image.layers.get(FADE, 1) * observed
    old[OVERLAP] += image.layers[OVERLAP] * observed
    old[_WEIGHT] += weight
    say = weight / np.maximum(old[_WEIGHT], 1e-20)
    if LEVEL in means:
        old[_WEIGHT_SQUARED] += weight**2
        # At a pass's border its level is the mean of one side alone, so the images must differ too.
        old[_SPREAD] += say * np.minimum(*((means[name] - old[name]) ** 2 for name in (LEVEL, TB)))
        old[_SPREAD] *= 1 - say
    for name, values in means.items():
        change = values - old[name]
        if np.isnan(change).any():  # a time or an angle that only some passes give
            np.copyto(old[name], values, where=np.isnan(old[name]) & observed | (say == 1))
            change = np.nan_to_num(values - old[name])
        old[name] += say * change
    mean.flags[here] |= image.flags * observed
    return mean


def with_disagreement(mean: PassMean, noise_k: np.ndarray) -> PassMean:
    """The mean's own variance, and a flag where the passes differ by more than their noise."""
    layers = mean.layers
    if LEVEL not in layers:
        return mean
    per_count = layers[_WEIGHT_SQUARED] / np.maximum(layers[_WEIGHT] ** 2, 1e-20)
    variance_k2 = layers[VARIANCE] * (1 - _INDEPENDENT_SHARE * (1 - per_count))
    # The passes sample a changing scene, so their mean misses its mean by less as they add up.
    variance_k2 += layers[_SPREAD] * np.minimum(2 * per_count, 1)
    changed = layers[_SPREAD] > noise_k[:, None, None] ** 2 + _LEVEL_SHARE * layers[VARIANCE]
    flags = mean.flags | changed * np.int8(Quality.PASSES_DISAGREE)
    return PassMean(layers | {VARIANCE: variance_k2}, flags)
