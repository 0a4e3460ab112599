"""Which product each measurement belongs to: by its day, its local time, or its pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.grids import Bbox, Grid
from unswath.geometry.region import Region, find_region
from unswath.geometry.sphere import to_vectors
from unswath.ingest.cleaning.marking import UNTIMED, Places, with_marks
from unswath.ingest.passes.summary import PASS_GAP_MS
from unswath.product.metadata.attributes import describe_extent
from unswath.sensors.mornings import morning_hours
from unswath.swath import Marks, Swath

DAY_MS = 86_400_000
MAX_PIECES = 20_000  # in one channel of one file: over a year of passes
# A granule that comes this near is one of a product's inputs. A change would outdate stored ones.
REACH_FOOTPRINTS = 8

_MS_PER_DEG = DAY_MS // 360
_DIRECTIONS = "descending", "ascending"
DIVISIONS = {"direction": _DIRECTIONS, "local_time": ("morning", "evening")}


class Piece(NamedTuple):
    """Measurements of one channel in one granule that belong together. Times are Unix ms.

    Attributes:
        day: Days since 1970, by local solar time where the parts are morning and evening.
        part: A direction, a half of the day, or "". Where the hour at which morning starts was
            looked up, it follows the half after a space.
        start_ms, end_ms: None only if the granule has no times.
        arrival_ms: When it first comes over the region, or None if it only passes near.
    """

    channel: str
    day: int
    part: str
    start_ms: int | None
    end_ms: int | None
    arrival_ms: int | None

    @property
    def division(self) -> str:
        return self.part.partition(" ")[0]

    def morning_starts_h(self, given_h: float | None) -> float:
        return float(self.part.partition(" ")[2]) if given_h is None else given_h


def local_half_day(time_ms: np.ndarray, lon_deg: np.ndarray, morning_starts_h: Any) -> np.ndarray:
    """Half days since 1970, even for a morning, as NSIDC's CETB record counts them.

    >>> noon_utc = np.array([DAY_MS // 2] * 3)
    >>> local_half_day(noon_utc, np.array([-90.0, 0.0, 180.0]), 0).tolist()
    [0, 1, 2]
    """
    ahead_ms = lon_deg.astype("f8") * _MS_PER_DEG - morning_starts_h * DAY_MS / 24
    return (time_ms + np.rint(ahead_ms).astype("i8")) // (DAY_MS // 2)


def near_region(swath: Swath, region: Region, footprints: float) -> np.ndarray:
    """Which measurements may lie within so many footprints of the region."""
    vectors = to_vectors(swath.lon_deg, swath.lat_deg)
    return region.near(vectors, footprints * float(swath.major_km.max()))


class Extent(NamedTuple):
    """What one product's pieces span."""

    first_day: int
    last_day: int
    division: str
    start_ms: int
    end_ms: int


@dataclass(frozen=True)
class Splitter:
    """A job's rule of grouping. ``morning_starts_h`` of None looks the hour up."""

    grid: Grid
    bbox: Bbox | None
    by: str
    morning_starts_h: float | None

    def pieces(self, swaths: Sequence[Swath]) -> list[Piece]:
        """The pieces of a granule that bear on the region."""
        region = find_region(self.grid, self.bbox)
        return [piece for swath in swaths for piece in self._split(swath, region)]

    def select(self, extent: Extent, swath: Swath) -> Swath | None:
        """One product's measurements, and its share of those that were dropped or noted."""
        if self.by == "file":
            return swath
        if swath.time_span is None:
            return None
        swath, parts = _without_untimed(swath), self._parts()

        def belongs(some: Swath | Marks) -> np.ndarray:
            day, half, _ = self._place(some, swath)
            inside = (day >= extent.first_day) & (day <= extent.last_day)
            if self.by == "pass":  # passes are over a gap apart, so no two claim one moment
                time_ms, margin_ms = _time_ms(some), PASS_GAP_MS // 2
                inside = time_ms >= extent.start_ms - margin_ms
                inside &= time_ms <= extent.end_ms + margin_ms
            return inside & (half == parts.index(extent.division))

        if not (own := belongs(swath)).any():
            return None
        marks = tuple(each.select(belongs(each)) for each in swath.marks)
        return with_marks(swath if own.all() else swath.select(own), marks)

    def _split(self, swath: Swath, region: Region) -> Iterator[Piece]:
        _check_times(swath)
        timed = np.zeros(len(swath), bool) if swath.time is None else ~np.isnat(swath.time)
        if self.by != "file" and not timed.any():
            raise self._lacks(swath, "has no times")
        near = near_region(swath, region, REACH_FOOTPRINTS) & (timed | (self.by == "file"))
        if not near.any():
            return
        swath, timed, parts = swath.select(near), timed[near], self._parts()
        if parts == _DIRECTIONS and swath.ascending is None:
            raise self._lacks(swath, "does not show which way the spacecraft moved")
        over, time_ms = near_region(swath, region, 1), _time_ms(swath)
        day, half, hour = self._place(swath, swath)
        label = 2 * (_runs(time_ms, half) if self.by == "pass" else day) + half

        order = np.lexsort((label, hour))
        starts = np.flatnonzero(np.diff(label[order]) | np.diff(hour[order])) + 1
        if starts.size >= MAX_PIECES:
            raise UnswathError(
                f"{swath.source}: its times fall into {starts.size + 1:,} groups, and the limit "
                f"for one file is {MAX_PIECES:,}. Check its times, or split it."
            )
        for own in np.split(order, starts):
            known_ms, over_ms = time_ms[own[timed[own]]], time_ms[own[over[own]]]
            yield Piece(
                swath.channel,
                int(day[own[0]]),
                parts[half[own[0]]] + f" {hour[own[0]]}" * (self.morning_starts_h is None),
                int(known_ms.min()) if known_ms.size else None,
                int(known_ms.max()) if known_ms.size else None,
                int(over_ms.min()) if over_ms.size else None,
            )

    def _parts(self) -> tuple[str, ...]:
        if self.by != "pass":
            return DIVISIONS.get(self.by, ("",))
        region = find_region(self.grid, self.bbox)
        _, south_deg, _, north_deg = self.bbox or region.domain
        if self.grid.part and not self.bbox:
            limits = describe_extent(self.grid, region.window)
            south_deg, north_deg = limits["geospatial_lat_min"], limits["geospatial_lat_max"]
        # The swath leaves any one hemisphere on every orbit, but may never leave both.
        return _DIRECTIONS if south_deg < 0 < north_deg else ("",)

    def _place(self, some: Swath | Marks, swath: Swath) -> tuple[np.ndarray, ...]:
        """Each one's day, the number of its part, and the hour that was looked up, or else 0."""
        time_ms = _time_ms(some)
        zero = np.zeros_like(time_ms)
        if self.by == "local_time":
            hour = _looked_up_hours(some, swath) if self.morning_starts_h is None else zero
            starts_h = hour + (self.morning_starts_h or 0)
            return *np.divmod(local_half_day(time_ms, some.lon_deg, starts_h), 2), hour
        day = zero if self.by in ("pass", "file") else time_ms // DAY_MS
        if some.ascending is not None and self._parts() == _DIRECTIONS:
            return day, some.ascending.astype("i8"), zero
        return day, zero, zero

    def _lacks(self, swath: Swath, what: str) -> UnswathError:
        return UnswathError(
            f"{swath.source}: it {what}, so it cannot be grouped by {self.by}. "
            "`group: file` makes one product of each file."
        )


def _check_times(swath: Swath) -> None:
    for time in swath.time_span or ():
        if not np.datetime64("1900") <= time <= np.datetime64("2201"):
            raise UnswathError(f"{swath.source}: it has the impossible time {time}.")


def _time_ms(some: Swath | Marks) -> np.ndarray:
    return np.zeros(some.lon_deg.size, "i8") if some.time is None else some.time.astype("i8")


def _looked_up_hours(some: Swath | Marks, swath: Swath) -> np.ndarray:
    """A dropped measurement's time may be wild, and must not fail the granule."""
    span = swath.time_span
    assert span is not None
    time = np.full(some.lon_deg.size, span[0]) if some.time is None else some.time.clip(*span)
    return morning_hours(replace(swath, lon_deg=some.lon_deg, lat_deg=some.lat_deg, time=time))


def _without_untimed(swath: Swath) -> Swath:
    """They belong to no period, so they count as dropped in that of their neighbours."""
    assert swath.time is not None
    if not (untimed := np.isnat(swath.time)).any():
        return swath
    marks = tuple(each for each in swath.marks if each.label != UNTIMED)
    marks += Places.of(swath, np.ones_like(untimed)).mark("no time", untimed)
    notes = tuple(note for note in swath.notes if not note.endswith(UNTIMED))
    return replace(swath.select(~untimed), marks=marks, notes=notes)


def _runs(time_ms: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Number the stretches of time that have no gap, separately for each direction."""
    order = np.lexsort((time_ms, half))
    number = np.zeros(time_ms.size, "i8")
    number[order[1:]] = np.cumsum(np.abs(np.diff(time_ms[order])) > PASS_GAP_MS)
    return number
