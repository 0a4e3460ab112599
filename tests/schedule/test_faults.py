import os
import runpy
import subprocess
import sys
import time
from pathlib import Path

import pytest

from unswath.errors import UnswathError
from unswath.schedule import granules
from unswath.schedule.state import open_state


def test_a_half_downloaded_granule_is_tried_again_while_the_rest_goes_on(site):
    site.granule("a.nc", "2024-01-01T06:00")
    partial = site.granule("b.nc", "2024-01-02T06:00")
    whole = partial.read_bytes()
    partial.write_bytes(whole[: len(whole) // 2])
    report = site.run(code=3)
    assert report["names"] == {"built": ["20240101.nc"], "failed": ["b.nc"]}
    assert "truncated" in report["output"] and "\x1b" not in report["output"]
    assert site.run(code=3)["names"] == {"skipped": ["20240101.nc"], "failed": ["b.nc"]}
    partial.write_bytes(whole)
    assert site.run()["names"] == {"built": ["20240102.nc"], "skipped": ["20240101.nc"]}


class _Unpacks:
    """Calls a function as it reaches the reader's process, in place of a faulty C library."""

    def __init__(self, *call):
        self._call = call

    def __reduce__(self):
        return self._call


def test_a_reader_that_crashes_or_hangs_fails_only_its_granule(monkeypatch):
    with pytest.raises(UnswathError, match=r"a\.nc.*crashed the reader"):
        granules.scan_granule(_Unpacks(os._exit, (139,)), Path("a.nc"))
    monkeypatch.setattr(granules, "READ_TIMEOUT_S", 0.1)
    with pytest.raises(UnswathError, match=r"a\.nc.*no answer"):
        granules.scan_granule(_Unpacks(time.sleep, (600,)), Path("a.nc"))


def test_a_second_run_gives_way(site):
    site.granule("a.nc", "2024-01-01T06:00")
    with open_state(site.out, "", wait_s=0, dry_run=False):
        report = site.run("--wait", "0.1", code=75)
    assert report["status"] == "busy" and not list(site.out.glob("*.nc"))
    assert site.run()["names"] == {"built": ["20240101.nc"]}


def test_a_full_disk_stops_the_run_and_leaves_products_whole(two_days):
    resource = pytest.importorskip("resource")
    before = {path: path.read_bytes() for path in two_days.out.glob("*.nc")}
    limit = min(map(len, before.values())) - 1000
    done = subprocess.run(
        [sys.executable, "-m", "unswath", "run", two_days.job, "--rebuild"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert line.startswith(f"Error: cannot write {two_days.out / '20240101.nc'}")
    assert {p: p.read_bytes() for p in two_days.out.iterdir() if p.is_file()} == before


def test_a_killed_run_is_made_good_by_the_next(tmp_path):
    script = runpy.run_path(str(Path(__file__).resolve().parents[2] / "benchmarks/faults.py"))
    assert script["run_trials"](tmp_path, kills=1, days=2, seed=0) == []
