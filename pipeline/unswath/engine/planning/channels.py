"""Each channel across some passes, with its corrections and its guides."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from unswath.calibration.correction import MOST_UNASKED_KM
from unswath.calibration.evidence import subject_of
from unswath.engine.planning.overview import Findings
from unswath.engine.planning.spacing import typical_footprint_km
from unswath.engine.planning.survey import Coverage, PassSurvey, spread_over
from unswath.ingest.passes.model import concatenate
from unswath.swath import Correction, Swath

PassId = tuple[int, int]  # the batch, and the place among its passes
Surveys = dict[PassId, PassSurvey]


@dataclass(frozen=True)
class Part:
    """A channel in one pass. ``notes`` are those of its calibration."""

    which: PassId
    horn: int
    correction: Correction
    coverage: Coverage = field(compare=False)
    sample: Swath = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)
    noise_k: float = field(compare=False)

    def widened(self, swath: Swath) -> Swath:
        """Some of its measurements, with their calibrated widths."""
        factors = self.correction.major_factor, self.correction.minor_factor
        return swath.with_widths(swath.major_km * factors[0], swath.minor_km * factors[1])


@dataclass(frozen=True)
class PlannedChannel:
    """Two are equal if they give the same image, so a channel that also guides is solved once."""

    name: str
    parts: tuple[Part, ...]
    guides: tuple["PlannedChannel", ...]

    @property
    def size(self) -> int:
        return sum(part.coverage.size for part in self.parts)

    @cached_property
    def sample(self) -> Swath:
        """Calibrated, with each pass's fair share of the measurements, and all their extremes."""
        samples = [part.widened(part.sample) for part in self.parts]
        sizes = [max(part.coverage.size, len(part.sample)) for part in self.parts]
        rate = min(len(each) / size for each, size in zip(samples, sizes, strict=True))
        fair = []
        for each, size in zip(samples, sizes, strict=True):
            some = spread_over(np.arange(len(each)), round(rate * size))
            fair.append(
                each.select(np.union1d(some, [each.major_km.argmax(), each.minor_km.argmin()]))
            )
        return concatenate(fair)

    @property
    def finest_footprint_km(self) -> float:
        """Its own, or the narrowest in its chain of guides."""
        return min(
            [typical_footprint_km(self.sample), *(e.finest_footprint_km for e in self.guides)]
        )

    @property
    def correction(self) -> Correction:
        """The mean over the measurements."""
        sizes = [max(part.coverage.size, 1) for part in self.parts]
        mean = np.average([part.correction for part in self.parts], axis=0, weights=sizes)
        return Correction(*mean.round(6).tolist())

    def can_share_a_solve(self, other: "PlannedChannel") -> bool:
        """Whether the two have the same horn, corrections and guides, as V and H often do."""
        return self.parts == other.parts and self.guides == other.guides


def asked_in(surveys: Surveys, names: Sequence[str], findings: Findings) -> list[PlannedChannel]:
    """Those of the named channels that have measurements in these passes."""
    members = {
        name: {which: None for which, each in surveys.items() if name in each.asked}
        for name in names
    }
    return [_channel(name, dict(own), surveys, findings) for name, own in members.items() if own]


def _channel(
    name: str, members: dict[PassId, Correction | None], surveys: Surveys, findings: Findings
) -> PlannedChannel:
    """``members`` are its passes, each with the correction of the channel that it guides there."""
    parts = []
    finer: dict[str, dict[PassId, Correction | None]] = {}
    for which, of_guided in members.items():
        horn, sample = surveys[which].horns[name], surveys[which].samples[name]
        coverage = surveys[which].coverages[horn]
        correction, notes = _correction(sample, findings, of_guided)
        if (correction.look_km or correction.scan_km) and not coverage.has_scan_lines:
            notes += (f"Channel {name} has no scan lines, so its pointing is left alone.",)
            correction = correction._replace(look_km=0.0, scan_km=0.0)
        noise_k = surveys[which].noises_k[name]
        parts.append(Part(which, horn, correction, coverage, sample, notes, noise_k))
        for guide in surveys[which].guides[name]:
            finer.setdefault(guide, {})[which] = correction
    guides = [_channel(guide, finer[guide], surveys, findings) for guide in sorted(finer)]
    return PlannedChannel(name, tuple(parts), tuple(guides))


def _correction(
    swath: Swath, findings: Findings, of_guided: Correction | None
) -> tuple[Correction, tuple[str, ...]]:
    if swath.correction is not None or subject_of(swath) not in findings:
        return swath.correction or Correction(), ()
    correction, _, cause, held_back_km = findings[subject_of(swath)]
    if held_back_km >= 0.5:
        return correction, (
            f"Channel {swath.channel} lies {MOST_UNASKED_KM + held_back_km:.0f} km off the coasts, "
            f"and is moved by {MOST_UNASKED_KM:g}; --calibrate moves it all the way.",
        )
    if not cause:
        return correction, ()
    if of_guided:  # the two share an antenna, and must stay aligned
        correction = correction._replace(look_km=of_guided.look_km, scan_km=of_guided.scan_km)
    return correction, (f"The pointing of channel {swath.channel} is not fitted: {cause}.",)
