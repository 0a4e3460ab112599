"""Tasks on an existing Dask cluster, with a message for each way that a cluster fails."""

import logging
import queue
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from unswath.engine.running.graph import ClusterError, Graph, Key
from unswath.errors import UnswathError
from unswath.version import __version__

if TYPE_CHECKING:
    import distributed

Scheduler: TypeAlias = "str | distributed.Client | distributed.deploy.Cluster"

WORKER_WAIT_S = 30.0

_CONNECT_TIMEOUT_S = 3
_CLIENT_TIMEOUT_S = 10  # once the scheduler has answered, it gets more patience
_REPLY_TIMEOUT_S = 60
_POLL_S = 0.5
_ADDRESS = re.compile(r"(\w+://)?(\[[\da-fA-F:.]+\]|[\w.-]+):(?P<port>\d{1,5})/?")
_WARNINGS_LOCK = threading.Lock()  # the filters are global, so threads would mix them up

log = logging.getLogger(__name__)
_current: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


class DeadlyTaskError(UnswathError):
    """One task killed every worker that tried it."""


class _TaskError(Exception):
    """Carries a task's own error from a worker, so that it is not taken for the cluster's."""


def _marking(call: Callable[[Any], Any], arguments: Any) -> Any:
    try:
        return call(arguments)
    except Exception as error:
        raise _TaskError(error) from error


@contextmanager
def _off_the_workers_pool() -> Iterator[None]:
    """A task that waits for other tasks must give up its thread, which they may need."""
    from distributed import rejoin, secede

    try:
        secede()
    except (ValueError, AttributeError, KeyError):  # this is no task, or it has already left
        yield
        return
    try:
        yield
    finally:
        rejoin()


