"""The tasks that read a product's batches of granules, and join each into its passes."""

from collections.abc import Sequence
from functools import partial

from unswath.engine.inputs import Input
from unswath.engine.running.graph import Graph, Key, Need
from unswath.engine.running.runner import Runner
from unswath.ingest.passes.joining import join
from unswath.ingest.passes.summary import Batch, TimeWindow, find_batches


def batch_inputs(inputs: Sequence[Input], runner: Runner) -> list[Batch]:
    if len(inputs) == 1:
        return [Batch({0: TimeWindow()})]
    graph = Graph()
    keys = {n: graph.add("summary", e.summary) for n, e in enumerate(inputs) if callable(e.summary)}
    found = dict(zip(keys, runner.results(graph, list(keys.values())), strict=True))
    return find_batches([found.get(number, each.summary) for number, each in enumerate(inputs)])


class Reading:
    """One sweep through some batches. It reads each granule once, however many batches it is in.

    Attributes:
        granules: Those that a later batch needs too.
    """

    def __init__(self, inputs: Sequence[Input], batches: Sequence[Batch]) -> None:
        self.granules: dict[int, Need] = {}
        self._inputs = inputs
        self._last = {number: batch for batch in batches for number in batch.windows}

    def joined(self, graph: Graph, batch: Batch) -> Key:
        for number in batch.windows.keys() - self.granules.keys():
            self.granules[number] = graph.add("read", self._inputs[number].read)
        key = graph.add("join", partial(join, batch), [self.granules[n] for n in batch.windows])
        for number in batch.windows:
            if self._last[number] is batch:
                del self.granules[number]
        return key
