"""Score the stored networks on simulated cases that no fit has seen, and record that in them."""

import json
from dataclasses import replace

import guided_cases
import numpy as np
import torch
from cases import draw, make_case
from differentiable import interpolate
from error_bar import measurements_of
from guided_model import error_on_grid
from model import NETWORKS

from unswath.product.uncertainty import kept_by_cell
from unswath.solve import METHODS

_UNSEEN = range(5000, 5024)


def record_scores(command: str, seed: int) -> None:
    guided = {solve: _guided(solve) for solve in ("full", "coarse", "brief")}
    edge = _figures(_plain("edge"))
    scores = {
        "edge_prior": edge,
        "edge_error": edge,
        "bandlimited_error": _figures(_plain("bandlimited")),
        "coarse_prior": _figures(guided["coarse"]),
        "brief_prior": _figures(guided["brief"]),
        "guided_error": _figures([each for cases in guided.values() for each in cases]),
    }
    for name, figures in scores.items():
        path, facts = (
            NETWORKS / f"{name}.json",
            {"command": command, "seed": seed, "scores": figures},
        )
        stored = json.loads(path.read_text())
        stored = facts | {key: stored[key] for key in ("weights", "biases")}
        path.write_text(json.dumps(stored).replace("], ", "],\n") + "\n")
        print(name, figures)


def _figures(cases) -> dict[str, float]:
    """From each case's errors and variances. The RMS error is a geometric mean over the cases."""
    rms_k = np.exp(np.mean([np.log(np.mean(error_k**2)) / 2 for error_k, _ in cases]))
    within = {
        f"within_{n}_sigma": np.mean([np.mean(e**2 <= n**2 * variance) for e, variance in cases])
        for n in (1, 2)
    }
    return {name: round(float(value), 3) for name, value in ({"rms_k": rms_k} | within).items()}


def _plain(name: str):
    cases = []
    for seed in _UNSEEN:
        case = make_case(seed, METHODS[name].cells_per_footprint)
        sample = draw(case, np.random.default_rng(seed), "mild")
        # The cases lie about 0 K, where no scene is plausible.
        solution = METHODS[name].solve(
            sample.matrix, measurements_of(replace(sample, tb_k=sample.tb_k + 200))
        )
        image_k = interpolate(torch.from_numpy(solution.tb_k - 200), sample.offset).numpy()
        cases.append(
            ((image_k - sample.truth_k)[sample.scored], solution.variance_k2[sample.scored])
        )
    return cases


def _guided(solve: str):
    cases = []
    for seed in _UNSEEN[::2]:
        case = guided_cases.make_case(seed, solve, has_finer=seed % 4 == 0)
        sample = guided_cases.draw(case, np.random.default_rng(seed))
        solution, guides = (
            METHODS["guided"].solve(sample.matrix, sample.measurements),
            sample.measurements.guides,
        )
        gains = (
            solution.gains[guides.shown] if guides else np.zeros((0, *sample.matrix.shape), "f4")
        )
        error_k = error_on_grid(sample, *map(torch.from_numpy, (solution.tb_k, gains))).numpy()
        side, (down, right) = 1 / case.detail_cells, sample.linear
        variance_k2 = kept_by_cell(side, side) * down @ solution.variance_k2 @ right.T
        cases.append((error_k[sample.weight > 0], variance_k2[sample.weight > 0]))
    return cases
