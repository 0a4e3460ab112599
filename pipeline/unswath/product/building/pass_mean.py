"""The weighted mean of the passes over one block, kept up as each pass arrives."""

from typing import NamedTuple

import numpy as np

from unswath.geometry.region import Window
from unswath.geometry.regrid import OVERLAP, SHARE
from unswath.product.building.pass_image import FADE, LEVEL, OWN, TB, VARIANCE, PassImage
from unswath.product.metadata.ancillary import FROM_GUIDES

_WEIGHT, _WEIGHT_SQUARED, _SPREAD = "weight", "weight squared", "spread"

_LEAST_OWN = 1e-3


class PassMean(NamedTuple):
    """Like a `PassImage` over a whole block. `OVERLAP` is summed, and 0 where none observed."""

    layers: dict[str, np.ndarray]
    flags: np.ndarray

    @property
    def spread_k2(self) -> np.ndarray | float:
        """The variance among the passes."""
        return self.layers[_SPREAD].astype("f4") if _SPREAD in self.layers else 0.0

    @property
    def per_count(self) -> np.ndarray | float:
        """One over the effective number of passes."""
        if _SPREAD not in self.layers:
            return 1.0
        return self.layers[_WEIGHT_SQUARED] / np.maximum(self.layers[_WEIGHT] ** 2, 1e-20)


def add_pass(
    block: Window,
    channels: list[int],
    in_place: bool,
    mean: PassMean | None,
    image: PassImage | None,
) -> PassMean | None:
    """With some of the image's channels. A task that may be run again must leave the old mean."""
    if image is None:
        return mean
    means = {
        name: each[channels] if name in (TB, VARIANCE, LEVEL, FROM_GUIDES) else each
        for name, each in image.layers.items()
        if name not in (SHARE, OVERLAP, FADE, OWN)
    }
    if LEVEL in means:  # less the image, it is small enough for half the precision and memory
        means[LEVEL] -= means[TB]
    if mean is None:
        counts = {name: len(each) for name, each in means.items()}
        counts |= {OVERLAP: 1, _WEIGHT: 1}
        counts |= {_WEIGHT_SQUARED: 1, _SPREAD: counts[LEVEL]} if LEVEL in counts else {}
        layers = {
            name: np.zeros((count, *block.shape), "f2" if name in (LEVEL, _SPREAD) else "f4")
            for name, count in counts.items()
        }
        mean = PassMean(layers, np.zeros((len(channels), *block.shape), "i1"))
    elif not in_place:
        mean = PassMean(
            {name: each.copy() for name, each in mean.layers.items()}, mean.flags.copy()
        )

    here, own = (..., *image.window.within(block)), image.layers.get(OWN, np.ones(1, "f4"))
    observed = image.observed & (own[0] > _LEAST_OWN)
    old = {name: each[here] for name, each in mean.layers.items()}
    weight = image.layers[SHARE] * image.layers.get(FADE, 1) * own * observed
    old[OVERLAP] += image.layers[OVERLAP] * own * observed
    old[_WEIGHT] += weight
    say = weight / np.maximum(old[_WEIGHT], 1e-20)
    if LEVEL in means:
        old[_WEIGHT_SQUARED] += weight**2
        # At a pass's border its level is the mean of one side alone, so the images must differ too.
        apart_k = means[TB] - old[TB]
        apart_k2 = np.minimum(apart_k**2, (apart_k + means[LEVEL] - old[LEVEL]) ** 2)
        old[_SPREAD][...] = (old[_SPREAD] + say * apart_k2) * (1 - say)
    for name, values in means.items():
        change = values - old[name]
        if np.isnan(change).any():  # a time or an angle that only some passes give
            np.copyto(old[name], values, where=np.isnan(old[name]) & observed | (say == 1))
            change = np.nan_to_num(values - old[name])
        old[name] += say * change
    mean.flags[here] |= image.flags[channels] * observed
    return mean
