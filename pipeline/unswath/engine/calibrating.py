"""The calibration stage: one fit for each channel of each platform, from all the inputs."""

from functools import partial

from unswath.calibration.correction import Finding, judge, with_limited_shift
from unswath.calibration.evidence import Evidence, Subject, fit_key
from unswath.engine.execute import Resources, compute
from unswath.engine.graph import Graph

Findings = dict[Subject, Finding]


def fit_corrections(evidence: Evidence, limits_shift: bool, resources: Resources) -> Findings:
    graph = Graph()
    alike = {subject: fit_key(subject, crossings) for subject, crossings in evidence.items()}
    keys = {
        fit: graph.add("fit", partial(judge, evidence[subject], subject.fixed_footprint), cost=1)
        for fit, subject in {fit: subject for subject, fit in alike.items()}.items()
    }
    findings = dict(zip(keys, compute(graph, list(keys.values()), resources), strict=True))
    if limits_shift:
        findings = {fit: with_limited_shift(each) for fit, each in findings.items()}
    return {subject: findings[fit] for subject, fit in alike.items()}
