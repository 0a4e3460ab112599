"""A run state of format 3, with its downloads and its products' figures, and `status` of format 1.

`v3_state` is never rewritten.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import unswath

SAMPLE = Path(__file__).with_name("v3_state")


def test_status_gives_all_that_it_gave(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "record")
    then = json.loads((SAMPLE / "status.json").read_text().replace("/srv/record", str(folder)))
    now = unswath.status(folder / "job.yaml")
    assert now["age_hours"] >= then.pop("age_hours") and then.pop("software_version")
    assert {key: now[key] for key in then} == then


def test_a_run_keeps_its_product_and_its_downloads(tmp_path):
    job = shutil.copytree(SAMPLE, tmp_path / "record") / "job.yaml"
    first, _, *rest = job.read_text().splitlines()
    job.write_text("\n".join([first, "inputs: granules/*.nc", *rest]))  # the server is gone
    report = unswath.run(job)
    assert len(report["skipped"]) == 1 and not report["built"]
    with closing(sqlite3.connect(job.parent / "out/.unswath/state.sqlite")) as state:
        assert state.execute("SELECT day FROM downloads").fetchall() == [("2024-01-01",)]
