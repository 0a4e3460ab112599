"""How far the values of a swinging antenna trail its positions, from its sweeps' disagreement.

A lag moves the scene one way in the sweeps out, and the other way in the sweeps back, so it shows
at any edge, and needs no map. With ``slope`` the change from one sample to the next in time,

    mended = measured + lag * slope

and the lag is the one at which each sweep agrees with the two beside it. The values move, and not
the positions, so that channels with different lags still share their footprints.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.swath import Swath

_STEEP_NOISES = 3.0  # a gentler slope may be noise
_LEAST_USED, _MOST_USED = 50, 5000
_OUTLIER_SPREADS = 3.0
_REWEIGHTINGS = 5
_LEAST_ERRORS = 3.0
_MOST_SAMPLES = 0.5  # beyond it, a slope no longer stands for a shift


class Lag(NamedTuple):
    """In samples, and in km at the median step. Positive where the values come late."""

    samples: float = 0.0
    km: float = 0.0


def find_lag(swath: Swath) -> Lag:
    """0 unless the antenna swings, and its sweeps clearly disagree."""
    if not swath.to_and_fro or swath.position is None or len(swath) < _LEAST_USED:
        return Lag()
    tb_k = swath.tb_k if swath.fault_k is None else swath.tb_k - swath.fault_k
    slope_k = _slope_k(swath, tb_k)
    steep = np.flatnonzero(np.abs(slope_k) > _STEEP_NOISES * swath.nedt_k)
    at, others, shares, step_km = _between_sweeps(swath, steep[:: steep.size // _MOST_USED + 1])
    if at.size < _LEAST_USED:
        return Lag()
    miss_k, change_k = (each[at] - (each[others] * shares).sum(axis=0) for each in (tb_k, slope_k))
    # The fit is weighted by a measurement's own slope, which shares no noise with its miss.
    say = slope_k[at]
    for _ in range(_REWEIGHTINGS):
        if (pull := say @ change_k) <= 0:
            return Lag()
        samples = -(say @ miss_k) / pull
        left_k = miss_k + samples * change_k
        # The measurements of one sweep cross the same edges, and err together.
        error = np.linalg.norm(np.bincount(swath.scan[at] - swath.scan.min(), say * left_k)) / pull
        spread_k = _OUTLIER_SPREADS * np.median(np.abs(left_k)) + 1e-6
        say = slope_k[at] / (1 + (left_k / spread_k) ** 2)
    if not _LEAST_ERRORS * error < abs(samples) < _MOST_SAMPLES:
        return Lag()
    return Lag(float(samples), float(samples * np.median(step_km)))


def with_fitted_lag(swath: Swath) -> tuple[Swath, tuple[str, ...]]:
    """The swath with its ``lag_samples``, and a note if it has a lag."""
    if not (lag := find_lag(swath)).samples:
        return swath, ()
    # Rounded, so that a product of many passes has few such notes.
    size = f"about {km:g}" if (km := round(abs(lag.km))) else "under 1"
    note = (
        f"The values of channel {swath.channel} {'trail' if lag.km > 0 else 'lead'} each sweep by "
        f"{size} km, and are moved into place."
    )
    return replace(swath, lag_samples=lag.samples), (note,)


def without_lag_k(swath: Swath, tb_k: np.ndarray) -> np.ndarray:
    """Values at the swath's positions, less what its ``lag_samples`` did to them."""
    if not swath.lag_samples or swath.position is None:
        return tb_k
    return tb_k + swath.lag_samples * _slope_k(swath, tb_k)


def _slope_k(swath: Swath, tb_k: np.ndarray) -> np.ndarray:
    """The change in a sample's time. It is one-sided at a gap, and 0 between two."""
    own = np.arange(len(swath))
    sides = _beside(swath, own, 0, np.array([[-1], [1]]))
    before_k, after_k = tb_k[np.where(sides < 0, own, sides)]
    return (after_k - before_k) / np.maximum((sides >= 0).sum(axis=0), 1) * (-1) ** (swath.scan % 2)


def _between_sweeps(swath: Swath, at: np.ndarray) -> tuple[np.ndarray, ...]:
    """Interpolation from the sweeps on either side: cubic along each, and linear between them.

    Returns:
        Those of ``at`` that have all their neighbours; the neighbours and their shares, with the
        shape (8, n); and the step along the sweep.
    """
    points_km = EARTH_RADIUS_KM * to_vectors(swath.lon_deg, swath.lat_deg)
    ends = _beside(swath, at, 0, np.array([[-1], [1]]))
    chord_km = (points_km[:, ends[1]] - points_km[:, ends[0]]) / 2
    step_km = np.linalg.norm(chord_km, axis=0)
    usable = (ends >= 0).all(axis=0) & (step_km > 0)
    at, chord_km, step_km = at[usable], chord_km[:, usable], step_km[usable]

    def steps_to(others: np.ndarray) -> np.ndarray:
        away_km = points_km[:, others] - points_km[:, None, at]
        return (away_km * chord_km[:, None]).sum(axis=0) / step_km**2

    others, shares, gaps_km = [], [], []
    usable = np.ones(at.size, bool)
    for side in (-1, 1):
        # The two directions need not sample the same places.
        first = np.floor(-steps_to(_beside(swath, at, side, np.array([[0]])))).astype(int) - 1
        four = _beside(swath, at, side, first + np.arange(4)[:, None])
        steps = steps_to(four)
        usable &= (four >= 0).all(axis=0) & (np.diff(steps, axis=0) > 0.5).all(axis=0)
        usable &= (steps[0] < 0) & (steps[3] > 0)
        steps[:, ~usable] = np.arange(4)[:, None]
        rests = (np.delete(steps, n, axis=0) for n in range(4))
        share = np.array(
            [(r / (r - own)).prod(axis=0) for own, r in zip(steps, rests, strict=True)]
        )
        foot_km = (points_km[:, four] * share).sum(axis=1)
        gaps_km.append(np.linalg.norm(foot_km - points_km[:, at], axis=0) + 1e-6)
        others.append(four)
        shares.append(share)
    mixed = np.vstack([shares[0] * gaps_km[1], shares[1] * gaps_km[0]]) / sum(gaps_km)
    return at[usable], np.vstack(others)[:, usable], mixed[:, usable], step_km[usable]


def _beside(swath: Swath, at: np.ndarray, scans: int, positions: np.ndarray) -> np.ndarray:
    """The measurements so many scans and positions on from those ``at``, or -1 for none."""
    assert swath.position is not None
    keys = (swath.scan.astype("i8") << 32) + swath.position.astype("i8")
    order = np.argsort(keys, kind="stable")
    wanted = keys[at] + (scans << 32) + positions
    found = order[np.searchsorted(keys[order], wanted).clip(max=keys.size - 1)]
    return np.where(keys[found] == wanted, found, -1)
