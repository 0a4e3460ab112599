"""What a whole pass shows of its channels: their faults, noise, lag and guides."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from unswath.calibration.lag import with_fitted_lag
from unswath.engine.approach import Approach
from unswath.engine.inputs import Keep
from unswath.ingest.cleaning.noise import calm_scatter, failing_note
from unswath.ingest.passes.joining import Joined
from unswath.ingest.passes.model import Pass, into_horns
from unswath.ingest.siblings import choose_guides
from unswath.screening.faults import Faults, Screener


class Examined(NamedTuple):
    """On one channel. It is small, so that a pass that is read again need not be examined again."""

    guides: tuple[str, ...]
    faults: Faults | None
    lag_samples: float
    noise_k: float
    is_failing: bool
    notes: tuple[str, ...]


Examination = dict[str, Examined]


def examine(whole: Pass, approach: Approach) -> Examination:
    """On the channels that were asked for, and on their guides."""
    channels, method, screener = whole.channels, approach.method, Screener()
    scatter = cache(lambda name: calm_scatter(channels[name]))

    def noise_k(name: str) -> float:
        return scatter(name).noise_k

    examined, waiting = {}, list(whole.asked)
    while waiting:
        if (name := waiting.pop()) in examined:
            continue
        swath, faults = channels[name], None
        guides, notes = choose_guides(swath, channels, approach.guides, noise_k)
        waiting += guides
        if method.is_screened:
            faults = screener.faults(swath, list(channels.values()), noise_k(name))
        if approach.calibrate and swath.to_and_fro:
            if faults:
                swath = replace(swath, fault_k=faults.over(swath))
            swath, said = with_fitted_lag(swath)
            notes += said
        if failing := failing_note(swath, noise_k(name)) if method.measures_noise else "":
            notes += (failing,)
        examined[name] = Examined(
            guides, faults, swath.lag_samples, scatter(name).total_k, bool(failing), notes
        )
    return examined


def treat(whole: Pass, examined: Examination, approach: Approach, keep: Keep | None) -> Pass:
    """The product's part of the channels that will be solved, with what was found in them."""
    swaths = []
    for name, (_, faults, lag_samples, noise_k, is_failing, _) in examined.items():
        swath = replace(whole.channels[name], lag_samples=lag_samples)
        if faults:
            swath = replace(swath, fault_k=faults.over(swath), marks=faults.marks)
        if is_failing:
            swath = replace(swath, nedt_k=np.maximum(swath.nedt_k, np.float32(noise_k)))
        if not approach.method.solves:  # the buckets keep the provider's positions
            swath = replace(swath, correction=None)
        if not approach.method.solves_passes_alone:
            swath = swath.without_margin()
        swaths.append(keep(swath) if keep and len(swath) else swath)
    return replace(whole, horns=into_horns(each for each in swaths if each))


def treat_all(
    examined: Sequence[Examination], approach: Approach, keep: Keep | None, joined: Joined
) -> list[Pass]:
    return [treat(*pair, approach, keep) for pair in zip(joined.passes, examined, strict=True)]
