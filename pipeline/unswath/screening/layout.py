"""A flat swath laid out again by scan and by position."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.geometry.sphere import EARTH_RADIUS_KM, east_and_north, to_vectors
from unswath.ingest.cleaning.scanlines import JUMP_PER_STEP, typical
from unswath.swath import Swath

_LEAST_SIDE = 8
_LEAST_FILLED = 0.2
_SAMPLE_SIDE = 9
_ORDERED_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class ScanLayout:
    """One feed horn's measurements.

    Attributes:
        index: Shape (scan, position): the place in the swath, or -1 where there is no measurement.
        scans: Each row's number.
    """

    swath: Swath
    index: np.ndarray
    scans: np.ndarray

    def image(self, values: np.ndarray) -> np.ndarray:
        return take(values, self.index)

    def distance_km(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Between the measurements at some of ``index``."""
        return _distance_km(self.swath, one, self.swath, other)

    @cached_property
    def steps_km(self) -> tuple[np.ndarray, np.ndarray]:
        """From each scan to the next at some positions, and along some of the scans."""
        rows, cols = map(_some, self.index.shape)
        down = self.distance_km(self.index[:-1, cols], self.index[1:, cols])
        return down, self.distance_km(self.index[rows, :-1], self.index[rows, 1:])

    @cached_property
    def spacing_km(self) -> tuple[float, float]:
        """The usual step between scans, and between positions."""
        return typical(self.steps_km[0]), typical(self.steps_km[1])

    @property
    def stretches(self) -> list[slice]:
        """The rows between the leaps of the track."""
        leaps = np.fmin.reduce(self.steps_km[0], axis=1) > JUMP_PER_STEP * self.spacing_km[0]
        ends = np.flatnonzero(leaps) + 1
        return list(map(slice, [0, *ends], [*ends, len(self.scans)]))

    def matching(self, other: "ScanLayout") -> tuple[np.ndarray, float]:
        """The other's ``index`` at these places, and by how many km it usually misses them.

        The channels of a radiometer sample in step, though some do so twice as often.
        """
        rate = 2.0 ** np.rint(np.log2(self.spacing_km[0] / other.spacing_km[0]))
        wanted = (self.scans * rate).astype("i8")
        rows = np.searchsorted(other.scans, wanted).clip(max=other.scans.size - 1)
        width, others_width = self.index.shape[1], other.index.shape[1]
        index = other.index[rows].take(np.arange(width) * others_width // width, axis=1)
        index[other.scans[rows] != wanted] = -1
        some = np.ix_(*map(_some, index.shape))
        return index, typical(_distance_km(self.swath, self.index[some], other.swath, index[some]))


def take(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """NaN where the index is -1."""
    taken = values.take(index).astype("f4", copy=False)
    taken[index < 0] = np.nan
    return taken


def step_sigmas(swath: Swath, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """From one index to the other, in the footprint's sigmas: along it, plus i times across it."""
    east, north = east_and_north(take(swath.lon_deg, one), take(swath.lat_deg, one))
    toward = to_vectors(take(swath.lon_deg, other), take(swath.lat_deg, other))
    way_km = EARTH_RADIUS_KM**2 * (toward * (north + 1j * east)).sum(axis=0)
    way_km *= np.exp(-1j * np.radians(swath.azimuth_deg[one]))
    along, across = way_km.real / swath.major_km[one], way_km.imag / swath.minor_km[one]
    return FWHM_PER_SIGMA * (along + 1j * across)


def lay_out(swath: Swath) -> list[ScanLayout]:
    """One for each run of scans, as each horn has. None if the order is not that of a scanner."""
    if len(swath) < _LEAST_SIDE**2:
        return []
    starts = np.flatnonzero(np.append(True, swath.scan[1:] != swath.scan[:-1]))
    counts, onward = np.diff(starts, append=len(swath)), np.diff(swath.scan[starts]) > 0
    turns = np.flatnonzero(onward != (2 * onward.sum() >= onward.size)) + 1
    bounds = np.array([0, *turns, starts.size])
    runs = (slice(*bounds[n : n + 2]) for n in np.flatnonzero(np.diff(bounds) >= _LEAST_SIDE))
    layouts = (_lay_out_run(swath, starts[run], counts[run]) for run in runs)
    return [each for each in layouts if each and _is_scanned(each)]


def _lay_out_run(swath: Swath, starts: np.ndarray, counts: np.ndarray) -> ScanLayout | None:
    own = np.arange(starts[0], starts[-1] + counts[-1], dtype="i4")
    position = None if swath.position is None else swath.position[own[0] : own[-1] + 1]
    width = counts.max() if position is None else int(position.max()) + 1
    if width < _LEAST_SIDE or own.size < _LEAST_FILLED * width * counts.size:
        return None
    if position is None:  # only a whole scan tells its positions
        index = np.where(counts[:, None] == width, starts[:, None] + np.arange(width), -1)
    elif own.size == width * counts.size:
        index = own.reshape(-1, width)
    else:
        index = np.full((counts.size, width), -1, "i4")
        index[np.repeat(np.arange(counts.size), counts), position] = own
    scans = swath.scan[starts]
    order = slice(None, None, 1 if scans[-1] > scans[0] else -1)
    return ScanLayout(swath, index[order], scans[order])


def _is_scanned(layout: ScanLayout) -> bool:
    """Whether neighbours in the arrays are neighbours on the ground."""
    limit_km = JUMP_PER_STEP * min(layout.spacing_km)
    known = [each[np.isfinite(each)] for each in layout.steps_km]
    return all(each.size and np.mean(each < limit_km) > _ORDERED_SHARE for each in known)


def _some(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, _SAMPLE_SIDE).astype("i8")


def _distance_km(swath: Swath, index: np.ndarray, other: Swath, others: np.ndarray) -> np.ndarray:
    one, two = (
        to_vectors(take(each.lon_deg, at), take(each.lat_deg, at))
        for each, at in ((swath, index), (other, others))
    )
    return EARTH_RADIUS_KM * np.linalg.norm(one - two, axis=0)
