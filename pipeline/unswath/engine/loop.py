"""For each pass: read it, solve its tiles, add it to the running mean, and let it go."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from unswath.engine.planning.channels import PassId
from unswath.engine.planning.memory import passes_at_once
from unswath.engine.planning.overview import Overview
from unswath.engine.preparing import treat_all
from unswath.engine.reading import Reading
from unswath.engine.running.graph import Graph, Key, Need
from unswath.engine.running.runner import Progress, ProgressSum, Runner
from unswath.engine.tasks import BlockOutput, Tasks
from unswath.engine.tiles.task import TileReport
from unswath.product.model import Write


class PassReading:
    """The tasks that give each planned pass, treated as its survey found.

    Attributes:
        batches: Those that are held from the survey, or read and not yet used up.
    """

    def __init__(self, overview: Overview, tasks: Tasks) -> None:
        self.order = [which for turn in tasks.plan.turns for which in turn.passes]
        self.batches: dict[int, Need] = dict(overview.held)
        self._overview, self._approach, self._last = overview, tasks.approach, dict(self.order)
        unread = [overview.batches[n] for n in self._last if n not in self.batches]
        self.reading = Reading(overview.inputs, unread)

    def read(self, graph: Graph, batch: int) -> Need:
        if batch not in self.batches:
            overview = self._overview
            treat = partial(
                treat_all, overview.surveys[batch].examined, self._approach, overview.keep
            )
            joined = self.reading.joined(graph, overview.batches[batch])
            self.batches[batch] = graph.add("treat", treat, joined)
        return self.batches[batch]

    def take(self, graph: Graph, which: PassId) -> Key:
        batch, number = which
        key = graph.add("pass", itemgetter(number), self.read(graph, batch))
        if number == self._last[batch]:
            del self.batches[batch]
        return key


def solve_passes(
    overview: Overview, tasks: Tasks, runner: Runner, write: Write, progress: Progress | None
) -> tuple[bool, list[TileReport]]:
    """Hand each block to ``write``. Returns whether any had a value, and the tiles' reports."""
    passes, graph = PassReading(overview, tasks), Graph()
    takers: dict[Key, Callable[[Any], None]] = {}
    overview.held.clear()  # so that each is freed in its turn
    tally = ProgressSum(
        progress, sum(tile.measurements for g in tasks.plan.groups for tile in g.tiles)
    )
    reports: list[TileReport] = []
    written: set[str] = set()

    def take_report(measurements: float, report: TileReport | None) -> None:
        reports.extend([report] if report else [])
        tally.add(measurements)

    def take_block(output: BlockOutput, variables: dict[str, np.ndarray]) -> None:
        if variables:
            written.update(variables)
            write(output.block, variables)

    count = passes_at_once(runner.threads)
    waves = [passes.order[start : start + count] for start in range(0, len(passes.order), count)]
    for wave, following in zip(waves, [*waves[1:], []], strict=True):
        for which in wave:
            for key, measurements in tasks.add_pass(graph, which, passes.take(graph, which)):
                takers[key] = partial(take_report, measurements)
        for batch, _ in following:  # meanwhile
            passes.read(graph, batch)
        if not following:
            takers |= {each.key: partial(take_block, each) for each in tasks.add_outputs(graph)}
        runner.start(graph, takers, tasks.so_far, passes.batches, passes.reading.granules)
        graph, takers = Graph(), {}
    runner.wait()
    return any(name.startswith("tb") for name in written), reports
