"""Margolis and Eldar (2008): condition numbers, the recurrent examples and the simulations."""

from collections.abc import Iterator

import numpy as np

from paper_figures.report import number, rms, spread, table
from unswath.sampling import (
    FourierSeries,
    PeriodicReconstructor,
    Reconstructor,
    RecurrentReconstructor,
    adaptive_weights,
    marvasti,
    overlap_save,
)

PERIOD = 10.0
TRIALS = 100
SNRS_DB = (10, 30, 50, 70)


def tables() -> Iterator[str]:
    rng = np.random.default_rng(0)
    header = ["figure", "published", "ours"]
    yield table("Stability and the recurrent examples", header, stability(rng))
    yield table("Table II: relative error, dB", header, table_two(rng))
    yield comparison(rng)


def random_signal(rng: np.random.Generator, limit: int) -> FourierSeries:
    """A real signal with a white spectrum and unit power."""
    spectrum = rng.normal(size=(2 * limit + 1, 2)) @ [1, 1j]
    spectrum += spectrum[::-1].conj()
    return FourierSeries(spectrum / np.linalg.norm(spectrum), PERIOD, real=True)


def tenths(rng: np.random.Generator, count: int) -> np.ndarray:
    """The paper's sample times, in mean spacings: each late by a random number of tenths."""
    return np.arange(count) + rng.integers(10, size=count) / 10


def error_db(found: np.ndarray, truth: np.ndarray) -> float:
    return 20 * np.log10(rms(found - truth) / rms(truth))


def stability(rng: np.random.Generator) -> Iterator[list[str]]:
    for name, count, limit, published in (
        ("odd basis (N = 9)", 9, None, "1"),
        ("even basis (N = 10)", 10, None, "2"),
        ("frame (N = 10, K = 2)", 10, 2, "1"),
    ):
        uniform = PeriodicReconstructor(np.arange(count), count, limit)
        yield [f"condition number, uniform {name}", published, number(uniform.condition_number)]

    times = np.add.outer(np.arange(12) * np.pi / 6, [0, 0.087, 0.227])
    signal = FourierSeries(random_signal(rng, 10).coefficients, 2 * np.pi, real=True)
    for name, limit, published in (("basis", None, "18"), ("frame", 10, "10")):
        bank = RecurrentReconstructor(times[0], 12, 2 * np.pi, limit)
        top = bank.harmonics[np.abs(bank.frequency_response[:, 2]) > 1e-12].max()
        error = np.abs(bank.resample(signal(times)) - signal(np.arange(36) * np.pi / 18)).max()
        yield [f"example 1, {name}: top harmonic of filter H2", published, f"{top}"]
        yield [f"example 1, {name}: largest error", "0", number(error)]

    offsets = np.arange(1, 200) / 100
    for name, limit, published in (("basis", None, "2 at t1 = 1"), ("frame", 2, "1 at t1 = 1")):
        banks = [RecurrentReconstructor([0, offset], 5, PERIOD, limit) for offset in offsets]
        conditions = np.array([bank.condition_number for bank in banks])
        least = f"{number(conditions.min())} at t1 = {offsets[conditions.argmin()]:g}"
        yield [f"example 2, {name}: least condition number", published, least]
        yield [f"example 2, {name}: at t1 = 0.2", "plotted", number(conditions[offsets == 0.2][0])]

    signal, times = random_signal(rng, 499), tenths(rng, 1000) * PERIOD / 1000
    found = PeriodicReconstructor(times, PERIOD).reconstruct(signal(times))
    between = rng.uniform(0, PERIOD, 1000)
    error = np.abs(found(between) - signal(between)).max()
    yield ["largest error with N = 1000, K = 499", "", number(error)]


def table_two(rng: np.random.Generator) -> Iterator[list[str]]:
    grid, starts = np.arange(64) * PERIOD / 64, np.arange(6)[:, None]
    cases = {
        "nonuniform, anywhere": (lambda: rng.random(18), -3.62, -6.35),
        "nonuniform, one in each 1/18": (
            lambda: (np.arange(18) + rng.random(18)) / 18,
            -3.62,
            -6.35,
        ),
        "uniform": (lambda: np.arange(18) / 18, -16.84, -19.87),
        "recurrent": (lambda: (starts + rng.random(3)).ravel() / 6, -13.08, -19.82),
    }
    for name, (turns, basis_db, frame_db) in cases.items():
        errors = np.empty((10 * TRIALS, 2))
        for trial in errors:
            signal, times = random_signal(rng, 4), PERIOD * turns()
            values = signal(times) + rng.normal(0, 0.1, 18)
            fits = (PeriodicReconstructor(times, PERIOD, k).reconstruct(values) for k in (None, 4))
            trial[:] = [error_db(fit(grid), signal(grid)) for fit in fits]
        yield [f"{name}, basis", f"{basis_db}", spread(errors[:, 0])]
        yield [f"{name}, frame", f"{frame_db}", spread(errors[:, 1])]
        yield [f"{name}, gain of the frame", f"{basis_db - frame_db:.2f}", spread(errors @ [1, -1])]


def periodic_trial(rng: np.random.Generator, limit: int, snr_db: float) -> list[float]:
    signal, cells = random_signal(rng, limit), 10 * tenths(rng, 65)
    times, grid = cells * PERIOD / 650, np.arange(65) * PERIOD / 65
    values = signal(times) + rng.normal(0, 10 ** (-snr_db / 20), 65)
    found = [
        PeriodicReconstructor(times, PERIOD).reconstruct(values)(grid),
        PeriodicReconstructor(times, PERIOD, limit).reconstruct(values)(grid),
        marvasti(times, values, PERIOD, limit)(grid),
        adaptive_weights(times, values, PERIOD, limit)(grid),
        Reconstructor.from_points(cells, 650, limit).reconstruct(values)[::10],
    ]
    return [error_db(one, signal(grid)) for one in found]


def long_trial(rng: np.random.Generator, snr_db: float) -> list[float]:
    top = 0.5 / 1.05
    rates, phases = 2 * np.pi * rng.random((2, 100)) * [[top], [1]]
    times, grid = tenths(rng, 1024), np.arange(5, 1019)
    values, truth = (np.cos(np.outer(t, rates) + phases).sum(axis=1) for t in (times, grid))
    values += rng.normal(0, rms(truth) * 10 ** (-snr_db / 20), times.size)
    return [
        error_db(overlap_save(times, values, grid, max_frequency=f), truth) for f in (None, top)
    ]


def comparison(rng: np.random.Generator) -> str:
    cases = {f"K = 25, SNR {snr} dB": (25, snr) for snr in SNRS_DB}
    cases |= {f"K = {limit}, no noise": (limit, np.inf) for limit in (32, 25, 16)}
    trials = {n: [periodic_trial(rng, *case) for _ in range(TRIALS)] for n, case in cases.items()}
    for snr in (10, 50):
        trials[f"overlap-save, SNR {snr} dB"] = [long_trial(rng, snr) for _ in range(TRIALS // 5)]
    methods = ["basis", "frame", "Marvasti", "adaptive weights", "least squares"]
    means = {name: [f"{db:.1f}" for db in np.mean(dbs, axis=0)] for name, dbs in trials.items()}
    return table(
        "The methods compared: mean relative error, dB (Figures 11 to 13)",
        ["case", *methods],
        [[name, *row, *[""] * (len(methods) - len(row))] for name, row in means.items()],
    )
