"""Fit every network in unswath/solve/parts/networks from nothing, and overwrite it.

    pip install -e ".[train]"
    python training/train.py

Each stage has its own fixed seed, so naming some stages runs them alone with the same result.
Only simulated scenes are used.
"""

import argparse
import pickle
import tempfile
from pathlib import Path

import guided_cases
import guided_model
import numpy as np
import torch
from cases import draw, make_case
from differentiable import interpolate
from error_bar import fit_error_bar, fit_guided_error_bar
from fitting import minimise
from model import Network, replaced, sharpen
from scores import record_scores

from unswath.solve import METHODS
from unswath.solve.methods import edge
from unswath.solve.parts.neighbourhood import PRIOR_INPUTS

SEED = 0
STAGES = "prior", "harden", "edge_error", "bandlimited_error", "guided", "guided_error", "scores"

CASES = 640
PRIOR_STEPS, HARDENING_STEPS = 2600, 600
BATCH = (("clouds",), ("coast", "fronts"), ("floes",))  # a step sees one scene from each group

# By the solve, and whether a finer channel guides
GUIDED_CASES = {
    ("full", False): 70,
    ("coarse", False): 70,
    ("brief", False): 70,
    ("full", True): 60,
    ("coarse", True): 20,
    ("brief", True): 80,
}
GUIDED_STEPS, GUIDED_BATCH = 700, 3


def fit_prior(cases, rng, harden):
    """Hardening carries on from the stored prior, so that it depends less on the footprint."""
    prior = Network(PRIOR_INPUTS, edge.PRIOR.rounds)
    if harden:
        prior.load("edge_prior")
    groups = [[case for case in cases if case.scene in names] for names in BATCH]

    def losses():
        for group in groups:
            sample = draw(group[rng.integers(len(group))], rng, "harsh" if harden else "mixed")
            measured = map(torch.from_numpy, (sample.tb_k, sample.noise_k))
            image = interpolate(sharpen(prior, edge.PRIOR, sample.matrix, *measured), sample.offset)
            weight = torch.from_numpy(np.minimum(sample.matrix.overlap, 1) * sample.scored)
            error2 = (weight * (image - torch.from_numpy(sample.truth_k)) ** 2).sum() / weight.sum()
            # The logarithm makes a 1% gain worth the same in every scene. Smooth weather has
            # little to gain and much to lose, so it counts for more.
            yield torch.log(error2) * (1.5 if sample.scene == "clouds" else 1)

    minimise(prior, losses, *((HARDENING_STEPS, 0.003) if harden else (PRIOR_STEPS,)))
    prior.save("edge_prior")


def fit_guided(groups, rng):
    for prior in guided_model.PRIORS:
        learner = guided_model.first_prior(prior)
        cases = [
            case for (solve, _), own in groups.items() if solve in prior.network for case in own
        ]

        def losses(learner=learner, cases=cases):
            for number in rng.integers(len(cases), size=GUIDED_BATCH):
                sample = guided_cases.draw(cases[number], rng)
                solved = guided_model.solve(learner, sample)
                yield guided_model.loss(sample, guided_model.error_on_grid(sample, *solved))

        minimise(learner, losses, GUIDED_STEPS, 0.003)
        learner.save(prior.network)


def guided_groups(folder):
    """The finer channels in them are solved with the priors that `fit_guided` starts from."""
    names = [prior.network for prior in guided_model.PRIORS]
    with replaced(
        dict(zip(names, map(guided_model.first_prior, guided_model.PRIORS), strict=True))
    ):
        return {
            kind: stored_cases(
                folder, "guided_{}_{}".format(*kind), n, guided_cases.make_case, *kind
            )
            for kind, n in GUIDED_CASES.items()
        }


def stored_cases(folder, name, count, make, *arguments):
    path = folder / f"{name}.pickle"
    if path.exists():
        return pickle.loads(path.read_bytes())
    cases = [make(seed, *arguments) for seed in range(count)]
    path.write_bytes(pickle.dumps(cases))
    return cases


def run_stage(stage, cache):
    torch.manual_seed(SEED)
    rng = np.random.default_rng(SEED + stage.endswith("error"))
    if stage == "scores":
        record_scores("python training/train.py", SEED)
    elif stage == "guided":
        fit_guided(guided_groups(cache), rng)
    elif stage == "guided_error":
        fit_guided_error_bar(list(guided_groups(cache).values()), rng).save(stage)
    else:
        method = METHODS["bandlimited" if stage.startswith("band") else "edge"]
        cases = stored_cases(cache, method.name, CASES, make_case, method.cells_per_footprint)
        if stage in ("prior", "harden"):
            fit_prior(cases, rng, stage == "harden")
        else:
            fit_error_bar(method.name, cases, rng).save(stage)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stages", nargs="*", metavar="|".join(STAGES), help="by default, all")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the simulated cases")
    args = parser.parse_args()
    if unknown := set(args.stages) - set(STAGES):
        parser.error(f"there is no stage {min(unknown)!r}")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with tempfile.TemporaryDirectory() as scratch:
        for stage in args.stages or STAGES:
            run_stage(stage, args.cache or Path(scratch))


if __name__ == "__main__":
    main()
