"""Markdown tables, and the numbers in them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join([f"### {title}", "", *lines])


def number(value: float) -> str:
    if 100 <= abs(value) < 1e5:
        return f"{value:.0f}"
    return f"{value:#.3g}" if 0.01 <= abs(value) < 100 else f"{value:.1e}"


def spread(values: ArrayLike) -> str:
    """The median, then the 5th and 95th percentiles."""
    middle, low, high = map(number, np.percentile(values, [50, 5, 95]))
    return middle if low == high else f"{middle} ({low} to {high})"


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(values**2)))
