"""One pass's measurements for one group of channels, at their calibrated places."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.calibration.correction import correct
from unswath.calibration.lag import without_lag_k
from unswath.engine.planning.spacing import Spacing
from unswath.geometry.region import Region
from unswath.geometry.sphere import to_vectors
from unswath.ingest.passes.model import Pass, concatenate
from unswath.ingest.passes.summary import PASS_GAP_MS
from unswath.solve.interface import SceneStatistics
from unswath.solve.parts.scene_statistics import scene_statistics
from unswath.swath import Correction, Swath

PASS_GAP_SCANS = 200

_LEAST_NOISE_K = 1e-3  # a declared noise of zero must not divide anything
_DOUBT_K, _DOUBT_SHARE = 0.5, 0.02  # added to the noise of a stand-in; the share is of the fault


class Placed(NamedTuple):
    """``swath`` gives the footprints. The last three arrays have a row for each channel."""

    swath: Swath
    vectors: np.ndarray
    tb_k: np.ndarray
    noise_k: np.ndarray
    is_faulty: np.ndarray

    def select(self, which: np.ndarray) -> "Placed":
        return Placed(self.swath.select(which), *(each[..., which] for each in self[1:]))


def place(names: Sequence[str], correction: Correction, first_scan: int, whole: Pass) -> Placed:
    """Its scans are counted from ``first_scan``, so that they tell it from other passes."""
    swaths = [whole.channels[name] for name in names]
    swath = correct(replace(swaths[0], correction=correction))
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
    scan = swath.scan + (first_scan - int(swath.scan.min()))
    swath = replace(swath, scan=scan, position=None, fault_k=None, marks=())
    return Placed(swath, to_vectors(swath.lon_deg, swath.lat_deg), tb_k, noise_k, is_faulty)


def near_region(region: Region, margin_km: float, placed: Placed) -> Placed:
    near = region.near(placed.vectors, margin_km)
    return placed if near.all() else placed.select(np.flatnonzero(near))


def join_placed(parts: Sequence[Placed]) -> Placed:
    if len(parts) == 1:
        return parts[0]
    arrays = zip(*(part[1:] for part in parts), strict=True)
    swath = concatenate([part.swath for part in parts])
    return Placed(swath, *(np.concatenate(each, axis=-1) for each in arrays))


def overpasses(swath: Swath) -> np.ndarray:
    """Within a small area, the number of the pass that made each measurement."""
    order = np.argsort(swath.scan, kind="stable")
    starts = np.diff(swath.scan[order]) > PASS_GAP_SCANS
    if swath.time is not None:
        starts |= np.abs(np.diff(swath.time[order])) > np.timedelta64(PASS_GAP_MS, "ms")
    number = np.zeros(len(swath), "i4")
    number[order[1:]] = np.cumsum(starts)
    return number


def find_statistics(spacing: Spacing, parts: Sequence[Placed]) -> list[SceneStatistics]:
    """Each channel's, from the whole of every pass."""
    whole = join_placed(parts)
    return [
        scene_statistics(
            whole.vectors, whole.swath.scan, *each, spacing.footprint_km, spacing.cell_km
        )
        for each in zip(whole.tb_k, whole.noise_k, strict=True)
    ]
