"""Berman and Feuer (2008): their pattern search beside the optima and backward selection."""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from paper_figures.report import number, table
from unswath.sampling import (
    MultibandReconstructor,
    backward_selection_pattern,
    exhaustive_pattern,
    least_squares_pattern,
)

SEARCHES = (
    "CN1, best of all patterns",
    "CN2, best evenly stepped",
    "CN3, least-squares search",
    "CN4, best of the Nyquist times",
    "CN5, backward selection",
)
TOLERANCE = 1e-5


def tables() -> Iterator[str]:
    results = {slots: every_choice(slots) for slots in (15, 25)}
    headings = [f"M = {slots}" for slots in results]
    yield table(
        "Three bands: mean condition number / worst / how many are perfect",
        ["search", *headings],
        [[name, *(summary(r[:, i]) for r in results.values())] for i, name in enumerate(SEARCHES)],
    )
    counts = [claims(result) for result in results.values()]
    yield table(
        "Three bands: the choices for which each published claim holds",
        ["claim", "published", *headings],
        [[*claim, *(count[claim] for count in counts)] for claim in counts[0]],
    )
    rng = np.random.default_rng(0)
    yield table(
        "More bands, with M = 3K: mean condition number (Figure 5)",
        ["K", "least-squares search", "backward selection"],
        [[f"{count}", *map(number, random_choices(rng, count))] for count in (3, 5, 10, 15, 20)],
    )


def condition(pattern: np.ndarray, bands: np.ndarray, slots: int) -> float:
    return MultibandReconstructor(pattern, bands, slots).condition_number


def every_choice(slots: int) -> np.ndarray:
    """CN1 to CN5 for each choice of three bands. Only their differences matter."""
    choices = itertools.combinations(range(slots), 3)
    return np.array([five_searches(slots, b - a, c - a) for a, b, c in choices])


@cache
def five_searches(slots: int, second: int, third: int) -> list[float]:
    bands = np.array([0, second, third])
    divisor = math.gcd(second, third)
    patterns = [
        *optima(second // divisor, third // divisor) / divisor,
        least_squares_pattern(bands),
        exhaustive_pattern(bands, slots),
        backward_selection_pattern(bands, slots),
    ]
    return [condition(pattern, bands, slots) for pattern in patterns]


@cache
def optima(second: int, third: int) -> np.ndarray:
    """The best pattern (0, t1, t2) and the best (0, s, 2s), by refining a grid's best points."""
    line = np.arange(16 * third) / (16 * third)
    plane = np.array(np.meshgrid(line[: line.size // 2 + 1], line)).reshape(2, -1).T
    local = np.linspace(-1, 1, 9)
    searches = [
        (plane, np.array(list(itertools.product(local, local)))),
        (np.outer(line, [1, 2]), np.outer(local, [1, 2])),
    ]
    patterns = []
    for points, steps in searches:
        points = points[np.argsort(unevenness(points, second, third))[:24]]
        for width in line[1] * 0.5 ** np.arange(24):
            near = points[:, None] + width * steps
            points = near[np.arange(len(near)), unevenness(near, second, third).argmin(axis=1)]
        patterns.append([0, *points[unevenness(points, second, third).argmin()]])
    return np.array(patterns)


def unevenness(times: np.ndarray, second: int, third: int) -> np.ndarray:
    """1 - 1 / condition^2 of the patterns (0, *times), by the cubic formula: SVDs are too slow."""
    a, b = (np.exp(2j * np.pi * band * times) for band in (second, third))
    x, y, z = (1 + waves.sum(axis=-1) for waves in (a, b / a, 1 / b))
    radius = 2 * np.sqrt((abs(x) ** 2 + abs(y) ** 2 + abs(z) ** 2) / 3) + 1e-30
    angle = np.arccos(np.clip(8 * (x * y * z).real / radius**3, -1, 1)) / 3
    return 1 - (3 + radius * np.cos(angle + 2 * np.pi / 3)) / (3 + radius * np.cos(angle))


def summary(conditions: np.ndarray) -> str:
    perfect = (conditions < 1 + TOLERANCE).sum()
    return f"{conditions.mean():.3f} / {conditions.max():.3f} / {perfect}"


def claims(results: np.ndarray) -> dict[tuple[str, str], str]:
    least = results[:, 0] <= results.min(axis=1) + TOLERANCE
    perfect = results[results[:, 0] < 1 + TOLERANCE] < 1 + TOLERANCE
    holds = {
        ("CN1 is the least", "all"): least,
        ("where CN1 = 1, CN2 = 1 and CN3 = 1", "all"): perfect[:, 1] & perfect[:, 2],
        ("where CN1 = 1, CN4 = 1", "not all"): perfect[:, 3],
    }
    return {claim: f"{cases.sum()} of {cases.size}" for claim, cases in holds.items()}


def random_choices(rng: np.random.Generator, count: int) -> np.ndarray:
    slots, conditions = 3 * count, []
    for _ in range(100):
        bands = rng.choice(slots, count, replace=False)
        patterns = least_squares_pattern(bands), backward_selection_pattern(bands, slots)
        conditions.append([condition(pattern, bands, slots) for pattern in patterns])
    return np.mean(conditions, axis=0)
