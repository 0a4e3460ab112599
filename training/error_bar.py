"""Fit a method's error bar to the errors that the method really makes."""

import guided_cases
import numpy as np
import torch
from cases import draw
from differentiable import interpolate, shifted
from fitting import minimise
from guided_model import SETTINGS, error_on_grid
from model import Network

from unswath.product.uncertainty import kept_by_cell
from unswath.solve.interface import Measurements, SceneStatistics
from unswath.solve.methods import bandlimited, edge, guided
from unswath.solve.parts.neighbourhood import GUIDE_INPUTS, INPUTS, Neighbourhoods
from unswath.solve.parts.scene_statistics import roughness_k2
from unswath.solve.parts.screening import screen

DRAWS = 900
STEPS = 6000
BATCH = 4
# The shares of errors to aim for within 1 sigma, and at least within 2: in calm cells, and in busy
_COVERAGE = (0.705, 0.92), (0.705, 0.95)
# By the kind of solve. The guided cases are harsher than real passes, with their wrong footprints
# and guides, so a bar that covers fewer of their errors covers enough real ones. What a brief solve
# leaves has heavier tails.
_GUIDED_COVERAGE = {
    "full": ((0.55, 0.84), (0.6, 0.885)),
    "coarse": ((0.5, 0.8), (0.52, 0.85)),
    "brief": ((0.61, 0.9), (0.74, 0.965)),
}
# The steepest cells are too few to count in those, yet a shore or an ice edge is where a retrieval
# needs its bar. So they have an aim of their own, within 1 sigma.
_STEEP_SHARE, _STEEP_COVERAGE = 0.06, {"full": 0.76, "coarse": 0.6, "brief": 0.755}


