"""Parts of a granule, as a provider's subsetter or a user would cut them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from unswath import Swath


def random_cuts(granule: list[Swath], count: int, seed: int = 0) -> Iterator[list[Swath]]:
    """In turn a box of 3 to 40 degrees a side, and a range of scans and positions."""
    rng, first = np.random.default_rng(seed), granule[0]
    for number in range(count):
        at = rng.integers(len(first))
        if number % 2:
            scans = first.scan[at] + np.array([0, np.geomspace(10, 600, 50)[rng.integers(50)]])
            shares = rng.uniform([-0.3, 0.6], [0.4, 1.3]) + rng.uniform(-0.4, 0.4)
            parts = [_range(each, scans / (first.scan.max() + 1), shares) for each in granule]
        else:
            reach_deg = np.exp(rng.uniform(np.log(1.5), np.log(20), 2))
            parts = [
                _box(each, first.lon_deg[at], first.lat_deg[at], reach_deg) for each in granule
            ]
        yield [each for each in parts if len(each)]


def _box(swath: Swath, lon_deg: float, lat_deg: float, reach_deg: np.ndarray) -> Swath:
    east_deg, north_deg = (swath.lon_deg - lon_deg + 180) % 360 - 180, swath.lat_deg - lat_deg
    return swath.select((abs(east_deg) < reach_deg[0]) & (abs(north_deg) < reach_deg[1]))


def _range(swath: Swath, scans: np.ndarray, positions: np.ndarray) -> Swath:
    """Both are shares of the whole, since some channels are sampled twice as often."""
    first, end = np.rint(scans * (swath.scan.max() + 1))
    left, right = np.rint(positions.clip(0, 1) * (swath.position.max() + 1)).astype(int)
    is_kept = (first <= swath.scan) & (swath.scan < end)
    part = swath.select(is_kept & (left <= swath.position) & (swath.position < right))
    return replace(part, position=part.position - left)
