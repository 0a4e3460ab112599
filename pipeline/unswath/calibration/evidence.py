"""The evidence of many swaths, pooled for each channel of each platform."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from unswath.calibration.axes import find_axes
from unswath.calibration.crossings import Crossings, find_crossings, pool
from unswath.ingest.cleaning.footprints import STAND_IN_KM
from unswath.ingest.siblings import partner_of
from unswath.swath import Swath

_SAME_WIDTH = 0.05


@dataclass(frozen=True)
class Subject:
    """What gets one correction. It is no tuple, which Dask would send as a plain one in a key."""

    sensor: str
    platform: str
    channel: str
    fixed_footprint: bool


Evidence = dict[Subject, Crossings | None]


def subject_of(swath: Swath) -> Subject:
    return Subject(swath.sensor, swath.platform, swath.channel, swath.fixed_footprint)


def search(channels: Mapping[str, Swath], names: Iterable[str]) -> Evidence:
    """The crossings of some of a pass's channels, each with its other polarisation, if any."""
    evidence: Evidence = {}
    searched: list[tuple[Swath, np.ndarray, Crossings | None]] = []
    for swath in (channels[name] for name in names):
        if swath.correction is not None or not len(swath) or swath.minor_km[0] <= 2 * STAND_IN_KM:
            continue
        tb_k = _both_polarisations(swath, partner_of(swath, channels.values()))
        for earlier, earlier_k, crossings in searched:  # noqa: B007
            if swath.shares_footprints(earlier) and np.array_equal(tb_k, earlier_k, equal_nan=True):
                break
        else:
            axes = find_axes(swath)
            crossings = None if axes is None else find_crossings(swath, axes, tb_k)
            searched.append((swath, tb_k, crossings))
        evidence = pooled(evidence, {subject_of(swath): crossings})
    return evidence


def pooled(one: Evidence, other: Evidence) -> Evidence:
    return one | {subject: pool([one.get(subject), found]) for subject, found in other.items()}


def fit_key(subject: Subject, crossings: Crossings | None) -> tuple[bytes, bool]:
    """Equal for subjects that have the same fit, as the two polarisations of a horn do."""
    return b"" if crossings is None else crossings.promise.tobytes(), subject.fixed_footprint


def _both_polarisations(swath: Swath, partner: Swath | None) -> np.ndarray:
    """Two rows in the order of their names. The partner counts only where it saw the same spot."""
    other_k = np.full(len(swath), np.nan, "f4")
    if partner is None or not len(partner):
        return np.stack([swath.tb_k, other_k], dtype="f4")
    if swath.shares_footprints(partner):
        other_k = partner.tb_k
    else:
        own, theirs = (each.lon_deg + 1j * each.lat_deg for each in (swath, partner))
        order = np.argsort(theirs)
        twin = order[np.searchsorted(theirs[order], own).clip(max=order.size - 1)]
        alike = np.abs(partner.major_km[twin] / swath.major_km - 1) < _SAME_WIDTH
        other_k = np.where(alike & (theirs[twin] == own), partner.tb_k[twin], other_k)
    rows = [swath.tb_k, other_k]
    return np.stack(rows if swath.channel < partner.channel else rows[::-1], dtype="f4")
