"""The first sweep: survey each pass, and fit each channel's correction from all of them."""

from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from unswath.calibration.correction import Finding, judge, with_limited_shift
from unswath.calibration.evidence import Evidence, Subject, fit_key, pooled
from unswath.engine.approach import Approach
from unswath.engine.inputs import Input, Keep
from unswath.engine.planning.survey import Survey, survey
from unswath.engine.reading import Reading, batch_inputs
from unswath.engine.running.graph import Graph, Need
from unswath.engine.running.runner import Progress, ProgressSum, Runner
from unswath.ingest.passes.summary import Batch
from unswath.product.building.target import Target

# The solve holds two batches anyway. So it need not read that many again, nor a few small ones.
_HELD_BATCHES, _HELD_BYTES = 2, 48e6
_MOST_AT_ONCE = 4  # on one machine, where nothing is yet known of their memory

Findings = dict[Subject, Finding]


class Overview(NamedTuple):
    """``held`` has the treated passes of those batches that need not be read again."""

    inputs: Sequence[Input]
    keep: Keep | None
    batches: list[Batch]
    surveys: list[Survey]
    held: dict[int, Need]


def survey_inputs(
    inputs: Sequence[Input],
    keep: Keep | None,
    target: Target,
    approach: Approach,
    runner: Runner,
    progress: Progress | None,
) -> tuple[Overview, Evidence]:
    batches = batch_inputs(inputs, runner)
    reading, tally = Reading(inputs, batches), ProgressSum(progress, len(batches))
    surveys: dict[int, Survey] = {}
    held: dict[int, Need] = {}
    evidence: dict[int, Evidence] = {}

    def take(number: int, found: Survey) -> None:
        surveys[number] = found
        tally.add(1)

    at_once = min(runner.threads, _MOST_AT_ONCE) if runner.is_local else runner.threads
    for start in range(0, len(batches), at_once):
        graph, takers = Graph(), {}
        for number, batch in enumerate(batches[start : start + at_once], start):
            look = partial(survey, target, approach, keep)
            found = graph.add("survey", look, reading.joined(graph, batch))
            takers[graph.add("brief", itemgetter(0), found)] = partial(take, number)
            takers[graph.add("evidence", itemgetter(1), found)] = partial(
                evidence.__setitem__, number
            )
            if len(batches) <= _HELD_BATCHES or _size_bytes(surveys) < _HELD_BYTES:
                held[number] = graph.add("passes", itemgetter(2), found)
        runner.start(graph, takers, reading.granules, held)
        if len(batches) > _HELD_BATCHES and _size_bytes(surveys) > _HELD_BYTES:
            held.clear()
        _pool(evidence)
    runner.wait()
    _pool(evidence)
    ordered = [surveys[number] for number in range(len(batches))]
    return Overview(inputs, keep, batches, ordered, held), evidence.get(-1, {})


def _size_bytes(surveys: dict[int, Survey]) -> int:
    return sum(each.size_bytes for each in surveys.values())


def _pool(evidence: dict[int, Evidence]) -> None:
    """Into one, whose size has a bound."""
    for number in sorted(evidence.keys() - {-1}):
        evidence[-1] = pooled(evidence.get(-1, {}), evidence.pop(number))


def fit_corrections(evidence: Evidence, approach: Approach, runner: Runner) -> Findings:
    graph = Graph()
    alike = {subject: fit_key(subject, crossings) for subject, crossings in evidence.items()}
    keys = {
        fit: graph.add("fit", partial(judge, evidence[subject], subject.fixed_footprint))
        for fit, subject in {fit: subject for subject, fit in alike.items()}.items()
    }
    findings = runner.results(graph, list(keys.values()))
    if approach.limits_shift:
        findings = [with_limited_shift(each) for each in findings]
    fits = dict(zip(keys, findings, strict=True))
    return {subject: fits[fit] for subject, fit in alike.items()}
