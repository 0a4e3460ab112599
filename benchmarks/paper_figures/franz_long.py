"""The worked 1-D example of Franz and Long: M = 2, d = 3, N = 15."""

from collections.abc import Iterator

import numpy as np

from paper_figures.report import number, spread, table
from unswath.sampling import Reconstructor, closed_form_inverse, dirichlet

PLACES = np.array([2, 3, 4, 6, 13])
NODES = np.arange(0, 15, 3)
NOISE_STD = 1 / 20


def tables() -> Iterator[str]:
    spectrum = np.zeros(15)
    spectrum[np.arange(-2, 3)] = [9, -9, 5, -9, 9]
    signal = np.fft.ifft(spectrum, norm="ortho").real
    irregular, uniform = (Reconstructor.from_points(places, 15, 2) for places in (PLACES, NODES))
    kernels = dirichlet(np.arange(15)[:, None] - NODES, 2, 15)
    closed_form = kernels @ closed_form_inverse(PLACES, 15) @ signal[PLACES]

    # The paper's two apertures are only plotted, so draw pairs and alternate them as it does.
    pairs = np.random.default_rng(0).random((1000, 2, 3))
    pairs /= pairs.sum(axis=-1, keepdims=True)
    conditions, errors, noises = [], [], []
    for apertures in pairs[:, [0, 1, 0, 1, 0]]:
        sampling = Reconstructor.from_points(PLACES, 15, 2, aperture=apertures)
        values = (apertures * signal[PLACES[:, None] + [1, 0, -1]]).sum(axis=1)
        conditions.append(sampling.condition_number)
        errors.append(np.abs(sampling.reconstruct(values) - signal).max())
        noises.append(NOISE_STD * sampling.noise_gain)

    error = np.abs(irregular.reconstruct(signal[PLACES]) - signal).max()
    yield table(
        "The worked example",
        ["figure", "published", "ours"],
        [
            ["condition number, uniform", "1", number(uniform.condition_number)],
            ["condition number, irregular", "about 40", number(irregular.condition_number)],
            ["condition number, two apertures", "about 37", spread(conditions)],
            ["largest error, irregular", "under 1e-14", number(error)],
            ["the same, by the closed form", "", number(np.abs(closed_form - signal).max())],
            ["largest error, two apertures", "under 1e-13", spread(errors)],
            ["RMS noise, uniform", "0.00084", number(NOISE_STD * uniform.noise_gain)],
            ["RMS noise, irregular", "0.082316", number(NOISE_STD * irregular.noise_gain)],
            ["RMS noise, two apertures", "0.0155", spread(noises)],
        ],
    )
