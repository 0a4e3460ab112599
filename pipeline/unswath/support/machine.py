"""The cores and the memory that this process may use, and the threads that BLAS starts."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """Those that it may run on, or its CPU quota if that is less. Part of a core counts as one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for group in _cgroups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            match _limits_in(group, *names):
                case [quota_us, period_us]:
                    limits.append(math.ceil(quota_us / period_us))
    return min(limits)


def memory_limit_bytes() -> int:
    """The least of the machine's memory, the process's limits, and its cgroups' hard limits.

    Dask's answer would take a cgroup's reservation for a limit, and a quarter second to import.
    """
    import psutil

    limits = [psutil.virtual_memory().total]
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_RSS):
            limits.append(resource.getrlimit(kind)[0])
    for group in _cgroups("memory"):
        limits += _limits_in(group, "memory.max") + _limits_in(group, "memory.limit_in_bytes")
    return min(each for each in limits if each > 0)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of the process's group and its parents: Slurm and systemd may limit any."""
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            # Version 1 has a tree for each controller. Version 2 has one, and names none.
            if not controllers or controller in controllers.split(","):
                root = _CGROUPS / controller if controllers else _CGROUPS
                own = Path(path.lstrip("/"))
                yield from (root / each for each in (own, *own.parents))


def _limits_in(group: Path, *names: str) -> list[int]:
    """The numbers in some of a group's files. "max" and -1 stand for no limit."""
    try:
        words = [word for name in names for word in (group / name).read_text().split()]
    except OSError:
        return []
    return [int(word) for word in words if word.isdecimal() and int(word) > 0]


_blas_lock, _blas_limits, _blas_users = threading.Lock(), ExitStack(), 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS starts no threads in here: they would fight over the cores with those that call it.

    The wheels' OpenBLAS has one setting for the process, which the last of overlapping calls
    restores. MKL and OpenMP builds may have one for each thread: there it is the caller's.
    """
    global _blas_users
    # Only a loaded library can be limited. This loads numpy's and scipy's.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    blas = ThreadpoolController().select(user_api="blas")
    with _blas_lock:
        if not _blas_users:
            limits = _in_passing_thread(lambda: blas.limit(limits=1))
            _blas_limits.callback(_in_passing_thread, limits.restore_original_limits)
        _blas_users += 1
    try:
        left = [each["filepath"] for each in blas.info() if each["num_threads"] != 1]
        with blas.select(filepath=left).limit(limits=1):
            yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limits.close()


def _in_passing_thread(call: Callable[[], Any]) -> Any:
    """While a thread that set the process's limit lives, threadpoolctl lets no other change it."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()
