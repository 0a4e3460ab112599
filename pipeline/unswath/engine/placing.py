"""One input's measurements for one group of channels, at their calibrated places."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.calibration.correction import correct
from unswath.calibration.lag import without_lag_k
from unswath.engine.contents import Contents, SwathId
from unswath.engine.passes import Clock, concatenate
from unswath.engine.spacing import Spacing
from unswath.errors import UnswathError
from unswath.geometry.region import Region
from unswath.geometry.sphere import to_vectors
from unswath.product.building.buckets import Buckets, fill_buckets
from unswath.product.metadata.ancillary import measured_ancillary
from unswath.solve.interface import SceneStatistics
from unswath.solve.parts.scene_statistics import scene_statistics
from unswath.swath import Correction, Swath

_LEAST_NOISE_K = 1e-3  # a declared noise of zero must not divide anything
_DOUBT_K, _DOUBT_SHARE = 0.5, 0.02  # added to the noise of a stand-in; the share is of the fault


class GroupSwaths(NamedTuple):
    """A group's swaths in one input."""

    source: str
    swaths: list[SwathId]
    correction: Correction
    clock: Clock

    def of(self, contents: Contents) -> list[Swath]:
        if not contents.swaths.keys() >= set(self.swaths):
            raise UnswathError(f"{self.source}: it changed while the product was being made")
        return [replace(contents.swaths[which], marks=()) for which in self.swaths]


class Placed(NamedTuple):
    """``swath`` gives the footprints. The last three arrays have a row for each channel."""

    swath: Swath
    vectors: np.ndarray
    minutes: np.ndarray
    tb_k: np.ndarray
    noise_k: np.ndarray
    is_faulty: np.ndarray

    def select(self, which: np.ndarray) -> "Placed":
        return Placed(self.swath.select(which), *(each[..., which] for each in self[1:]))


def place(selection: GroupSwaths, region: Region, margin_km: float, contents: Contents) -> Placed:
    """Those that lie within a margin of the region."""
    placed = _place_all(selection, contents)
    near = region.near(placed.vectors, margin_km)
    return placed if near.all() else placed.select(np.flatnonzero(near))


def join_placed(parts: Sequence[Placed]) -> Placed:
    arrays = zip(*(part[1:] for part in parts), strict=True)
    swath = concatenate([part.swath for part in parts])
    return Placed(swath, *(np.concatenate(each, axis=-1) for each in arrays))


def find_statistics(
    selections: Sequence[GroupSwaths], spacing: Spacing, contents: Sequence[Contents]
) -> list[SceneStatistics]:
    """Each channel's, from the whole of every input."""
    whole = join_placed(list(map(_place_all, selections, contents)))
    return [
        scene_statistics(
            whole.vectors, whole.swath.scan, *each, spacing.footprint_km, spacing.cell_km
        )
        for each in zip(whole.tb_k, whole.noise_k, strict=True)
    ]


def sum_buckets(
    selection: GroupSwaths,
    region: Region,
    ancillary: Sequence[str],
    epoch: np.datetime64 | None,
    contents: Contents,
) -> Buckets:
    """The buckets keep the provider's positions and values."""
    swaths = selection.of(contents)
    others = measured_ancillary(swaths[0], epoch, ancillary)
    return fill_buckets(region, swaths[0], [*(each.tb_k for each in swaths), *others.values()])


def _place_all(selection: GroupSwaths, contents: Contents) -> Placed:
    swaths = selection.of(contents)
    swath = correct(replace(swaths[0], correction=selection.correction))
    tb_k = np.stack([each.tb_k for each in swaths])
    noise_k = np.maximum(np.stack([each.nedt_k for each in swaths]), _LEAST_NOISE_K)
    is_faulty = np.zeros(tb_k.shape, bool)
    # A gap at a coast does as much harm as the fault, so the likeliest value stands in for each
    # faulty one, with little weight. The channels can then still share one matrix.
    for number, each in enumerate(swaths):
        if each.fault_k is not None:
            is_faulty[number] = each.fault_k != 0
            tb_k[number] -= each.fault_k
            noise_k[number] += is_faulty[number] * (_DOUBT_K + _DOUBT_SHARE * abs(each.fault_k))
        tb_k[number] = without_lag_k(each, tb_k[number])
    return Placed(
        replace(swath, position=None, fault_k=None),
        to_vectors(swath.lon_deg, swath.lat_deg),
        selection.clock.minutes(swath),
        tb_k,
        noise_k,
        is_faulty,
    )
