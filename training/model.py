"""The networks, and the `edge` method with gradients through every step."""

import json
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from differentiable import Smooth, descend, make_links, observe, slopes, spread

from unswath.solve.methods import edge
from unswath.solve.parts import neighbourhood, network, screening, weighting
from unswath.solve.parts.neighbourhood import Neighbourhoods
from unswath.solve.parts.stencils import even_links, live_squares

NETWORKS = Path(network.__file__).with_name("networks")


class Network(torch.nn.Module):
    """`unswath.solve.parts.network.Network`: the rounds share all but a part of each bias."""

    def __init__(self, inputs, rounds):
        super().__init__()
        sizes = inputs, network.HIDDEN, network.HIDDEN, network.OUTPUTS
        self.layers = torch.nn.ModuleList(map(torch.nn.Linear, sizes, sizes[1:]))
        self.by_round = torch.nn.ParameterList(torch.zeros(rounds, size) for size in sizes[1:])
        self.layers[-1].weight.data *= 0.3
        self.layers[-1].bias.data *= 0

    def forward(self, inputs, round_=0, settings=()):
        values = inputs.flatten(1)
        for layer, extra in zip(self.layers, self.by_round, strict=True):
            weight, bias = layer.weight, layer.bias + extra[round_]
            if settings and layer is self.layers[0]:
                weight, by_settings = weight.split([len(values), len(settings)], 1)
                bias = bias + by_settings @ torch.tensor(settings, dtype=bias.dtype)
            values = torch.addmm(bias[:, None], weight, values)
            if layer is not self.layers[-1]:
                values = torch.relu_(values)
        return (values * torch.rsqrt(1 + values**2 / 4)).reshape(-1, *inputs.shape[1:])

    def load(self, name):
        stored = network.load_network(name)
        for layer, extra, weights, biases in zip(self.layers, self.by_round, *stored, strict=True):
            layer.weight.data = torch.tensor(weights.T.copy())
            layer.bias.data *= 0
            extra.data = torch.tensor(biases)

    def save(self, name):
        def plain(values):
            return values.detach().double().numpy().round(5).tolist()

        stored = {
            "weights": [plain(layer.weight.T) for layer in self.layers],
            "biases": [plain(a.bias + b) for a, b in zip(self.layers, self.by_round, strict=True)],
        }
        (NETWORKS / f"{name}.json").write_text(json.dumps(stored).replace("], ", "],\n") + "\n")
        network.load_network.cache_clear()


@contextmanager
def replaced(networks: dict[str, Network]):
    """The solver uses these in place of the stored ones, for a while."""
    stored = {name: (NETWORKS / f"{name}.json").read_text() for name in networks}
    try:
        for name, each in networks.items():
            each.save(name)
        yield
    finally:
        for name, text in stored.items():
            (NETWORKS / f"{name}.json").write_text(text)
        network.load_network.cache_clear()


def sharpen(
    learner: Network, prior: edge.Prior, matrix, tb_k, noise_k, firmness=1.0, is_brief=False
):
    """`screening.screen`, for one pass with no spikes, and then `edge.sharpen`."""
    alive = live_squares(matrix)
    live = torch.from_numpy(alive)
    weight = 1 / (noise_k**2 + weighting.MODEL_ERROR_K**2)
    crowding = observe(matrix, spread(matrix, weight)) / weighting._MAX_CERTAINTY_PER_K2
    weight = weight / torch.sqrt(1 + crowding**2)
    certainty = spread(matrix, weight)

    image = spread(matrix, tb_k) / torch.from_numpy(np.maximum(matrix.density, 1e-20))
    links = torch.from_numpy(even_links(alive, matrix.spans, screening._ROUGHNESS_K2))
    effort = screening._BRIEF_EFFORT if is_brief else screening._EFFORT
    image = descend(matrix, tb_k, weight, certainty, links, image, *effort)

    fixed = (each.detach().numpy() for each in (tb_k, noise_k, weight, certainty, image))
    screened = screening.Screened(*fixed, alive, None, None, None)
    around = Neighbourhoods(matrix, screened)
    overlaps = torch.from_numpy(around.inputs[neighbourhood.OVERLAP : neighbourhood.LAST_ACROSS])
    sampling = torch.cat([torch.log(certainty + 0.003)[None] / 2 + 0.5, overlaps])
    outputs = torch.zeros(network.OUTPUTS, *matrix.shape)

    def smooth(gaps, *fields):
        return Smooth.apply(torch.cat(fields), alive, matrix.spans, gaps)

    for round_ in range(prior.rounds):
        slope = slopes(image, live)
        products = torch.stack([slope[0] ** 2, slope[1] ** 2, slope[0] * slope[1]])
        xx, yy, xy, mean_x, mean_y = smooth((1,), products, slope)
        gap, trace = torch.sqrt((xx - yy) ** 2 + 4 * xy**2 + 1e-4), xx + yy
        bend = trace - mean_x**2 - mean_y**2
        local = torch.stack([products[0] + products[1], (trace + gap) / 2, (trace - gap) / 2, bend])
        local = torch.log(local.clamp(min=0) + neighbourhood.SLOPE_FLOOR_K2) / 3
        residual = (weight * (tb_k - observe(matrix, image))).detach().numpy()
        misfit = (
            np.log(matrix.spread(residual**2) / np.maximum(screened.certainty, 1e-30) + 0.1) / 2
        )
        near = smooth(neighbourhood.NEAR_GAPS, local[:1], outputs[4:6])
        far = smooth(neighbourhood.FAR_GAPS, local[3:], outputs[6:])
        inputs = (
            local,
            torch.from_numpy(misfit)[None],
            sampling,
            outputs[:1],
            outputs[3:4],
            near,
            far,
        )
        outputs = learner(torch.cat(inputs), round_, prior.settings)

        log_stiffness = edge.LOG_STIFFNESS + edge.LOG_STIFFNESS_PER_OUTPUT * outputs[:3]
        across, along, twist = torch.exp(log_stiffness) * (live * firmness)
        mean, excess = (across + along) / 2, (across - along) / (2 * gap)
        turned = excess * (xx - yy)
        links = make_links(mean + turned, mean - turned, 2 * excess * xy, twist)
        image = descend(matrix, tb_k, weight, certainty, links, image, prior.steps, prior.slowest)
    return image
