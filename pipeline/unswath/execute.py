"""Run a Dask graph on local threads or on an existing cluster."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import dask
from dask.callbacks import Callback

from unswath.errors import UnswathError

Progress = Callable[[int, int], None]  # tasks done, and tasks in all

_CONNECT_TIMEOUT_S = 8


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
        return _on_cluster(tasks, scheduler)

    def report(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        if progress is not None:
            progress(min(len(state["finished"]), len(tasks)), len(tasks))

    # The kernels release the GIL, so threads suffice and share the measurements.
    callbacks = [Callback(posttask=report)._callback]
    return dask.compute(*tasks, scheduler="threads", num_workers=workers, callbacks=callbacks)


def _on_cluster(tasks: Sequence[Any], scheduler: str) -> tuple[Any, ...]:
    try:
        from distributed import Client
    except ImportError:
        raise UnswathError("a scheduler needs the package 'distributed'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UnswathError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        return tuple(client.gather(client.compute(list(tasks))))
