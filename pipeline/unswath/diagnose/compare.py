"""The methods side by side, each scored on measurements that it was not given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.calibration.correction import correct
from unswath.diagnose.instrument import Instrument, check_instrument
from unswath.diagnose.nearby import in_region
from unswath.diagnose.predict import Footprints
from unswath.diagnose.withhold import withhold
from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.planning.survey import spread_over
from unswath.engine.running.runner import Progress, Resources
from unswath.engine.stages import make_product
from unswath.errors import UnswathError
from unswath.product.building.target import find_target
from unswath.product.model import Product
from unswath.solve import METHODS, find_method
from unswath.swath import Correction, Swath

MAX_SCORED = 30_000

_MIN_SCORED = 5
# The share of a response that must fall on cells with a value: in the fullest product, and in all.
_BEST_SHARE, _LEAST_SHARE = 0.9, 0.3


class Comparison(NamedTuple):
    """``residuals_k`` holds, for each method, its predictions less the ``scored`` measurements."""

    scored: Swath
    pattern: str
    residuals_k: dict[str, np.ndarray]
    instrument: Instrument | None

    def rms_k(self, method: str) -> float:
        return float(np.sqrt(np.mean(self.residuals_k[method] ** 2)))


def choose_methods(names: Sequence[str]) -> list[str]:
    """Each once. By default, all that can solve a region of any size."""
    every = [name for name, method in METHODS.items() if method.is_tiled]
    return list(dict.fromkeys(find_method(name).name for name in names)) or every


def compare(
    swath: Swath,
    grid: str,
    methods: Sequence[str] = (),
    bbox: Sequence[float] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    calibrate: bool | None = None,
) -> Comparison:
    methods = choose_methods(methods)
    inside = in_region(swath, grid, bbox)
    mask, pattern = withhold(swath)
    scored = spread_over(inside[mask[inside]], MAX_SCORED)
    hidden = swath.select(scored)
    _require_enough(swath, len(hidden), "can be withheld there")

    footprints: dict[Correction, Footprints] = {}
    target, resources = find_target(grid, bbox, in_memory=True), Resources(workers, None, progress)
    given, predicted_k, shares = swath.select(~mask), {}, []
    # A method that refuses a large region should do so before the others have run.
    for number, name in enumerate(sorted(methods, key=lambda name: METHODS[name].is_tiled)):
        part = resources.for_part(number / len(methods), (number + 1) / len(methods))
        approach = find_approach(name, calibrate=calibrate)
        made = make_product(swath_inputs([given]), target, approach, part)
        # A product is seen through the footprints that it was solved with.
        if (correction := _correction_in(made.product, given)) not in footprints:
            placed = correct(replace(swath, correction=correction)).select(scored)
            footprints[correction] = Footprints(placed, target.region.grid)
        predicted_k[name], share = footprints[correction].observe(made)
        shares.append(share)
    fair = np.min(shares, axis=0) >= _LEAST_SHARE
    if (whole := fair & (np.max(shares, axis=0) >= _BEST_SHARE)).sum() >= _MIN_SCORED:
        fair = whole
    _require_enough(swath, int(fair.sum()), "of those withheld lie under every method's image")
    residuals_k = {name: (predicted_k[name] - hidden.tb_k)[fair] for name in methods}
    return Comparison(
        hidden.select(fair), pattern, residuals_k, check_instrument(swath.select(inside))
    )


def _correction_in(product: Product, given: Swath) -> Correction:
    attrs = product.images["tb"].attrs
    return Correction(
        attrs["pointing_look_km"],
        attrs["pointing_scan_km"],
        round(float(attrs["footprint_major_km"] / np.median(given.major_km)), 3),
        round(float(attrs["footprint_minor_km"] / np.median(given.minor_km)), 3),
    )


def _require_enough(swath: Swath, count: int, what: str) -> None:
    if count < _MIN_SCORED:
        raise UnswathError(
            f"{swath.source}: too few measurements to compare methods: {count} {what}, and "
            f"{_MIN_SCORED} are needed. The region must span several scans whose footprints overlap"
        )
