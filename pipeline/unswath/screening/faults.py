"""One granule's channels, each with its faults marked and counted."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.ingest.cleaning.bursts import steepest_share
from unswath.ingest.cleaning.marking import Places
from unswath.ingest.cleaning.noise import measured_noise_k
from unswath.ingest.cleaning.scanlines import typical
from unswath.ingest.siblings import median_width_km
from unswath.ingest.witnesses import find_panels, find_witnesses
from unswath.screening.interference import interference_k
from unswath.screening.jumps import jump_excess_k
from unswath.screening.layout import ScanLayout, lay_out, step_sigmas, take
from unswath.screening.stripes import position_excess_k, scan_excess_k
from unswath.swath import Marks, Swath

_SCAN, _POSITION = "a scan that is too warm or too cold", "a bad scan position"
_INTERFERENCE = "interference"
_LEAST_NOISE_K = 0.5  # no scene is more even than this
_SAME_SPOT_FOOTPRINTS = 0.6


def screened_label(channel: str) -> str:
    """How the label of each of its marks starts."""
    return f"of channel {channel} are screened out"


class Faults(NamedTuple):
    """Some of a swath's measurements, and what each has in excess."""

    indices: np.ndarray
    excess_k: np.ndarray
    marks: tuple[Marks, ...]

    def over(self, swath: Swath) -> np.ndarray | None:
        """As `Swath.fault_k`."""
        if not self.indices.size:
            return None
        fault_k = np.zeros(len(swath), "f4")
        fault_k[self.indices] = self.excess_k
        return fault_k


class Screener:
    """A granule's channels witness for each other, so what they share is worked out once."""

    def __init__(self) -> None:
        self._layouts: dict[tuple[int, ...], list[ScanLayout]] = {}
        self._matches: dict[tuple[ScanLayout, ScanLayout], tuple[np.ndarray, float]] = {}

    def faults(
        self, swath: Swath, granule: Sequence[Swath], noise_k: float | None = None
    ) -> Faults:
        """Only its own witnesses count, so it is screened alike whichever others were read.

        ``noise_k`` is the swath's `measured_noise_k`, if that is known.
        """
        noise_k = measured_noise_k(swath) if noise_k is None else noise_k
        by_name = {each.channel: each for each in granule}
        witnesses = [by_name[name] for name in find_witnesses(swath.channel, by_name)]
        by_cause: dict[str, np.ndarray] = defaultdict(partial(np.zeros, len(swath), "f4"))
        for layout in self._laid_out(swath):
            for cause, index, excess_k in self._search(swath, layout, witnesses, noise_k):
                by_cause[cause][index] += excess_k
        counted = np.zeros(len(swath), bool)
        marks: tuple[Marks, ...] = ()
        for cause, excess_k in by_cause.items():
            if (which := (excess_k != 0) & ~counted).any():
                label = f"{screened_label(swath.channel)}, for {cause}."
                own = which if swath.in_margin is None else which & ~swath.in_margin
                marks += Places.of(swath, np.ones_like(own)).mark(label, own, is_dropped=False)
                counted |= which
        indices = np.flatnonzero(counted)
        total_k = sum((each[indices] for each in by_cause.values()), np.zeros(indices.size, "f4"))
        return Faults(indices, total_k, marks)

    def _search(
        self, swath: Swath, layout: ScanLayout, witnesses: Sequence[Swath], noise_k: float
    ) -> list[tuple[str, np.ndarray, np.ndarray]]:
        """Causes, each with measurements and their excess. A test sees what earlier ones left."""
        tb_k, (scan_km, position_km), found = layout.image(swath.tb_k), layout.spacing_km, []
        nedt_k = max(typical(swath.nedt_k), noise_k, _LEAST_NOISE_K)

        def remove(cause: str, excess_k: np.ndarray, rows: slice = slice(None)) -> None:
            if excess_k.any():
                at = (np.abs(excess_k) > 0) & (layout.index[rows] >= 0)
                tb_k[rows][at] -= excess_k[at]
                found.append((cause, layout.index[rows][at], excess_k[at]))

        for rows in layout.stretches:
            stretch = tb_k[rows], layout.index[rows], partial(step_sigmas, swath), nedt_k
            remove(_SCAN, scan_excess_k(*stretch, position_km), rows)
            remove(_POSITION, position_excess_k(*stretch, scan_km), rows)
        down, right = (max(round(median_width_km(swath) / 2 / km), 1) for km in layout.spacing_km)
        seen = ((each.channel, self._seen_k(each, swath, layout)) for each in witnesses)
        seen_k = {name: image_k for name, image_k in seen if image_k is not None}
        for panel in find_panels(swath.channel, seen_k):
            panel_k = [seen_k[name] for name in panel.channels]
            excess_k = interference_k(tb_k, panel_k, panel.hidden_k, nedt_k, (down, right))
            remove(_INTERFERENCE, excess_k)
        if steepest_share(scan_km / typical(swath.major_km)) < 1:
            footprints = partial(_footprints_to_next_scan, swath, layout)
            remove(_INTERFERENCE, jump_excess_k(tb_k, nedt_k, footprints))
        return found

    def _laid_out(self, swath: Swath) -> list[ScanLayout]:
        key = id(swath.lon_deg), id(swath.lat_deg), id(swath.scan)
        if key not in self._layouts:
            self._layouts[key] = lay_out(swath)
        return self._layouts[key]

    def _seen_k(self, witness: Swath, swath: Swath, layout: ScanLayout) -> np.ndarray | None:
        """The witness at the layout's places, unless it looks elsewhere."""
        pairs = [(layout, each) for each in self._laid_out(witness)]
        self._matches |= {
            pair: ScanLayout.matching(*pair) for pair in pairs if pair not in self._matches
        }
        limit_km = _SAME_SPOT_FOOTPRINTS * max(median_width_km(swath), median_width_km(witness))
        close = [self._matches[pair] for pair in pairs if self._matches[pair][1] < limit_km]
        return take(witness.tb_k, min(close, key=lambda each: each[1])[0]) if close else None


def _footprints_to_next_scan(
    swath: Swath, layout: ScanLayout, row: np.ndarray, col: np.ndarray
) -> np.ndarray:
    sigmas = step_sigmas(swath, layout.index[row, col], layout.index[row + 1, col])
    return np.abs(sigmas) / FWHM_PER_SIGMA
