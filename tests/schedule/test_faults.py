import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from unswath.schedule import run
from unswath.schedule.inputs import index
from unswath.schedule.products import plan
from unswath.schedule.records.state import open_state
from unswath.support import isolation

CRASH_ON_OPENING = """
import os, sys
sys.addaudithook(lambda event, args: event == "open" and "2.nc" in str(args[0]) and os._exit(139))
"""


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


def test_an_item_that_crashes_or_hangs_its_process_costs_no_other(monkeypatch):
    monkeypatch.setattr(isolation, "TIMEOUT_S", 1)
    crash, hang = "__import__('os')._exit(139)", "__import__('time').sleep(600)"
    items = ["1", "print('noise') or 2", crash, hang, "5", "6"]
    found = list(isolation.map_isolated(eval, items, processes=2))
    assert found[:2] + found[4:] == [1, 2, 5, 6]
    assert isinstance(found[2], isolation.Crash) and found[3].cause == "no answer in 1 s"


def test_a_granule_that_crashes_the_library_fails_only_itself(site, monkeypatch, tmp_path):
    for day in (1, 2, 3):
        site.granule(f"{day}.nc", f"2024-01-0{day}T06:00")
    (tmp_path / "sitecustomize.py").write_text(CRASH_ON_OPENING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(index, "map_isolated", isolation.map_isolated)
    report = site.run(code=3)
    assert report["names"] == {"built": ["20240101.nc", "20240103.nc"], "failed": ["2.nc"]}
    assert "it crashed the reader" in report["failed"][0]["reason"]


def test_a_granule_that_changes_after_it_was_indexed_fails_its_product(site, monkeypatch):
    def find_due(*arguments):
        site.granule("a.nc", "2024-01-01T06:00", scans=7)
        return plan.find_due(*arguments)

    site.granule("a.nc", "2024-01-01T06:00")
    with monkeypatch.context() as patch:
        patch.setattr(run, "find_due", find_due)
        assert "changed during the run" in site.run(code=3)["failed"][0]["reason"]
    assert site.run()["names"] == {"built": ["20240101.nc"]}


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
    assert script["run_trials"](tmp_path, kills=1, days=2, seed=0, method="bucket") == []
