"""Long and Franz (2016): Table I, and the chance that a random 2-D sampling has full rank."""

from collections.abc import Iterator

import numpy as np
from scipy.signal.windows import hann

from paper_figures import ssmi
from paper_figures.report import rms, spread, table
from unswath.sampling import Reconstructor

DRAWS = 20
PLACEMENTS = {"jitter 6.25 km": 1.0, "jitter 12.5 km": 2.0, "conical scan": None}
PUBLISHED = {
    "ideal: condition number": "20",
    "antenna: condition number": "1982",
    "ideal: noise term": "2.65",
    "antenna: noise term": "51.8",
    "bucket: noise term": "0.95",
    "ideal: error from band-limited truth": "0.00",
    "antenna: error from band-limited truth": "0.00",
    "antenna: the same, in the worst cell": "",
    "bucket: error from band-limited truth": "6.60",
    "ideal: error from full truth": "4.80",
    "antenna: error from full truth": "4.80",
    "bucket: error from full truth": "8.00",
    "ideal: total error, noise on": "",
    "antenna: total error, noise on": "",
    "bucket: total error, noise on": "",
    "default method: total error, noise on": "",
}
RANK_TRIALS = 500
SPACINGS = range(2, 9)


def tables() -> Iterator[str]:
    rng = np.random.default_rng(0)
    scores = [
        [score(ssmi.draw(rng, jitter)) for _ in range(DRAWS)] for jitter in PLACEMENTS.values()
    ]
    yield table(
        "The SSM/I experiment and Table I",
        ["figure (errors and noise: RMS, K)", "published", *PLACEMENTS],
        [
            [name, published, *(spread([one[name] for one in draws]) for draws in scores)]
            for name, published in PUBLISHED.items()
        ],
    )
    yield full_rank_table(rng)
    yield hann_table(rng)


def score(draw: ssmi.Draw) -> dict[str, float]:
    figures = {
        "ideal: condition number": draw.ideal.condition_number,
        "antenna: condition number": draw.antenna.condition_number,
    }
    noisy, clean = draw.images_k(noisy=True), draw.images_k(noisy=False)
    figures["antenna: the same, in the worst cell"] = np.abs(clean["antenna"] - draw.smooth_k).max()
    for case, clean_k in clean.items():
        figures[f"{case}: noise term"] = rms(noisy[case] - clean_k)
        figures[f"{case}: error from band-limited truth"] = rms(clean_k - draw.smooth_k)
        figures[f"{case}: error from full truth"] = rms(clean_k - draw.truth_k)
        figures[f"{case}: total error, noise on"] = rms(noisy[case] - draw.truth_k)
    default_k = ssmi.default_method(draw.places_cells, draw.measured_k + draw.noise_k)
    figures["default method: total error, noise on"] = rms(default_k - draw.truth_k)
    return figures


def random_cells(rng: np.random.Generator, cells: int, count: int) -> np.ndarray:
    return np.column_stack(np.divmod(rng.choice(cells**2, count, replace=False), cells))


def full_rank_percent(rng: np.random.Generator, limit: int, spacing: int, extra: int) -> float:
    nodes = 2 * limit + 1
    cells = spacing * nodes
    places = (random_cells(rng, cells, nodes**2 + extra) for _ in range(RANK_TRIALS))
    ranks = [Reconstructor.from_points(one, (cells, cells), limit).rank for one in places]
    return 100 * ranks.count(nodes**2) / RANK_TRIALS


def full_rank_table(rng: np.random.Generator) -> str:
    return table(
        "Random samplings of full rank, percent (Figure 3)",
        ["M", "extra samples", *(f"d = {spacing}" for spacing in SPACINGS)],
        [
            [f"{limit}", f"{extra}"]
            + [f"{full_rank_percent(rng, limit, spacing, extra):.1f}" for spacing in SPACINGS]
            for limit in (1, 2, 3, 4)
            for extra in (0, 1, 2)
        ],
    )


def hann_table(rng: np.random.Generator) -> str:
    limit, cells = 4, 18
    window = hann(limit + 2)[1:-1]
    changed, ratios = 0, []
    for _ in range(RANK_TRIALS):
        places = random_cells(rng, cells, (2 * limit + 1) ** 2)
        ideal, blurred = (
            Reconstructor.from_points(places, (cells, cells), limit, aperture=aperture)
            for aperture in (None, np.outer(window, window) / window.sum() ** 2)
        )
        changed += ideal.rank != blurred.rank
        if ideal.rank == ideal.unknowns:
            ratios.append(blurred.condition_number / ideal.condition_number)
    improved = f"{sum(ratio < 1 for ratio in ratios)} of {len(ratios)}"
    return table(
        "A Hann aperture M cells wide, at M = 4 and d = 2",
        ["figure", "published", "ours"],
        [
            ["samplings whose rank it changes", "none", f"{changed} of {RANK_TRIALS}"],
            ["condition number, over that of ideal samples", "under 1", spread(ratios)],
            ["samplings whose condition number it lowers", "", improved],
        ],
    )
