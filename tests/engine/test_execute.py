import json
import os
import socket
import subprocess
import sys
import time
import weakref
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

import dask
import numpy as np
import pytest
from distributed import LocalCluster
from threadpoolctl import threadpool_info, threadpool_limits

import unswath
from unswath.engine.approach import find_approach
from unswath.engine.inputs import Input, swath_inputs
from unswath.engine.planning import overview
from unswath.engine.running import cluster
from unswath.engine.running.cluster import ClusterError, connect
from unswath.engine.running.graph import Graph
from unswath.engine.running.runner import Resources, running
from unswath.engine.stages import make_product
from unswath.ingest.passes.model import Contents
from unswath.product.building.target import find_target
from unswath.simulate import conical_orbit, make_scene, observe, write_swath

pytestmark = pytest.mark.skipif(os.name != "posix", reason="kills processes")


@contextmanager
def dask_process(folder, *arguments):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *arguments, *local]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler_in(folder):
    file = folder / "scheduler.json"
    with dask_process(folder, "scheduler", "--port", "0", "--scheduler-file", file) as process:
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert process.poll() is None
            time.sleep(0.05)
        yield json.loads(file.read_text())["address"], process


@pytest.fixture(scope="module")
def swath():
    return observe(make_scene("coast"), conical_orbit(30, start_deg=60))


def compute_one(resources, function=int):
    graph = Graph()
    key = graph.add("task", function)
    with running(resources) as runner:
        return runner.results(graph, [key])


def test_few_granules_are_held_however_many_there_are_and_each_is_read_twice(swath, monkeypatch):
    monkeypatch.setattr(overview, "_HELD_BYTES", 0)
    held, most, seen = weakref.WeakSet(), [], []
    some = swath.select(swath.scan < 10)

    def read(day):
        later = replace(some, time=some.time + np.timedelta64(day, "D"), tb_k=some.tb_k + day)
        held.add(token := Token())
        weakref.finalize(later.tb_k, id, token)  # which lives as long as the temperatures do
        most.append(len(held))
        return Contents.of([later])

    inputs = [Input(partial(read, day), read(day).summary) for day in range(12)]
    most.clear()
    request = find_target("EASE2_N25km"), find_approach(calibrate=False)
    product = make_product(inputs, *request, Resources(2, None, seen.append)).to_dataset()
    assert product.tb.measurements_read == 12 * len(some)
    assert len(most) == 24 and max(most) <= 3
    assert seen == sorted(seen) and seen[-1] == pytest.approx(1)


class Token:
    pass


@pytest.mark.parametrize("error", [OSError(5, "the disk failed"), KeyError("a bug")])
def test_an_error_on_a_worker_is_reported_as_itself(error, tmp_path):
    def fail():
        raise error

    place = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    place |= {"protocol": "tcp", "scheduler_port": 0, "processes": False}
    with LocalCluster(n_workers=1, **place) as own, pytest.raises(type(error)) as raised:
        compute_one(Resources(1, own), fail)
    assert raised.value.args == error.args


def test_blas_has_one_thread_in_a_call_from_python_and_only_there(monkeypatch):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    import scipy.linalg  # noqa: F401

    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    with threadpool_limits(2, "blas"):
        assert compute_one(Resources(2), threads) == [{1}] and threads() == {2}


def test_a_cluster_gives_the_local_image_even_if_a_worker_is_killed(tmp_path, swath, monkeypatch):
    request = {"method": "ave", "tile_size": 48}
    local = unswath.reconstruct(swath, "EASE2_N12.5km", **request)
    with ExitStack() as stack:
        address, _ = stack.enter_context(scheduler_in(tmp_path))
        options = "worker", address, "--nthreads", "1", "--no-nanny"
        victim = stack.enter_context(dask_process(tmp_path, *options))
        stack.enter_context(connect(address, worker_wait_s=300))
        seen = []

        def kill_midway(share):
            seen.append(share)
            if share > 0.3 and victim.poll() is None:
                victim.kill()
                victim.wait()
                stack.enter_context(dask_process(tmp_path, *options))

        monkeypatch.delattr("distributed.Client")  # a second connection would need it
        remote = make_product(
            swath_inputs([swath]),
            find_target("EASE2_N12.5km"),
            find_approach(**request),
            Resources(None, address, kill_midway),
        ).to_dataset()
    assert seen == sorted(seen) and seen[-1] == pytest.approx(1) and len(seen) > 4
    np.testing.assert_allclose(remote.tb, local.tb, rtol=0, atol=0.001)


def test_workers_that_are_paused_are_named_and_then_fail_the_run(swath, tmp_path, caplog):
    caplog.set_level("INFO", "unswath")
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    place |= {"protocol": "tcp", "scheduler_port": 0, "processes": False}
    with (
        dask.config.set({"distributed.worker.memory.spill": False}),
        LocalCluster(n_workers=1, memory_limit="1MB", **place) as starved,
    ):
        while any(each.status.name != "paused" for each in starved.scheduler.workers.values()):
            time.sleep(0.01)
        with pytest.raises(ClusterError, match=r"paused every worker .* for 0\.1 s for lack"):
            unswath.reconstruct(swath, "EASE2_N25km", scheduler=starved, worker_wait_s=0.1)
    assert "which Dask has paused for lack of memory" in caplog.text


def test_a_scheduler_with_no_workers_and_then_none_at_all(tmp_path):
    with scheduler_in(tmp_path) as (address, process), connect(address, worker_wait_s=0):
        with pytest.raises(ClusterError, match="has had no worker"):
            compute_one(Resources(1, address))
        process.kill()
        process.wait()
        with pytest.raises(ClusterError, match="lost the Dask scheduler"):
            compute_one(Resources(1, address))


def test_a_command_that_loses_its_scheduler_says_so_in_one_line(tmp_path, swath):
    write_swath(swath, tmp_path / "a.nc")
    words = [sys.executable, "-m", "unswath", "reconstruct", "a.nc", "--grid", "EASE2_N25km"]
    with scheduler_in(tmp_path) as (address, scheduler):
        words += ["--method", "ave", "-o", "b.nc", "--scheduler", address]
        with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
            while "Waiting" not in run.stderr.readline():
                assert run.poll() is None
            scheduler.kill()
            assert run.stderr.read() == f"Error: lost the Dask scheduler at {address}\n"
    assert run.returncode == 1


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_or_mute_scheduler_is_an_error(listens, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        with pytest.raises(ClusterError, match="cannot reach the Dask scheduler"):
            compute_one(Resources(1, f"tcp://127.0.0.1:{own.getsockname()[1]}"))


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:99999"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(ClusterError, match="must be tcp://HOST:PORT"):
        compute_one(Resources(1, address))
