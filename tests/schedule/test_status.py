import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import filelock
import numpy as np
import pytest
from click.testing import CliRunner

import unswath
from unswath.cli import main
from unswath.schedule.products import build
from unswath.schedule.records.health import FIGURES, sudden_changes
from unswath.simulate import conical_orbit, write_swath

LISTS = "built", "out_of_date", "failed", "missing"


def status(site, *options, code=0):
    result = CliRunner().invoke(main, ["status", str(site.job), *options])
    assert result.exit_code == code, result.output
    return json.loads(result.stdout) if "--json" in options else result.output


def names(site):
    found = unswath.status(site.job)
    return {k: [Path(e["path"] or e["day"]).name for e in found[k]] for k in LISTS if found[k]}


def test_before_any_run_it_says_so_and_writes_nothing(site):
    assert "Last run: none" in status(site) and "STALE" in status(site, "--max-age", "1", code=3)
    assert status(site, "--json")["newest_measurement"] is None and not site.out.exists()
    assert "from 0 up" in status(site, "--max-age", "nan", code=1)


def test_it_needs_no_lock_no_granule_and_no_product_s_content(two_days):
    tb = unswath.open_products(two_days.out / "20240101.nc").tb.load()
    shutil.rmtree(two_days.folder / "in")
    (two_days.out / "20240101.nc").write_bytes(b"")
    with filelock.FileLock(two_days.out / ".unswath/lock"):
        found = status(two_days, "--json", "--max-age", "24", code=3)
    assert found["newest_measurement"].startswith("2024-01-02T06:00:") and found["stale"]
    assert found["last_run"]["status"] == "ok"
    assert found["built"][0]["coverage"] == pytest.approx(float(tb.notnull().mean()), abs=1e-4)


def test_a_bad_clock_does_not_hide_a_dead_feed(site):
    lately = datetime.now(UTC) - timedelta(hours=30)
    site.granule("a.nc", f"{lately:%Y-%m-%dT%H:%M}")
    site.granule("b.nc", f"{lately + timedelta(100):%Y-%m-%dT%H:%M}")
    site.run()
    assert status(site, "--json", "--max-age", "31")["age_hours"] == pytest.approx(30, abs=0.2)
    status(site, "--max-age", "29", code=3)


def test_each_product_of_the_period_is_in_one_list(two_days, monkeypatch):
    for day in "456":
        two_days.granule(f"{day}.nc", f"2024-01-0{day}T06:00")
    (two_days.out / "20240104.nc").write_text("not ours")
    two_days.configure(end="2024-01-07")
    two_days.run(code=3)
    (two_days.out / "20240105.nc").unlink()
    assert names(two_days) == {
        "built": ["20240101.nc", "20240102.nc", "20240106.nc"],
        "failed": ["20240104.nc"],
        "missing": ["20240103.nc", "20240105.nc", "20240107.nc"],
    }

    def stop(*arguments):
        raise KeyboardInterrupt

    two_days.granule("late.nc", "2024-01-02T08:00")
    monkeypatch.setattr(build.Builder, "build", stop)
    with pytest.raises(KeyboardInterrupt):
        unswath.run(two_days.job)
    assert names(two_days)["out_of_date"] == ["20240102.nc"] and "interrupted" in status(two_days)
    two_days.configure(method="ave")
    assert "built" not in names(two_days) and "changed method" in status(two_days)


@pytest.mark.parametrize(
    ("group", "name", "missing"),
    [
        ("pass", "{date}T{time}.nc", ["2024-01-02", "2024-01-03", "2024-01-04"]),
        ({"days": 2}, "{date}_{channel}.nc", ["20240103_37V.nc"]),
        (
            {"by": "local_time", "days": 2, "morning_starts_h": -4},
            "{date:%y%j}{part}.nc",
            ["24001evening.nc", "24003morning.nc", "24003evening.nc", "24005evening.nc"],
        ),
    ],
)
def test_gaps_in_each_kind_of_record(site, group, name, missing):
    site.granule("a.nc", "2024-01-01T06:00")
    site.granule("b.nc", "2024-01-05T06:00")
    site.configure(name, group=group, start="2024-01-01")
    site.run()
    assert names(site)["missing"] == missing
    assert [each["day"] for each in unswath.status(site.job)["built"]] == [
        "2024-01-01",
        "2024-01-05",
    ]


def test_a_morning_comes_before_its_evening(site):
    site.granule("a.nc", "2024-01-01T06:00")
    site.granule("b.nc", "2024-01-01T18:00")
    site.configure("{date}_{part}.nc", group="local_time")
    site.run()
    rows = unswath.status(site.job)["channels"]["37V"]
    assert [row["part"] for row in rows] == ["morning", "evening"]


