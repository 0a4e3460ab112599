"""The guides' part of a scene: the image whose slope is each guide's slope times its gain.

A fitted function of the evidence weighs the six regressions at each node. It also says how firm
the remainder's prior should be there, and how far the guides may be out of place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.solve.interface import Measurements
from unswath.solve.parts.guides import GuideImages
from unswath.solve.parts.network import load_network
from unswath.solve.parts.regressions import BOTH, CHANNELS, COAST, NEAR, product, regress
from unswath.support.compiled import kernel

FIRMNESS, SHIFT = 6, 7  # the outputs that follow the six weights
SHIFT_CELLS = 0.1  # at an output of 0


class GuidedImage(NamedTuple):
    """Images, but for ``seen_k`` and ``noise_k``, which are each measurement's.

    Attributes:
        gains: A stack, for the guides that are shown.
        firmness: Factors on the remainder's prior.
        noise_k: With what a misplaced guide would add.
        contradicted: Where the measurements do not show the shoreline, and it is left out.
        doubts: Two inputs of the error bar: what the guides leave unexplained, and the detail
            that the best fit would have added beyond ``image_k``.
    """

    image_k: np.ndarray
    seen_k: np.ndarray
    gains: np.ndarray
    firmness: np.ndarray
    noise_k: np.ndarray
    contradicted: np.ndarray
    doubts: np.ndarray


def guided_image(
    matrix: ApertureMatrix,
    measurements: Measurements,
    guides: GuideImages,
    settings: Sequence[float],
) -> GuidedImage:
    """Where no guide shows, it changes nothing."""
    mesh, found = guides.mesh, regress(matrix, measurements, guides)
    outputs = load_network("guided_gains").apply_to_list(found.evidence, settings)
    weights = np.maximum(outputs[:FIRMNESS], 0).reshape(2, 3, 1, -1)
    gains = (weights * found.gains).sum(axis=(0, 1))

    shift_cells = (SHIFT_CELLS * found.shown * np.exp(outputs[SHIFT]))[mesh.nearest]
    shifted_k2 = shift_cells**2 * found.slopes_k2
    is_dropped = weights.sum(axis=(0, 1, 2)) - weights[:, CHANNELS].sum(axis=(0, 1)) < 0.5
    contradicted = found.has_shore & is_dropped & (found.unexplained[NEAR, COAST] > 0.5)
    unused = found.gains[NEAR, BOTH] - gains
    unused_k2 = np.maximum(product(unused, guides.unseen_k2, unused), 0)
    doubts = [np.log(found.unexplained[NEAR, BOTH]) / 2, np.log1p(unused_k2) / 3]
    others = found.shown * outputs[FIRMNESS], contradicted, *doubts
    gains, (log_firmness, contradicted, *doubts) = np.split(
        mesh.to_cells(np.vstack([gains, *others])), [len(gains)]
    )
    if measurements.doubt is not None:
        gains *= np.maximum(1 - 2 * matrix.average(measurements.doubt), 0)

    image_k = np.einsum("irc,irc->rc", gains, guides.detail_k)
    # The detail alone would leave a ramp beside each edge, which the prior takes for roughness.
    slopes_k = np.zeros((2, *matrix.shape), "f4")
    _add_slopes(image_k, np.full(matrix.shape, -1, "f4"), matrix.spans, slopes_k)
    for gain, number in zip(gains, guides.shown, strict=True):
        _add_slopes(guides.whole_k[number], gain, matrix.spans, slopes_k)
    image_k += mesh.integrate(slopes_k * matrix.reached)
    noise_k = np.sqrt(measurements.noise_k**2 + shifted_k2)
    return GuidedImage(
        image_k,
        matrix.observe(image_k),
        gains,
        np.exp(log_firmness),
        noise_k,
        contradicted > 0.5,
        np.array(doubts),
    )


def unguided(matrix: ApertureMatrix, measurements: Measurements) -> GuidedImage:
    """What `guided_image` gives where every guide is flat."""
    blank, noise_k = np.zeros((2, *matrix.shape), "f4"), measurements.noise_k
    return GuidedImage(blank[0], 0 * noise_k, blank[:0], blank[0] + 1, noise_k, blank[0] > 0, blank)


@kernel
def _add_slopes(
    image_k: np.ndarray, gain: np.ndarray, spans: np.ndarray, slopes_k: np.ndarray
) -> None:
    one, half = np.uint64(1), np.float32(0.5)
    for r in range(1, spans.shape[0] - 1):
        for c in range(np.uint64(spans[r, 0]), np.uint64(spans[r, 1])):
            slopes_k[0, r, c] += half * gain[r, c] * (image_k[r + 1, c] - image_k[r - 1, c])
            slopes_k[1, r, c] += half * gain[r, c] * (image_k[r, c + one] - image_k[r, c - one])
