"""A week of orbits on a local Dask cluster, with one worker process and with two. Linux only.

python benchmarks/cluster.py

It prints the time, the traffic and the memory, and estimates the cost of a year.
"""

import json
import logging
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from distributed import LocalCluster

from unswath.geometry.sphere import to_vectors
from unswath.simulate import make_scene, write_swath
from unswath.simulate.granules import nth_orbit

DAYS, ORBITS_A_DAY, CORES = 7, 14, 64
HOST = "127.0.0.1"
GRID = "EASE2_N6.25km"
WEEK = {"inputs": "in/*.nc", "region": [-25, 63, -13, 67], "group": "local_time"}
HEMISPHERE_ORBITS = 7  # as many as overlap in a morning's or an evening's product
HEMISPHERE = {"inputs": f"in/0[0-{HEMISPHERE_ORBITS - 1}].nc", "group": "day"}
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "33554432", "MALLOC_MMAP_THRESHOLD_": "4194304"}


class Trial(NamedTuple):
    seconds: float
    network_bytes: int
    file_bytes: int
    peak_bytes: int
    worker_peak_bytes: int
    products: list[Path]


class Relay:
    """Stands between the client and the scheduler, and counts what passes either way."""

    def __init__(self, port: int) -> None:
        self.sizes_bytes: list[int] = []
        self._server = socket.create_server((HOST, 0))
        self.address = f"tcp://{HOST}:{self._server.getsockname()[1]}"
        threading.Thread(target=self._serve, args=(port,), daemon=True).start()

    def _serve(self, port: int) -> None:
        while True:
            ends = self._server.accept()[0], socket.create_connection((HOST, port))
            for pair in (ends, ends[::-1]):
                pair[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            while data := source.recv(1 << 16):
                self.sizes_bytes.append(len(data))
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


def write_orbits(folder: Path) -> None:
    folder.mkdir()
    scene, rng = make_scene("clouds"), np.random.default_rng(0)
    day_k = []
    for number in range(DAYS * ORBITS_A_DAY):
        orbit = nth_orbit(date(2024, 1, 1), number)
        if number < ORBITS_A_DAY:  # point samples of a smooth scene cost the solver the same
            day_k.append(scene(to_vectors(orbit.lon_deg, orbit.lat_deg)))
        tb_k = day_k[number % ORBITS_A_DAY] + rng.normal(0, orbit.nedt_k)
        write_swath(replace(orbit, tb_k=tb_k.astype("f4")), folder / f"{number:02d}.nc")


def run(folder: Path, name: str, settings: dict, processes: int) -> Trial:
    job = folder / f"{name}.yaml"
    job.write_text(json.dumps({"format_version": 2, "grid": GRID, "output": name} | settings))
    place = {"host": HOST, "dashboard_address": f"{HOST}:0", "local_directory": folder}
    with LocalCluster(
        n_workers=processes, threads_per_worker=1, silence_logs=logging.ERROR, **place
    ) as cluster:
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        relay = Relay(int(cluster.scheduler_address.rpartition(":")[2]))
        words = [sys.executable, "-m", "unswath", "run", job, "--scheduler", relay.address]
        began_s, file_bytes, peak_bytes, worker_peak_bytes = time.monotonic(), 0, 0, 0
        with (folder / "log").open("w") as log:
            client = psutil.Popen(words, stdout=log, stderr=log)
        while client.poll() is None:
            with suppress(psutil.Error):
                counters = client.io_counters()
                file_bytes = counters.read_chars + counters.write_chars
                peak_bytes = max(peak_bytes, client.memory_info().rss)
                worker_peak_bytes = max(worker_peak_bytes, *(w.memory_info().rss for w in workers))
            time.sleep(0.05)
        seconds = time.monotonic() - began_s
    if client.returncode:
        print((folder / "log").read_text(), file=sys.stderr)
        raise subprocess.CalledProcessError(client.returncode, words)
    products = sorted((folder / name).glob("*.nc"))
    return Trial(
        seconds, sum(relay.sizes_bytes), file_bytes, peak_bytes, worker_peak_bytes, products
    )


def megabytes(paths: list[Path]) -> float:
    return sum(path.stat().st_size for path in paths) / 1e6


def print_week(granules: list[Path], one: Trial, two: Trial) -> None:
    print(
        f"The week has {len(granules)} granules of {megabytes(granules):,.0f} MB in all, and gives "
        f"{len(one.products)} products of {megabytes(one.products):.1f} MB.\n"
    )
    print(
        "| worker processes | time | speed-up | client's network traffic | client's file traffic "
        "| client's peak memory |\n|---|---|---|---|---|---|"
    )
    for count, trial in enumerate((one, two), 1):
        print(
            f"| {count} | {trial.seconds:.0f} s | {one.seconds / trial.seconds:.2f} "
            f"| {trial.network_bytes / 1e6:.2f} MB | {trial.file_bytes / 1e6:.0f} MB "
            f"| {trial.peak_bytes / 2**20:.0f} MiB |"
        )


def print_year(one: Trial, two: Trial, hemisphere: Trial) -> None:
    efficiency, orbits = min(one.seconds / two.seconds / 2, 1), 365 * ORBITS_A_DAY
    print(
        "\n| one channel | measured on one worker | a worker's peak memory "
        f"| a year of {orbits:,} orbits | on {CORES} cores, estimated |\n|---|---|---|---|---|"
    )
    for name, trial, count in (
        ("Iceland", one, DAYS * ORBITS_A_DAY),
        ("the northern hemisphere", hemisphere, HEMISPHERE_ORBITS),
    ):
        core_h = trial.seconds / count * orbits / 3600
        print(
            f"| {name} | {trial.seconds:.0f} s / {count} orbits "
            f"| {trial.worker_peak_bytes / 2**20:,.0f} MiB | {core_h:.1f} core-hours "
            f"| {core_h:.1f} h / ({CORES} x {efficiency:.2f}) = "
            f"{60 * core_h / CORES / efficiency:.1f} min |"
        )


def main() -> None:
    os.environ |= ALLOCATOR  # as the page advises for workers
    with tempfile.TemporaryDirectory(prefix="unswath-") as scratch:
        folder = Path(scratch)
        write_orbits(folder / "in")
        run(folder, "warm", WEEK | {"inputs": "in/0[0-4].nc"}, 1)  # compiles the kernels
        one, two = run(folder, "one", WEEK, 1), run(folder, "two", WEEK, 2)
        if [p.read_bytes() for p in one.products] != [p.read_bytes() for p in two.products]:
            raise SystemExit("One worker and two gave different products.")
        print_week(sorted((folder / "in").iterdir()), one, two)
        print_year(one, two, run(folder, "hemisphere", HEMISPHERE, 1))


if __name__ == "__main__":
    main()