def measurements_of(sample):
    matrix, ellipses = sample.matrix, sample.matrix.ellipses
    side = 2 * np.median(ellipses.width)
    box = (ellipses.row // side * 10_000 + ellipses.col // side).astype("i8")
    certainty = np.percentile(matrix.spread(sample.noise_k**-2)[sample.scored], 80)
    statistics = SceneStatistics(roughness_k2(box, sample.tb_k, sample.noise_k), float(certainty))
    return Measurements(sample.tb_k, sample.noise_k, np.zeros(len(matrix), "i4"), statistics)


def solved(method, sample):
    """The image, and the inputs that the error bar is read from."""
    matrix, measurements = sample.matrix, measurements_of(sample)
    if method == "edge":
        screened = screen(matrix, measurements)
        image_k, around = edge.sharpen(matrix, screened)
    else:
        screened, image_k = bandlimited.posterior_mean(matrix, measurements)
        around = Neighbourhoods(matrix, screened)
    around.describe_widely(image_k)
    return image_k, around.inputs, screened.live


def fit_error_bar(method, cases, rng):
    examples = []
    for number in range(DRAWS):
        sample = draw(cases[number % len(cases)], rng, "mild")
        image_k, inputs, live = solved(method, sample)
        error = interpolate(torch.from_numpy(image_k), sample.offset) - torch.from_numpy(
            sample.truth_k
        )
        scored = torch.from_numpy(sample.scored)
        inputs = torch.from_numpy(inputs[:, live > 0]).half()
        examples.append((inputs, torch.from_numpy(live), scored, error[scored] ** 2, sample.offset))
    head = Network(INPUTS, 1)

    def losses():
        for number in rng.integers(len(examples), size=BATCH):
            inputs, live, scored, error2, offset = examples[number]
            outputs = torch.zeros_like(live).masked_scatter(live > 0, head(inputs.float())[0])
            yield score(error2, _variance(outputs, live, offset)[scored])

    minimise(head, losses, STEPS)
    return head


def fit_guided_error_bar(groups, rng):
    """On the grid, so that it also learns what a coarse cell averages away."""
    examples = []
    for number in range(2 * DRAWS):
        group = groups[number % len(groups)]
        sample = guided_cases.draw(group[rng.integers(len(group))], rng)
        part = guided.guided_part(sample.matrix, sample.measurements)
        screened, remainder_k, around = guided.solve_remainder(sample.matrix, part)
        around.describe_widely(remainder_k)
        solved = map(torch.from_numpy, (part.image_k + remainder_k, part.gains))
        scored = torch.from_numpy(sample.weight > 0)
        side, error_k = 1 / sample.case.detail_cells, error_on_grid(sample, *solved)
        image_k = np.where(scored, error_k.numpy() + sample.truth_k, np.nan)
        slope_k = np.nan_to_num(np.hypot(*np.gradient(image_k)))[scored]
        examples.append(
            (
                torch.from_numpy(around.inputs[:, screened.live > 0]).half(),
                guided.settings_of(sample.measurements),
                torch.from_numpy(screened.live),
                torch.from_numpy(part.shore_k2),
                [
                    torch.from_numpy(each) * float(kept_by_cell(side, side)) ** 0.5
                    for each in sample.linear
                ],
                scored,
                _kind_of_solve(sample.measurements),
                error_k[scored] ** 2,
                torch.from_numpy(slope_k >= np.quantile(slope_k, 1 - _STEEP_SHARE)),
            )
        )
    head = Network(INPUTS + GUIDE_INPUTS + SETTINGS, 1)

    def losses():
        for number in rng.integers(len(examples), size=BATCH):
            inputs, settings, live, shore_k2, (down, right), scored, *rest = examples[number]
            kind, error2, steep = rest
            values = head(inputs.float(), 0, settings)[0]
            variance = _variance(torch.zeros_like(live).masked_scatter(live > 0, values), live, ())
            variance = (down @ (variance + shore_k2) @ right.T)[scored]
            within = _share_within(error2[steep], variance[steep], 1)
            stray = (within - _STEEP_COVERAGE[kind]) ** 2
            yield score(error2, variance, _GUIDED_COVERAGE[kind]) + 30 * stray

    minimise(head, losses, STEPS)
    return head


def _kind_of_solve(measurements):
    if measurements.is_brief:
        return "brief"
    return "full" if measurements.coarsening == 1 else "coarse"


def score(error2, variance, coverage=_COVERAGE):
    """The Gaussian log score, and a penalty if a scene's coverage strays from a normal's.

    Errors have heavy tails, and the plain score would widen the bar of every calm cell for the
    rare one that hides something. So beyond 3 sigma it grows only in proportion.
    """
    # Calm and busy cells are judged apart, or one would make up for the other.
    busy, stray = variance >= torch.quantile(variance, 0.7), 0
    for cells, share, (aim, least_within_2) in (
        (~busy, 0.7, coverage[0]),
        (busy, 0.3, coverage[1]),
    ):
        within_1, within_2 = (_share_within(error2[cells], variance[cells], k) for k in (1, 2))
        stray += share * torch.relu((within_1 - aim).abs() - 0.02) ** 2
        stray += share * 3 * torch.relu(least_within_2 - within_2) ** 2
    sigmas = torch.sqrt(error2 / variance + 1e-12)
    surprise = 2 * torch.nn.functional.huber_loss(sigmas, 0 * sigmas, delta=3.0)
    return (torch.log(variance).mean() + surprise) / 2 + 100 * stray


def _share_within(error2, variance, sigmas):
    """A soft count, which has a gradient."""
    log_sigmas = torch.log(error2 / variance + 1e-12) / 2
    return torch.sigmoid((np.log(sigmas) - log_sigmas) / 0.1).mean()


def _variance(outputs, live, offset):
    """As the product has it: from squares to cells, and on to the place of the truth."""
    sums = torch.stack([outputs, live])
    sums = sums + shifted(sums, 1, 0)
    sums = sums + shifted(sums, 0, 1)
    variance = torch.exp(1 + 4 * sums[0] / sums[1].clamp(min=1))
    for axis, share in enumerate(offset):
        variance = (1 - share) * variance + share * torch.roll(variance, -1, axis)
    return variance