@dataclass(frozen=True)
class Cluster:
    address: str
    client: Any
    worker_wait_s: float

    def submit(self, tasks: Mapping[Key, Any], keys: Sequence[Key]) -> list[Any]:
        """A future for each key. A lost worker's tasks are run again."""
        marked = {key: (partial(_marking, call), needs) for key, (call, needs) in tasks.items()}
        with self._plain_errors(), _WARNINGS_LOCK, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return list(self.client.get(marked, list(keys), sync=False)) if keys else []

    @_off_the_workers_pool()
    def take(self, futures: Sequence[Any], takers: Mapping[Key, Callable[[Any], None]]) -> None:
        """Hand each future's result to its taker as it comes. A task's error is raised as it is."""
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            for future in futures:
                future.add_done_callback(finished.put)
            for _ in futures:
                with self._plain_errors():
                    future, result, error = self._next_result(finished)
                if error is not None:
                    raise error
                future.release()
                takers[future.key](result)
        finally:
            for future in futures:
                future.release()

    def all_workers_give(self, function: Callable[[], Any], expected: Any) -> bool:
        """It waits for the first, who may still be in a queue."""
        graph = Graph()
        key = graph.add("wait", int)
        self.take(self.submit(graph.tasks, [key]), {key: lambda _: None})
        with self._plain_errors():
            answers = self.client.run(function).values()
        return bool(answers) and all(answer == expected for answer in answers)

    def threads(self) -> int:
        """How many tasks the workers can run at once, just now."""
        with self._plain_errors():
            if self.client.status != "running":
                raise ConnectionError
            ask = self.client.scheduler.ncores
            return sum(self.client.sync(ask, callback_timeout=_REPLY_TIMEOUT_S).values())

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        """Turn Dask's errors into messages."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise DeadlyTaskError(
                f"a task killed every worker of {self.address} that tried it: give the workers "
                "more memory, or lower the tile size"
            ) from None
        except (UnswathError, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self.client.status != "running":
                raise ClusterError(f"lost the Dask scheduler at {self.address}") from None
            raise ClusterError(
                f"the cluster at {self.address} could not run a task ({_brief(error)}); its "
                f"scheduler and workers need unswath {__version__}"
            ) from None

    def _next_result(self, finished: "queue.SimpleQueue[Any]") -> tuple[Any, Any, Exception | None]:
        """The next future to finish, however long it takes, provided that a worker is running."""
        stalled_at = None
        while True:
            with suppress(queue.Empty):
                future = finished.get(timeout=_POLL_S)
                try:
                    if isinstance(error := future.exception(_REPLY_TIMEOUT_S), _TaskError):
                        return future, None, error.args[0]
                    return future, future.result(timeout=_REPLY_TIMEOUT_S), None
                except TimeoutError:  # its worker died before handing it over
                    future.add_done_callback(finished.put)
            if (stall := self._stall()) is None:
                stalled_at = None
            elif stalled_at is None:
                stalled_at = time.monotonic()
                log.info("Waiting up to %g s for %s", self.worker_wait_s, stall[0])
            elif time.monotonic() - stalled_at >= self.worker_wait_s:
                raise ClusterError(stall[1])

    def _stall(self) -> tuple[str, str] | None:
        """If no worker is running: what to wait for, and what to say in the end."""
        where, wait = f"at {self.address}", f"for {self.worker_wait_s:g} s"
        if not self.threads():
            advice = "start one, or raise --worker-wait"
            return (
                f"a worker {where}",
                f"the Dask scheduler {where} has had no worker {wait}: {advice}",
            )
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        if workers and all(worker["status"] == "paused" for worker in workers):
            return (
                f"the workers {where}, which Dask has paused for lack of memory",
                f"Dask has paused every worker {where} {wait} for lack of memory: raise their "
                "--memory-limit, give each fewer threads, or lower the tile size",
            )
        return None


@contextmanager
def connect(scheduler: Scheduler, worker_wait_s: float = WORKER_WAIT_S) -> Iterator[Cluster]:
    """A connection, which every `connect` to the same address inside this block shares.

    The user's own client is used as it is, and left open.
    """
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str):
        yield _borrow(scheduler, worker_wait_s)
        return
    if (shared := _current.get()) and shared.address == address:
        yield shared
        return
    match = _ADDRESS.fullmatch(address)
    if address is scheduler and not (match and 0 < int(match["port"]) < 2**16):
        raise ClusterError(f"the scheduler's address must be tcp://HOST:PORT, not {address!r}")
    from distributed import Client

    try:
        if address is scheduler:
            with ThreadPoolExecutor(1) as pool:  # this thread may have a notebook's event loop
                pool.submit(_greet, address).result()
        client = Client(scheduler, timeout=_CLIENT_TIMEOUT_S, set_as_default=False)
    except Exception as error:  # whatever answers on that port decides the type
        cause = _brief(error if isinstance(error, TimeoutError) else error.__cause__ or error)
        raise ClusterError(f"cannot reach the Dask scheduler at {address} ({cause})") from None
    cluster = Cluster(address, client, worker_wait_s)
    token = _current.set(cluster)
    try:
        yield cluster
    finally:
        _current.reset(token)
        with suppress(OSError, CancelledError):
            client.close(timeout=_CONNECT_TIMEOUT_S)


def _borrow(client: Any, worker_wait_s: float) -> Cluster:
    from distributed import Client

    if not isinstance(client, Client):
        kind = type(client).__name__
        raise ClusterError(f"scheduler takes a Dask Client, a cluster or an address, not {kind}")
    if client.asynchronous:
        raise ClusterError("the Dask Client is asynchronous; give an ordinary one")
    if client.status != "running":
        raise ClusterError(f"the Dask Client is {client.status}")
    return Cluster(client.scheduler.address, client, worker_wait_s)


def _greet(address: str) -> None:
    """`Client` waits for ever on a port that accepts and never answers, so try that first."""
    import asyncio

    from distributed import Security, rpc

    async def ask() -> None:
        arguments = Security().get_connection_args("client")
        async with rpc(address, timeout=_CONNECT_TIMEOUT_S, connection_args=arguments) as remote:
            await asyncio.wait_for(remote.ncores(), _CONNECT_TIMEOUT_S + 1)

    asyncio.run(ask())


def _brief(error: BaseException) -> str:
    text = re.sub(r"^in <.*?>: ", "", str(error)).strip().partition("\n")[0]
    return text[:200] or ("no answer" if isinstance(error, TimeoutError) else type(error).__name__)
