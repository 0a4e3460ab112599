"""The measurements of one channel, as every stage after ingest sees them."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

# The arrays of a `Swath` that the channels of one feed horn have in common
HORN_ARRAYS = (
    *("lon_deg", "lat_deg", "azimuth_deg", "major_km", "minor_km", "scan", "position"),
    *("time", "ascending", "incidence_deg", "copies", "in_margin"),
)


class Correction(NamedTuple):
    """What to add to a swath's positions, and what to multiply its widths by.

    docs/calibration.md gives the signs. ``jitter_km`` is the positions' scatter along each axis.
    The errors are standard errors, those of the widths as shares.
    """

    look_km: float = 0.0
    scan_km: float = 0.0
    major_factor: float = 1.0
    minor_factor: float = 1.0
    jitter_km: float = 0.0
    look_error_km: float = 0.0
    scan_error_km: float = 0.0
    major_error: float = 0.0
    minor_error: float = 0.0


class Marks(NamedTuple):
    """Where and when some measurements lie, so that a product can count its own.

    ``label`` is the reason for which they were dropped, or else the end of a note on them.
    """

    label: str
    is_dropped: bool
    lon_deg: np.ndarray
    lat_deg: np.ndarray
    time: np.ndarray | None
    ascending: np.ndarray | None

    def select(self, which: np.ndarray) -> "Marks":
        parts: list[Any] = [v[which] if isinstance(v, np.ndarray) else v for v in self]
        return Marks(*parts)


def are_same(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    """Whether two swaths' arrays are equal. An unknown time or angle equals another."""
    if one is None or other is None or one is other:
        return one is other
    some = slice(None, None, one.size // 64 + 1)  # most that differ do so at once
    if not np.array_equal(one[some], other[some], equal_nan=True):
        return False
    return np.array_equal(one, other) or np.array_equal(one, other, equal_nan=True)  # the slower


def counted_note(count: int, label: str) -> str:
    return f"{count:,} measurements {label}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Swath:
    """One channel's valid measurements. Every array is flat, finite and of one length.

    Channels of one granule share the arrays in which they agree, all but ``tb_k`` and ``nedt_k``.

    Attributes:
        lon_deg, lat_deg: Footprint centres on WGS 84; longitudes lie in [-180, 180].
        tb_k: Brightness temperatures.
        azimuth_deg: The footprint's long axis, east of north, modulo 180.
        major_km, minor_km: The footprint's full widths at half power.
        nedt_k: One standard deviation of each measurement's noise.
        scan: Each measurement's scan line, counted in the order of observation.
        position: Its place in the scan line, from 0, or None if the input is a list.
        time: UTC as ``datetime64[ms]``, NaT where unknown, or None if the input has no times.
        ascending: True where the spacecraft moved north, or None if the input cannot tell.
        incidence_deg: The beam's angle from the vertical, NaN or None where unknown.
        copies: How many times the input holds each measurement, or None if always once.
        fault_k: What `unswath.screening` finds too much in ``tb_k``. None as it is read.
        in_margin: True for what a long track's pass borrows from the next. None as it is read.
        channel: The channel's short name, such as ``37V``.
        sensor: The instrument's name, or "" if unknown.
        platform: The spacecraft, such as ``F13``, or "" if unknown.
        source: The path or label of the input.
        version: The provider's version of the input and when it was made, each "" if unknown.
        dropped: How many measurements were left out, by reason.
        notes: What the reader had to assume, in sentences for the user.
        marks: The places of what ``dropped`` and ``notes`` count. `select` leaves them whole.
        siblings: The granule's channels that can calibrate, guide or screen this one, each whole.
        to_and_fro: The antenna swings, so the odd scans were swept toward their first position.
        lag_samples: How far calibration finds the values to trail such sweeps. 0 as it is read.
        lost_guides: It was read from an object that lacks the instrument's finer channels.
        fixed_footprint: The user gave the footprint, so calibration leaves it alone.
        correction: From a sensor file. It is applied in the solve, in place of a fitted one.

    >>> from unswath.simulate import conical_orbit
    >>> swath = conical_orbit(scans=10)
    >>> len(swath), len(swath.select(swath.scan < 5))
    (900, 450)
    """

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    tb_k: np.ndarray
    azimuth_deg: np.ndarray
    major_km: np.ndarray
    minor_km: np.ndarray
    nedt_k: np.ndarray
    scan: np.ndarray
    position: np.ndarray | None = None
    time: np.ndarray | None = None
    ascending: np.ndarray | None = None
    incidence_deg: np.ndarray | None = None
    copies: np.ndarray | None = None
    fault_k: np.ndarray | None = None
    in_margin: np.ndarray | None = None
    channel: str
    sensor: str = ""
    platform: str = ""
    source: str = ""
    version: tuple[str, str] = ("", "")
    dropped: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    marks: tuple[Marks, ...] = ()
    siblings: tuple["Swath", ...] = ()
    to_and_fro: bool = False
    lag_samples: float = 0.0
    lost_guides: bool = False
    fixed_footprint: bool = False
    correction: Correction | None = None

    def __len__(self) -> int:
        return self.tb_k.size

    def __sizeof__(self) -> int:
        """So that Dask brings tasks to a swath, and not the swath to them."""
        return sum(each.nbytes for each in vars(self).values() if isinstance(each, np.ndarray))

    def __repr__(self) -> str:
        return f"<Swath {self.channel}: {len(self):,} measurements from {self.source!r}>"

    @property
    def time_span(self) -> tuple[np.datetime64, np.datetime64] | None:
        """The first and the last known time, or None if no time is known."""
        known = None if self.time is None else self.time[~np.isnat(self.time)]
        return None if known is None or known.size == 0 else (known.min(), known.max())

    def shares_footprints(self, other: "Swath") -> bool:
        """Whether ``other`` has the same ellipses in the same order, as V and H often do."""
        names = "lon_deg", "lat_deg", "azimuth_deg", "major_km", "minor_km", "scan"
        pairs = ((getattr(self, name), getattr(other, name)) for name in names)
        return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)

    def with_widths(self, along_km: np.ndarray, across_km: np.ndarray) -> "Swath":
        """A copy with other footprints.

        Args:
            along_km, across_km: Each measurement's half-power widths, along and across its azimuth.
                That turns by 90 degrees where the second is the longer.
        """
        turned = np.where(across_km > along_km, (self.azimuth_deg + 90) % 180, self.azimuth_deg)
        major_km, minor_km = np.maximum(along_km, across_km), np.minimum(along_km, across_km)
        return replace(self, major_km=major_km, minor_km=minor_km, azimuth_deg=turned)

    def without_margin(self) -> "Swath":
        """The measurements that are its own."""
        if self.in_margin is None:
            return self
        return replace(self.select(~self.in_margin), in_margin=None)

    def select(self, which: np.ndarray) -> "Swath":
        """The measurements that ``which`` picks: a boolean mask, or an array of indices."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        picked = {name: v[which] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **picked)
