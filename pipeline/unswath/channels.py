"""Many swaths, joined into one for each channel, and the channels that can share a solve."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from unswath.swath import Swath

PASS_GAP_SCANS = 200
_PASS_GAP = np.timedelta64(10, "m")
_GEOMETRY = ("lon_deg", "lat_deg", "azimuth_deg", "major_km", "minor_km", "scan", "time")


def merge(swaths: Sequence[Swath]) -> Swath:
    """One channel's swaths end to end, with a jump in ``scan`` from each to the next."""
    swaths = [swath for swath in swaths if len(swath)] or swaths
    if len(swaths) == 1:
        return swaths[0]
    timed = any(swath.time is not None for swath in swaths)
    parts, next_scan = [], 0
    for swath in swaths:
        scan = swath.scan.astype("i8") - swath.scan.min() + next_scan
        next_scan = scan.max() + 2 * PASS_GAP_SCANS
        unknown = np.full(len(swath), "NaT", "M8[ms]") if timed else None
        time = unknown if swath.time is None else swath.time
        copies = np.ones(len(swath), "i4") if swath.copies is None else swath.copies
        parts.append(replace(swath, scan=scan, time=time, ascending=None, copies=copies))
    names = [item.name for item in fields(Swath)]
    names = [name for name in names if isinstance(getattr(parts[0], name), np.ndarray)]
    joined: Any = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **joined)


def sharing_geometry(channels: Sequence[Swath]) -> list[list[Swath]]:
    """The channels in groups with the same places, footprints and times, as V and H often have."""
    groups: list[list[Swath]] = []
    for channel in channels:
        for group in groups:
            if all(_same(getattr(channel, name), getattr(group[0], name)) for name in _GEOMETRY):
                group.append(channel)
                break
        else:
            groups.append([channel])
    return groups


def overpasses(swath: Swath) -> np.ndarray:
    """Within a small area, the number of the pass that made each measurement."""
    order = np.argsort(swath.scan, kind="stable")
    starts = np.diff(swath.scan[order]) > PASS_GAP_SCANS
    if swath.time is not None:
        starts |= np.abs(np.diff(swath.time[order])) > _PASS_GAP
    number = np.zeros(len(swath), "i4")
    number[order[1:]] = np.cumsum(starts)
    return number


def _same(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    if one is None or other is None:
        return one is other
    return np.array_equal(one, other, equal_nan=True)
