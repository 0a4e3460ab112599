"""Run a Dask graph on local threads or on an existing cluster."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import dask.threaded
from dask.callbacks import Callback

Progress = Callable[[int, int], None]  # tasks done, and tasks in all


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def compute(
    tasks: Sequence[Any],
    workers: int,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> tuple[Any, ...]:
    """The results of delayed ``tasks``, in their order."""
    if scheduler is not None:
        from unswath.cluster import connect

        with connect(scheduler) as cluster:
            return cluster.compute(tasks, progress)

    def report(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        if progress is not None:
            progress(min(len(state["finished"]), len(tasks)), len(tasks))

    # The kernels release the GIL, so threads suffice and share the measurements.
    callbacks = [Callback(posttask=report)._callback]
    # Not dask.compute, which spends half a second importing distributed to look for a client.
    graph = {key: step for task in tasks for key, step in task.dask.items()}
    keys = [task.key for task in tasks]
    return tuple(dask.threaded.get(graph, keys, num_workers=workers, callbacks=callbacks))
