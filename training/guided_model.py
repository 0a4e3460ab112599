"""The `guided` method with gradients from the remainder's prior to the grid."""

import numpy as np
import torch
from guided_cases import Draw
from model import Network, sharpen
from torch.nn.functional import avg_pool2d, pad

from unswath.solve.methods import edge, guided
from unswath.solve.parts.neighbourhood import PRIOR_INPUTS

SETTINGS = 2
PRIORS = guided.COARSE_PRIOR, guided.BRIEF_PRIOR


def first_prior(prior: edge.Prior) -> Network:
    """Some rounds of `edge`'s prior, from which to start."""
    whole, network = (
        Network(PRIOR_INPUTS, edge.PRIOR.rounds),
        Network(PRIOR_INPUTS + SETTINGS, prior.rounds),
    )
    whole.load(edge.PRIOR.network)
    rounds = np.linspace(0, edge.PRIOR.rounds - 1, prior.rounds).round().astype("i8")
    state = whole.state_dict()
    state["layers.0.weight"] = pad(state["layers.0.weight"], (0, SETTINGS))
    network.load_state_dict(state | {n: state[n][rounds] for n in state if "by_round" in n})
    return network


def solve(learner: Network, sample: Draw):
    """The image on the lattice, and the gains of the guides that are shown."""
    part = guided.guided_part(sample.matrix, sample.measurements)
    left = map(torch.from_numpy, (part.left.tb_k, part.left.noise_k, part.firmness))
    rest = sharpen(learner, guided.prior_of(part.left), sample.matrix, *left, part.left.is_brief)
    return torch.from_numpy(part.image_k) + rest, torch.from_numpy(part.gains)


def error_on_grid(sample: Draw, image, gains):
    """As `regrid` and `grid_detail_k` make the product, less the truth."""
    cubic, linear = ([torch.from_numpy(a) for a in each] for each in (sample.cubic, sample.linear))
    added = ((linear[0] @ gains @ linear[1].T) * torch.from_numpy(sample.guides_k)).sum(0)
    return cubic[0] @ image @ cubic[1].T + added - torch.from_numpy(sample.truth_k)


def loss(sample: Draw, error):
    """Logarithms make a 1% gain worth the same in every scene, and in each part of one.

    The error counts in the whole image, in squares of three footprints, so that a calm sea is not
    given up for a busy shore, and at half the footprint's resolution, which retrievals also use.
    """
    weight, cells = torch.from_numpy(sample.weight), sample.case.footprint_cells
    away = torch.arange(len(error)) - torch.arange(len(error))[:, None]
    blur = torch.softmax(-((away / (0.21 * cells)) ** 2) / 2, 1).float()
    squares = weight * torch.stack([error, blur @ (error * (weight > 0)) @ blur.T]) ** 2
    whole, broad = torch.log(squares.sum((1, 2)) / weight.sum() + 0.01)
    side = min(max(round(3 * cells), 6), len(error))
    parts, areas = avg_pool2d(torch.stack([squares[0], weight]), side, side // 2)
    local = (areas * torch.log(parts / (areas + 1e-6) + 0.04)).sum() / areas.sum()
    return 0.4 * whole + 0.35 * local + 0.25 * broad
