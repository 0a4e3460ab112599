"""Run graphs on local threads or on an existing Dask cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from unswath.engine.running.cluster import WORKER_WAIT_S, Cluster, Scheduler, connect
from unswath.engine.running.graph import Graph, Kept, Key, Need
from unswath.errors import UnswathError
from unswath.support.machine import available_cores, single_threaded_blas

Progress = Callable[[float], None]  # takes the share that is done
Takers = Mapping[Key, Callable[[Any], None]]

_GRAPHS_AHEAD = 1  # so that no worker idles while a graph's last tasks end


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

    def connected(self) -> AbstractContextManager[Cluster | None]:
        """All work in this block shares one connection, so its results stay on the cluster."""
        return (
            nullcontext() if self.scheduler is None else connect(self.scheduler, self.worker_wait_s)
        )

    def tasks_at_once(self) -> int:
        with self.connected() as cluster:
            return self.threads if cluster is None else max(cluster.threads(), 1)

    def for_part(self, start: float, end: float) -> "Resources":
        """For work that takes the progress from one share to another."""
        if (whole := self.progress) is None:
            return self
        return replace(self, progress=lambda share: whole(start + share * (end - start)))


class Runner:
    """Runs graphs one after another. A cluster begins each before the last has ended.

    Attributes:
        threads: How many tasks can run at once.
        is_local: Then no task is ever run twice, so one may change what it is given.
    """

    def __init__(self, pool: ThreadPoolExecutor, threads: int, cluster: Cluster | None) -> None:
        self.threads, self.is_local = threads, cluster is None
        self._pool, self._cluster = pool, cluster
        self._under_way: deque[tuple[list[Any], Takers]] = deque()

    def start(self, graph: Graph, takers: Takers, *kept: dict[Any, Need]) -> None:
        """Each key's result goes to its taker, in this process but on any thread, and is freed.

        The keys in ``kept`` are replaced by their results, for later graphs to use.
        """
        wanted = [(own, n, key) for own in kept for n, key in own.items() if isinstance(key, tuple)]
        keys = [key for *_, key in wanted]
        if self._cluster is None:
            import dask.threaded

            taking = {("take", *key): (take, key) for key, take in takers.items()}
            results = dask.threaded.get(graph.tasks | taking, [*keys, *taking], pool=self._pool)
        else:
            results = self._cluster.submit(graph.tasks, [*keys, *takers])
            self._under_way.append((results[len(keys) :], takers))
        for (own, name, _), result in zip(wanted, results, strict=False):
            own[name] = Kept(result, not self.is_local)
        del results
        self.wait(_GRAPHS_AHEAD)

    def wait(self, still_running: int = 0) -> None:
        while self._cluster and len(self._under_way) > still_running:
            self._cluster.take(*self._under_way.popleft())

    def results(self, graph: Graph, keys: Sequence[Key]) -> list[Any]:
        found: dict[Key, Any] = {}
        self.start(graph, {key: partial(found.__setitem__, key) for key in keys})
        self.wait()
        return [found[key] for key in keys]


@contextmanager
def running(resources: Resources) -> Iterator[Runner]:
    """All that was started has ended when the block does, unless it fails."""
    with ExitStack() as stack:
        cluster, threads = stack.enter_context(resources.connected()), resources.tasks_at_once()
        if cluster is None and os.environ.get("OPENBLAS_NUM_THREADS") != "1":  # the command's way
            stack.enter_context(single_threaded_blas())
        # The kernels release the GIL, so threads suffice. Dask's own pool would be dead in a
        # forked child, and would go on with its tasks after an error.
        pool = ThreadPoolExecutor(threads)
        stack.callback(pool.shutdown, cancel_futures=True)
        runner = Runner(pool, threads, cluster)
        stack.callback(runner._under_way.clear)  # which releases the futures
        yield runner
        runner.wait()


class ProgressSum:
    """Adds up work that ends on any thread, and reports its share of the whole."""

    def __init__(self, progress: Progress | None, total: float) -> None:
        self._progress, self._total, self._done = progress, total, 0.0
        self._lock = threading.Lock()

    def add(self, amount: float) -> None:
        with self._lock:
            self._done += amount
            if self._progress is not None:
                self._progress(min(self._done / self._total, 1))
