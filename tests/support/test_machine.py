"""Cores and memory under cgroups and limits, and the threads of BLAS."""

import os
import resource
import subprocess
import sys

import psutil
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from unswath.support import machine


@pytest.fixture
def join_cgroup(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)

    def join(own, files):
        for name, text in (files | {"own": own}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return join


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/slurm/job/step", {"slurm/memory.max": 3000, "slurm/job/memory.max": 2000}),
        ("0::/a/b", {"a/memory.max": 2000, "a/b/memory.max": "max", "c/memory.max": 1}),
        ("3:cpu:/c\n2:memory:/job", {"memory/job/memory.limit_in_bytes": 2000}),
        ("0::/", {"memory.max": 2000, "memory.low": 500, "memory.high": 900}),
        (
            "2:memory:/docker/unseen",
            {"memory/memory.limit_in_bytes": 2000, "memory/memory.soft_limit_in_bytes": 500},
        ),
    ],
)
def test_the_least_hard_limit_of_the_cgroups_counts(join_cgroup, own, files):
    join_cgroup(own, files)
    assert machine.memory_limit_bytes() == 2000


def test_without_cgroups_the_machine_and_ulimit_count(join_cgroup, monkeypatch):
    assert machine.available_cores() == 16
    assert machine.memory_limit_bytes() == psutil.virtual_memory().total
    limits = {resource.RLIMIT_AS: (2000, 3000)}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, (-1, -1)))
    assert machine.memory_limit_bytes() == 2000


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a", {"a/cpu.max": "10000 100000"}, 1),
        ("0::/a", {"a/cpu.max": "6400000 100000", "b/cpu.max": "100000 100000"}, 16),
        ("4:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": 200, "cpu/a/cpu.cfs_period_us": 50}, 4),
        ("4:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": -1, "cpu/a/cpu.cfs_period_us": 50}, 16),
        ("4:cpuset:/a", {"cpu/a/cpu.cfs_quota_us": 200, "cpu/a/cpu.cfs_period_us": 50}, 16),
    ],
)
def test_a_cpu_quota_limits_the_cores(join_cgroup, own, files, cores):
    join_cgroup(own, files)
    assert machine.available_cores() == cores


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


needs_blas = pytest.mark.skipif(not blas_threads(), reason="this BLAS cannot be limited")


@needs_blas
def test_blas_is_limited_inside_a_limit_that_the_caller_set():
    with threadpool_limits(2, user_api="blas"):
        with pytest.raises(KeyError), machine.single_threaded_blas():
            assert blas_threads() == {1}
            raise KeyError
        assert blas_threads() == {2}


OVERLAPPING_CALLS = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from unswath.support.machine import single_threaded_blas

def show():
    print(*{each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})

first, other_thread = single_threaded_blas(), ThreadPoolExecutor(1)
other_thread.submit(first.__enter__).result()
import numpy, scipy.linalg
show()
with single_threaded_blas():
    other_thread.submit(first.__exit__, None, None, None).result()
    show()
show()
"""


@needs_blas
@pytest.mark.skipif(machine.available_cores() < 2, reason="BLAS starts no threads on one core")
def test_blas_that_loads_in_a_call_is_limited_until_the_last_call_ends():
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    shown = subprocess.check_output([sys.executable, "-c", OVERLAPPING_CALLS], env=env, text=True)
    assert shown.split() == ["1", "1", "2"]