def test_a_channel_that_turns_noisy_is_named(site):
    for day, noise_k in enumerate([0.5, 0.5, 0.5, 3.0], 1):
        swath = conical_orbit(60, start_deg=60, start_time=f"2024-01-0{day}T06:00")
        tb_k = np.random.default_rng(day).normal(200, noise_k, len(swath)).astype("f4")
        write_swath(replace(swath, tb_k=tb_k), site.folder / f"in/{day}.nc")
    site.run()
    found = unswath.status(site.job)
    noises_k = [row["noise_k"] for row in found["channels"]["37V"]]
    assert noises_k == pytest.approx([0.5, 0.5, 0.5, 3.0], rel=0.2)
    assert [(each["figure"], each["day"]) for each in found["changes"]] == [
        ("noise_k", "2024-01-04")
    ]
    assert "2024-01-04: the noise of 37V went from 0." in status(site)


def changes(name, values, **others):
    rows = [
        dict.fromkeys([*FIGURES, "path", "part"]) | others | {"day": n, name: v}
        for n, v in enumerate(values)
    ]
    return [(each["day"], each["until"]) for each in sudden_changes({"37V": rows})]


def test_what_counts_as_a_sudden_change():
    scatter = np.random.default_rng(0).normal(0, 0.4, 365)
    assert changes("pointing_look_km", scatter + np.linspace(0, 5, 365)) == []
    step = scatter + 5 * (np.arange(365) >= 200)
    assert changes("pointing_look_km", step, pointing_look_error_km=0.4) == [(200, None)]
    assert changes("pointing_look_km", step, pointing_look_error_km=3) == []
    assert changes("screened_share", [0, 0.001, None, 0.2, 0.3, 0]) == [(3, 5)]
    assert changes("measurements", [900, 20, 500, 0, 0]) == [(3, None)]
    assert changes("noise_k", [0.6, None, 0.8, 0.9, 2.0]) == [(4, None)]


@pytest.mark.parametrize("release", ["v1", "0cde49b", "v2_state"])
def test_the_records_of_earlier_releases_are_read_and_left_alone(release, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "released" / release, tmp_path / "a")
    stored = (state := folder / "out/.unswath/state.sqlite").read_bytes()
    found = unswath.status(folder / "job.yaml")
    assert found["built"] and found["newest_measurement"] and state.read_bytes() == stored
    assert not unswath.run(folder / "job.yaml")["built"]
    assert unswath.status(folder / "job.yaml")["built"][0]["coverage"] > 0


def test_a_job_that_names_its_guides_is_up_to_date_and_takes_new_attributes(site):
    site.granule("a.nc", "2024-01-01T06:00", positions=16)
    site.configure(method="guided", calibrate=False, guide="none")
    site.run()
    assert names(site) == {"built": ["20240101.nc"]}
    site.configure(attributes={"license": "CC0"})
    assert site.run()["names"] == {"updated": ["20240101.nc"]}


def test_a_failed_rebuild_is_remembered_after_the_days_move_on(two_days):
    (two_days.folder / "in/a.nc").rename(two_days.folder / "a.nc")
    late = two_days.granule("late.nc", "2024-01-01T09:00")
    two_days.run(code=3)
    assert two_days.run("--start", "2024-01-02")["left"][0]["out_of_date"]
    assert names(two_days)["out_of_date"] == ["20240101.nc"]
    (two_days.folder / "a.nc").rename(late.with_name("a.nc"))
    late.unlink()
    two_days.run()
    assert names(two_days).keys() == {"built"}


def test_damaged_figures_and_a_deleted_state(two_days):
    with closing(sqlite3.connect(path := two_days.out / ".unswath/state.sqlite")) as state, state:
        state.execute("UPDATE products SET facts = '{'")
    assert len(names(two_days)["built"]) == 2 and two_days.run()["skipped"]
    assert unswath.status(two_days.job)["built"][0]["coverage"] > 0
    path.unlink()
    two_days.configure(start="2024-01-01", end="2024-01-01")
    assert unswath.status(two_days.job)["missing"][0]["reason"] == "not recorded"


def test_one_who_may_not_write_reads_past_a_killed_run_s_journal(two_days, monkeypatch):
    folder, connect = two_days.out / ".unswath", sqlite3.connect
    with closing(connect(folder / "state.sqlite")) as state:
        state.execute("PRAGMA cache_size = 1")  # so that the change reaches the file
        state.execute("UPDATE products SET recipe = zeroblob(100000)")
        killed = {path: path.read_bytes() for path in folder.glob("state.*")}
    for path, content in killed.items():
        path.write_bytes(content)

    def read_only(path, *options):
        mode = "ro" if path.parent == folder else "rw"
        return connect(f"{path.as_uri()}?mode={mode}", *options, uri=True)

    monkeypatch.setattr(sqlite3, "connect", read_only)
    assert len(names(two_days)["built"]) == 2 == len(list(folder.glob("state.*")))
