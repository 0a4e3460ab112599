"""Tiny fitted functions, applied to each square of a tile on its own.

A network maps its inputs through two layers of 16 rectified units to 8 outputs between -2 and 2.
Their coefficients, in ``networks/``, come from ``training/train.py``.
"""

import json
from collections.abc import Sequence
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from unswath.aperture.lanes import LANES, at_least, load, multiply_add, splat, store
from unswath.support.compiled import kernel

HIDDEN = 16
OUTPUTS = 8


class Network(NamedTuple):
    """Each layer's weights (inputs, outputs), and its biases (rounds, outputs)."""

    weights: list[np.ndarray]
    biases: list[np.ndarray]

    def apply(
        self,
        inputs: np.ndarray,
        spans: np.ndarray,
        round_: int,
        out: np.ndarray,
        settings: Sequence[float] = (),
    ) -> None:
        """From (inputs, rows, cols) to (8, rows, cols), along the spans of the rows.

        ``settings`` are the last inputs, which are the same everywhere.
        """
        w1, w2, w3 = self.weights
        b1, b2, b3 = (bias[round_] for bias in self.biases)
        w1, by_settings = np.split(w1, [len(w1) - len(settings)])
        b1 = b1 + np.array(settings, "f4") @ by_settings
        first, second = np.empty((2, HIDDEN * LANES), "f4")
        _apply(inputs, spans, w1, w2, w3, b1, b2, b3, first, second, out)


@cache
def load_network(name: str) -> Network:
    stored = json.loads(resources.files(__package__).joinpath(f"networks/{name}.json").read_text())
    return Network(*([np.array(layer, "f4") for layer in stored[key]] for key in Network._fields))


@kernel
def _layer(
    source: np.ndarray,
    start: int,
    stride: int,
    weights: np.ndarray,
    bias: np.ndarray,
    floor: float,
    target: np.ndarray,
    place: int,
    step: int,
) -> None:
    """Four outputs at a time keep the multipliers busy, and still fit the registers of AVX2."""
    for group in range(bias.size // 4):
        b = bias[4 * group :]
        s0, s1, s2, s3 = splat(b[0]), splat(b[1]), splat(b[2]), splat(b[3])
        for i in range(weights.shape[0]):
            x, w = load(source, start + i * stride), weights[i, 4 * group :]
            s0, s1 = multiply_add(x, splat(w[0]), s0), multiply_add(x, splat(w[1]), s1)
            s2, s3 = multiply_add(x, splat(w[2]), s2), multiply_add(x, splat(w[3]), s3)
        for k, sums in enumerate((s0, s1, s2, s3)):
            store(target, place + (4 * group + k) * step, at_least(sums, splat(floor)))


@kernel
def _apply(
    inputs: np.ndarray,
    spans: np.ndarray,
    weights1: np.ndarray,
    weights2: np.ndarray,
    weights3: np.ndarray,
    bias1: np.ndarray,
    bias2: np.ndarray,
    bias3: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    out: np.ndarray,
) -> None:
    _, rows, cols = inputs.shape
    flat_in, flat_out = inputs[0, 0], out[0, 0]  # `load` and `store` run on from their starts
    for r in range(rows):
        start, stop = spans[r, 0] // LANES * LANES, -(-spans[r, 1] // LANES) * LANES
        for cell in range(r * cols + start, r * cols + stop, LANES):
            _layer(flat_in, cell, rows * cols, weights1, bias1, 0.0, first, 0, LANES)
            _layer(first, 0, LANES, weights2, bias2, 0.0, second, 0, LANES)
            _layer(second, 0, LANES, weights3, bias3, -np.inf, flat_out, cell, rows * cols)
        for k in range(OUTPUTS):
            for c in range(np.uint64(start), np.uint64(stop)):
                value = out[k, r, c]
                out[k, r, c] = value / np.sqrt(np.float32(1) + np.float32(0.25) * value * value)
