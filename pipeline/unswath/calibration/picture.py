"""Coast crossings before and after calibration."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from unswath.calibration.channel import ChannelCalibration
from unswath.calibration.crossings import MOST_A_SWATH, Crossings
from unswath.calibration.model import find_whitener, predict

_PAIRS_A_ROW = 2
_LEAST_CONTRAST_K = 15.0


def draw_crossings(channels: Sequence[ChannelCalibration]) -> Figure:
    """With the right pointing and footprint, every crossing follows the diagonal."""
    pairs = min(len(channels), _PAIRS_A_ROW)
    rows = math.ceil(len(channels) / pairs)
    figure = Figure((6.4 * pairs, 3.2 * rows + 0.4), layout="constrained")
    grid = figure.subplots(rows, 2 * pairs, sharex=True, sharey=True, squeeze=False)
    figure.supxlabel("land under the footprint, by the map")
    figure.supylabel("land, by the measurement")
    for (before, after), each in zip(grid.reshape(-1, 2), channels, strict=False):
        correction, cause = each.finding.correction, each.finding.cause
        before.set_title(each.name, parse_math=False, fontsize="medium")
        if cause or each.crossings is None:
            before.text(0.5, 0.5, "pointing not fitted", ha="center", transform=before.transAxes)
            continue
        fitted = np.array([correction.look_km, correction.scan_km, *np.log(each.factors)])
        _draw(before, after, each.crossings.select(np.s_[:MOST_A_SWATH]), fitted)
    for unused in grid.ravel()[2 * len(channels) :]:
        unused.set_visible(False)
    return figure


def _draw(before: Any, after: Any, crossings: Crossings, fitted: np.ndarray) -> None:
    whitener = find_whitener(crossings)
    fits = [predict(crossings, whitener, parameters, None) for parameters in (0 * fitted, fitted)]
    shown = (
        np.isfinite(crossings.tb_k) & (np.abs(fits[1].contrast_k) > _LEAST_CONTRAST_K)[..., None]
    )
    contrast_k = np.broadcast_to(fits[1].contrast_k[..., None], shown.shape)[shown]
    mapped = [1 - np.broadcast_to(fit.sea[:, None], shown.shape)[shown] for fit in fits]
    measured = mapped[1] + fits[1].residual_k[shown] / contrast_k
    at_shore = (mapped[1] > 0.05) & (mapped[1] < 0.95)
    for axis, word, land in zip((before, after), ("before", "after"), mapped, strict=True):
        axis.plot(land, measured, ".", markersize=2, alpha=0.35, rasterized=True)
        axis.plot([0, 1], [0, 1], "k", linewidth=0.7)
        errors = np.abs(measured - land)[at_shore]
        label = f"{word}: median miss {np.median(errors):.3f}" if errors.size else word
        axis.text(0.04, 0.93, label, transform=axis.transAxes)
        axis.set(xlim=(-0.05, 1.05), ylim=(-0.2, 1.2))
