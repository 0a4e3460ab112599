"""The public calls inside other people's programs: threads, forks, workers and pickles."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import cloudpickle
import numpy as np
import pytest
import xarray as xr

import unswath
from unswath import sampling, simulate
from unswath.errors import NoMeasurementsError
from unswath.support.hdf import library_lock

GRID = "EASE2_N25km"
THREADS = """
import sys, unswath, unswath.simulate as simulate, xarray
from concurrent.futures import ThreadPoolExecutor

path, swath = sys.argv[1], unswath.open_swath(sys.argv[1])
lazy = xarray.open_dataset(path, cache=False).tb_37v

def work(number):
    if number % 3 == 0:
        return min(lazy.values.size for _ in range(20))
    simulate.write_swath(swath, own := f"{path}.{number}")
    product = unswath.reconstruct(unswath.open_swath(own), "EASE2_N25km", method="ave")
    return product.tb.measurements_read

assert set(ThreadPoolExecutor(6).map(work, range(18))) == {len(swath)}
"""


@pytest.fixture(scope="module")
def path(coast, tmp_path_factory):
    path = tmp_path_factory.mktemp("programs") / "swath.nc"
    simulate.write_swath(coast[1].select(coast[1].scan < 10), path)
    return path


def mean_k(path, **options):
    product = unswath.reconstruct(unswath.open_swath(path), GRID, method="ave", **options)
    return float(product.tb.mean())


def test_threads_read_and_write_beside_xarray(path):
    assert subprocess.run([sys.executable, "-c", THREADS, path], timeout=300).returncode == 0


def test_xarray_waits_for_our_turn_to_end(path):
    with xr.open_dataset(path) as lazy:
        reader = threading.Thread(target=lazy.tb_37v.load)
        with library_lock(), library_lock():
            reader.start()
            reader.join(0.2)
            assert reader.is_alive()
        reader.join()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_while_another_thread_reads(path):
    import h5py

    expected, reading = mean_k(path), threading.Event()

    def read_slowly():
        with library_lock():
            reading.set()
            threading.Event().wait(0.2)
            h5py.File(path).close()

    threading.Thread(target=read_slowly).start()
    reading.wait()
    ours, childs = multiprocessing.Pipe()
    fork = multiprocessing.get_context("fork")
    fork.Process(target=lambda: childs.send(mean_k(path)), daemon=True).start()
    assert ours.poll(120) and ours.recv() == expected


def test_a_spawned_process_returns_products_and_errors(path):
    swath = unswath.open_swath(path)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        product = pool.submit(unswath.reconstruct, swath, GRID, method="bucket").result()
        with pytest.raises(unswath.UnswathError, match="misses the grid"):
            pool.submit(unswath.reconstruct, swath, "EASE2_S25km", method="bucket").result()
    xr.testing.assert_identical(product, unswath.reconstruct(swath, GRID, method="bucket"))


def test_the_users_own_client_even_from_its_only_worker(path):
    from distributed import Client, get_client

    expected = mean_k(path)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **local) as client:
        assert mean_k(path, scheduler=client) == mean_k(path, scheduler=client.cluster) == expected
        assert client.submit(lambda: mean_k(path)).result(120) == expected
        assert client.submit(lambda: mean_k(path, scheduler=get_client())).result(120) == expected
    with pytest.raises(unswath.UnswathError, match="the Dask Client is closed"):
        mean_k(path, scheduler=client)
    with pytest.raises(unswath.UnswathError, match="not int"):
        mean_k(path, scheduler=4)


def test_public_objects_and_errors_pickle(coast):
    def copied(thing):
        return pickle.loads(pickle.dumps(thing))

    scene, swath = coast
    again = simulate.observe(copied(scene), copied(swath.select(swath.scan < 2)), seed=7)
    np.testing.assert_array_equal(again.tb_k, swath.tb_k[: len(again)])
    for module in (unswath, sampling, simulate):
        assert cloudpickle.loads(cloudpickle.dumps(module)) is module
        assert all(copied(thing := getattr(module, name)) == thing for name in module.__all__)
    for kind in (unswath.UnswathError, NoMeasurementsError, sampling.RankDeficientError):
        assert repr(copied(kind("why"))) == repr(kind("why"))
    solver = sampling.Reconstructor.from_points(np.arange(0, 12, 2), 12, 2)
    np.testing.assert_allclose(copied(solver).reconstruct(np.ones(6)), 1)
