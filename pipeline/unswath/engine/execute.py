"""Run a graph on local threads or on an existing Dask cluster."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from unswath.engine.cluster import WORKER_WAIT_S, Scheduler, connect
from unswath.engine.graph import Graph, Key
from unswath.errors import UnswathError
from unswath.support.machine import available_cores

Progress = Callable[[float], None]  # takes the share that is done


@dataclass(frozen=True)
class Resources:
    """Where the work is done. None of this changes an image."""

    workers: int | None = None
    scheduler: "Scheduler | None" = None
    progress: Progress | None = None
    worker_wait_s: float = WORKER_WAIT_S

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise UnswathError(f"there must be at least 1 worker, not {self.workers}")
        if not self.worker_wait_s >= 0:
            raise UnswathError(
                f"the wait for workers must be 0 s or more, not {self.worker_wait_s}"
            )

    @property
    def threads(self) -> int:
        """On this machine."""
        return self.workers or available_cores()

    def tasks_at_once(self) -> int:
        if self.scheduler is None:
            return self.threads
        with connect(self.scheduler, self.worker_wait_s) as cluster:
            return max(cluster.threads(), 1)

    def for_part(self, start: float, end: float) -> "Resources":
        """For work that takes the progress from one share to another."""
        if (whole := self.progress) is None:
            return self
        return replace(self, progress=lambda share: whole(start + share * (end - start)))


def compute(graph: Graph, keys: list[Key], resources: Resources) -> list[Any]:
    """The results of some of the tasks."""
    results: dict[Key, Any] = {}
    run(graph, {key: partial(results.__setitem__, key) for key in keys}, resources)
    return [results[key] for key in keys]


def run(graph: Graph, takers: Mapping[Key, Callable[[Any], None]], resources: Resources) -> None:
    """Hand each key's result to its taker, in this process but on any thread, and then free it."""
    if (progress := resources.progress) is not None:
        lock, total = threading.Lock(), sum(graph.costs.values())
        ended: list[Key] = []
        spent = 0.0

        def advance(key: Key, _: None) -> None:
            nonlocal spent
            with lock:
                ended.append(key)
                spent += graph.costs[key]
                progress(1 if len(ended) == len(graph.costs) else spent / total)

        takers = {**takers, **{graph.end_of(key): partial(advance, key) for key in graph.costs}}
    tasks = graph.tasks()
    if resources.scheduler is not None:
        with connect(resources.scheduler, resources.worker_wait_s) as cluster:
            cluster.compute(tasks, list(takers), lambda key, result: takers[key](result))
        return

    import dask.threaded

    taking = {("take", *key): (take, key) for key, take in takers.items()}
    # The kernels release the GIL, so threads suffice. Dask's own pool would be dead in a forked
    # child, and would go on with its tasks after an error.
    pool = ThreadPoolExecutor(resources.threads)
    try:
        dask.threaded.get(tasks | taking, list(taking), pool=pool)
    finally:
        pool.shutdown(cancel_futures=True)
