"""Each channel across the inputs, with its corrections and its guides."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from unswath.calibration.correction import MOST_UNASKED_KM
from unswath.calibration.evidence import subject_of
from unswath.engine.calibrating import Findings
from unswath.engine.contents import SwathId
from unswath.engine.passes import concatenate
from unswath.engine.summary import Coverage, Summary, SwathSummary, spread_over
from unswath.errors import UnswathError
from unswath.swath import Correction, Swath


@dataclass(frozen=True)
class Part:
    """One input's swath of a channel. ``notes`` are those of its calibration."""

    input: int
    which: SwathId
    correction: Correction
    summary: SwathSummary = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)

    @property
    def coverage(self) -> Coverage:
        assert self.summary.coverage is not None
        return self.summary.coverage

    def widened(self, swath: Swath) -> Swath:
        """Some of its measurements, with their calibrated widths."""
        factors = self.correction.major_factor, self.correction.minor_factor
        return swath.with_widths(swath.major_km * factors[0], swath.minor_km * factors[1])


@dataclass(frozen=True)
class JoinedChannel:
    """Two are equal if they give the same image, so a channel that also guides is solved once.

    Attributes:
        parts: Those with measurements.
        emptied: Samples of the others, for their notes.
    """

    name: str
    parts: tuple[Part, ...]
    guides: tuple["JoinedChannel", ...]
    emptied: tuple[Swath, ...] = field(compare=False)

    @property
    def count(self) -> int:
        return sum(part.summary.size for part in self.parts)

    @cached_property
    def sample(self) -> Swath:
        """Calibrated, with each input's fair share of the measurements, and all their extremes."""
        samples = [part.widened(part.summary.sample) for part in self.parts]
        sizes = np.array(
            [[len(each), part.summary.size] for each, part in zip(samples, self.parts, strict=True)]
        )
        rate = (sizes[:, 0] / sizes[:, 1]).min()
        fair = []
        for each, count in zip(samples, sizes[:, 1], strict=True):
            extremes = each.tb_k.argmin(), each.major_km.argmax(), each.minor_km.argmin()
            some = spread_over(np.arange(len(each)), round(rate * count))
            fair.append(each.select(np.union1d(some, extremes)))
        return concatenate(fair)

    @property
    def noted(self) -> list[Swath]:
        """A sample from each input, with all that there is to say of it."""
        samples = [(part.summary.sample, part.notes) for part in self.parts]
        return [*(replace(each, notes=each.notes + more) for each, more in samples), *self.emptied]

    @property
    def correction(self) -> Correction:
        """The mean over the measurements."""
        counts = [part.summary.size for part in self.parts]
        mean = np.average([part.correction for part in self.parts], axis=0, weights=counts)
        return Correction(*mean.round(6).tolist())

    def can_share_a_solve(self, other: "JoinedChannel") -> bool:
        """Whether the two have the same footprints, times and guides, as V and H often do."""
        ours, theirs = (
            [(id(part.coverage), part.correction) for part in each.parts] for each in (self, other)
        )
        return ours == theirs and self.guides == other.guides


def join_channels(
    summaries: Sequence[Summary], findings: Findings, optional: Sequence[str]
) -> list[JoinedChannel]:
    """The channels that were asked for. Only the ``optional`` ones may lack measurements."""
    asked: dict[str, list[tuple[int, SwathId, Correction | None]]] = {}
    for number, summary in enumerate(summaries):
        for which in summary.asked:
            asked.setdefault(which.channel, []).append((number, which, None))
    channels = [_join(name, members, summaries, findings) for name, members in asked.items()]
    if empty := {each.name for each in channels if not each.parts} - set(optional):
        raise UnswathError(f"there are no measurements of channel {min(empty)}")
    return [each for each in channels if each.parts]


def _join(
    name: str,
    members: list[tuple[int, SwathId, Correction | None]],
    summaries: Sequence[Summary],
    findings: Findings,
) -> JoinedChannel:
    """Each member is an input, a swath of it, and the correction of the channel that it guides."""
    parts, emptied = [], []
    finer: dict[str, list[tuple[int, SwathId, Correction | None]]] = {}
    for number, which, of_guided in members:
        summary = summaries[number].swaths[which]
        if summary.coverage is None:
            emptied.append(summary.sample)
            continue
        correction, notes = _correction(summary.sample, findings, of_guided)
        if (correction.look_km or correction.scan_km) and not summary.coverage.has_scan_lines:
            notes += (f"Channel {name} has no scan lines, so its pointing is left alone.",)
            correction = correction._replace(look_km=0.0, scan_km=0.0)
        parts.append(Part(number, which, correction, summary, notes))
        for guide in summaries[number].guides[which]:
            finer.setdefault(guide.channel, []).append((number, guide, correction))
    guides = [_join(guide, finer[guide], summaries, findings) for guide in sorted(finer)]
    return JoinedChannel(name, tuple(parts), tuple(guides), tuple(emptied))


def _correction(
    swath: Swath, findings: Findings, of_guided: Correction | None
) -> tuple[Correction, tuple[str, ...]]:
    if swath.correction is not None or subject_of(swath) not in findings:
        return swath.correction or Correction(), ()
    correction, _, cause, held_back_km = findings[subject_of(swath)]
    if held_back_km >= 0.5:
        fact = (
            f"Channel {swath.channel} lies {MOST_UNASKED_KM + held_back_km:.0f} km off the coasts"
        )
        return correction, (
            f"{fact}, and is moved by {MOST_UNASKED_KM:g}; --calibrate moves it all the way.",
        )
    if not cause:
        return correction, ()
    if of_guided:  # the two share an antenna, and must stay aligned
        correction = correction._replace(look_km=of_guided.look_km, scan_km=of_guided.scan_km)
    return correction, (f"Channel {swath.channel} is not calibrated: {cause}.",)
