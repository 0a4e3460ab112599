"""A block's variables as they are stored, for channels that share their positions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.geometry.region import Region, Window
from unswath.geometry.regrid import OVERLAP
from unswath.product.building.buckets import Buckets
from unswath.product.building.pass_image import TB, VARIANCE
from unswath.product.building.pass_mean import PassMean
from unswath.product.metadata.ancillary import TIME
from unswath.product.metadata.variables import EPOCH, variable_name
from unswath.product.uncertainty import of_product_k
from unswath.solve.interface import PHYSICAL_RANGE_K, Quality

_BASELINE = "tb_bucket", "tb_bucket_std", "tb_bucket_count"
_SPARSE_OVERLAP = 0.5  # less than that of one footprint at its half-power edge
_STEP_K = 2.0**-10  # rounding to a power of two leaves zero bits, which compress


class Rendering(NamedTuple):
    """What is the same for every block.

    Attributes:
        labels: Each channel's label for `variable_name`.
        ancillary: The names of the other variables that each has.
        noise_k: Each channel's typical noise.
        footprint_km: See `detail_footprint_km`.
    """

    region: Region
    labels: Sequence[str | None]
    ancillary: Sequence[str]
    has_error: bool
    noise_k: np.ndarray
    footprint_km: float
    epoch: np.datetime64 | None

    def variables(self, baseline: bool, image: bool) -> tuple[str, ...]:
        """The names of the baseline's variables, or of the image's, or of both."""
        own = "tb", "num_samples", "quality_flag", *["tb_uncertainty"] * self.has_error
        names = _BASELINE * baseline + (*own, *self.ancillary) * image
        return tuple(variable_name(name, label) for label in self.labels for name in names)


def render_image(
    rendering: Rendering, block: Window, mean: PassMean | None, sides_km: np.ndarray | None
) -> dict[str, np.ndarray]:
    """All but the buckets, or nothing if the block is empty. The error bar needs ``sides_km``."""
    if mean is None:
        return {}
    layers, flags = mean
    overlap = layers[OVERLAP][0]
    if not (observed := rendering.region.keep_inside(block, overlap > 0)).any():
        return {}
    flags = flags | (overlap < _SPARSE_OVERLAP) * np.int8(Quality.SPARSELY_OBSERVED)
    blank = np.where(observed, np.float32(0), np.float32(np.nan))
    if sides_km is not None:
        figures = sides_km / np.float32(rendering.footprint_km), mean.per_count, mean.spread_k2
        sigmas_k, changed = of_product_k(layers[VARIANCE], *figures, rendering.noise_k)
        flags |= changed * np.int8(Quality.PASSES_DISAGREE)
    variables: dict[str, np.ndarray] = {}
    for number, label in enumerate(rendering.labels):
        tb_k = layers[TB][number]
        own = {"tb": _rounded(tb_k) + blank, **_counts(observed, overlap, tb_k, flags[number])}
        if sides_km is not None:
            own["tb_uncertainty"] = np.maximum(_rounded(sigmas_k[number]), _STEP_K) + blank
        for name in rendering.ancillary:
            own[name] = _stored(rendering, name, layers[name][number % len(layers[name])] + blank)
        variables |= {variable_name(name, label): values for name, values in own.items()}
    return variables


def render_buckets(
    rendering: Rendering, block: Window, as_image: bool, buckets: Buckets
) -> dict[str, np.ndarray]:
    """The baseline, or nothing if the block is empty. ``as_image`` makes it the image too."""
    count, mean, std = buckets.on_cells(block, rendering.region.grid.bucket_cells)
    if not (inside := rendering.region.keep_inside(block, count[0] > 0)).any():
        return {}
    blank = np.where(inside, np.float32(0), np.float32(np.nan))
    variables: dict[str, np.ndarray] = {}
    for number, label in enumerate(rendering.labels):
        figures = mean[number] + blank, _rounded(std[number]) + blank, count[number] * inside
        own = dict(zip(_BASELINE, (*figures[:2], figures[2].astype("i4")), strict=True))
        if as_image:
            own |= {"tb": figures[0], **_counts(inside, count[number], mean[number], np.int8(0))}
            for name, values in zip(
                rendering.ancillary, mean[len(rendering.noise_k) :], strict=True
            ):
                own[name] = _stored(rendering, name, values + blank)
        variables |= {variable_name(name, label): values for name, values in own.items()}
    return variables


def _counts(
    observed: np.ndarray, samples: np.ndarray, tb_k: np.ndarray, flags: np.ndarray | np.int8
) -> dict[str, np.ndarray]:
    is_impossible = (tb_k < PHYSICAL_RANGE_K[0]) | (tb_k > PHYSICAL_RANGE_K[1])
    flags = flags | is_impossible * np.int8(Quality.POOR_FIT)
    samples = np.clip(np.rint(samples), 1, np.iinfo("i2").max)
    return {
        "num_samples": (samples * observed).astype("i2"),
        "quality_flag": np.where(observed, flags, np.int8(Quality.NOT_OBSERVED)),
    }


def _stored(rendering: Rendering, name: str, values: np.ndarray) -> np.ndarray:
    if name == TIME:
        return np.rint(values).astype("f8") + (rendering.epoch - EPOCH) / np.timedelta64(1, "s")
    return _rounded(values)


def _rounded(values_k: np.ndarray) -> np.ndarray:
    return np.rint(values_k / np.float32(_STEP_K)) * np.float32(_STEP_K)
