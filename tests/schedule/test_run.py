import json
import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import netCDF4
import pytest
import xarray as xr
from click.testing import CliRunner

import unswath
from unswath.cli import main
from unswath.schedule.inputs import index
from unswath.schedule.products.recipe import Recipe
from unswath.solve import METHODS

FIRST, SECOND = "20240101.nc", "20240102.nc"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_demo_job_runs(site):
    demo = (Path(__file__).resolve().parents[2] / "configs/demo.yaml").read_text()
    site.job.write_text(demo.replace("orbits: 28", "orbits: 3"))
    report = site.run()
    assert report["names"] == {"built": ["demo_20240301_morning.nc"]}
    assert xr.load_dataset(report["built"][0]["path"]).tb.count() > 500
    assert site.run()["names"] == {"skipped": ["demo_20240301_morning.nc"]}


@pytest.mark.parametrize("method", ["guided", "edge"])
def test_a_job_the_command_and_python_give_equal_products(site, aegean, mispointed, method):
    first = mispointed(aegean[1], 3, -2)
    later = replace(first, time=first.time + 6_120_000, lon_deg=first.lon_deg - 1)
    paths, box = [site.folder / "in/a.nc", site.folder / "in/b.nc"], [22, 36, 26, 39]
    for swath, path in zip((first, later), paths, strict=True):
        unswath.simulate.write_swath(swath, path)
    site.configure(method=method, region=box, land_fraction=True, attributes={"project": "Ís"})
    [built] = site.run()["built"]
    job = xr.load_dataset(built["path"]).isel(time=0, drop=True).drop_vars("time_bounds")

    flags = "--grid", "EASE2_N25km", "--method", method, "--land-fraction", "--bbox", *box
    words = "reconstruct", *paths, *flags, "-o", site.folder / "command.nc"
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    command = xr.load_dataset(site.folder / "command.nc")
    swaths = [unswath.open_swath(path) for path in paths]
    python = unswath.reconstruct(swaths, "EASE2_N25km", method=method, bbox=box, land_fraction=True)

    assert command.tb.count() > 100 and (command.tb.pointing_look_km != 0) == (method == "guided")
    xr.testing.assert_identical(python, command)
    own = {key: job.attrs[key] for key in ("id", "job_recipe", "temporal_division")}
    xr.testing.assert_identical(job, command.assign_attrs(own, project="Ís"))


def test_a_new_version_of_the_method_rebuilds_only_when_asked(two_days, monkeypatch):
    monkeypatch.setitem(METHODS, "bucket", replace(METHODS["bucket"], version=2))
    report = two_days.run()
    assert not report["built"] and "2 of version 1" in report["output"]
    two_days.granule("c.nc", "2024-01-03T06:00")
    said = two_days.run()["output"]
    assert "Warning: The products mix versions" in said and "1 of version 2" in said
    shutil.rmtree(two_days.out / ".unswath")
    report = two_days.run("--upgrade")
    assert report["names"] == {"built": [FIRST, SECOND], "skipped": ["20240103.nc"]}
    assert report["built"][0]["reason"] == "made by version 1 of bucket"
    assert two_days.run("--upgrade")["output"] == "Nothing to do: 3 up to date.\n"


def test_a_second_run_reads_nothing_and_says_so(two_days, monkeypatch):
    monkeypatch.delattr(index, "sha256_of")
    last_report = {two_days.out / ".unswath/report.json": None}
    before = snapshot(two_days.out) | last_report
    report = two_days.run()
    assert report["names"] == {"skipped": [FIRST, SECOND]}
    assert report["output"] == "Nothing to do: 2 up to date.\n"
    assert snapshot(two_days.out) | last_report == before


def test_only_what_an_input_touches_is_rebuilt(two_days):
    two_days.granule("late.nc", "2024-01-01T08:00", 210)
    two_days.granule("far.nc", "2024-01-02T08:00", start_deg=250)
    (two_days.folder / "in/b.nc").touch()
    report = two_days.run()
    assert report["names"] == {"built": [FIRST], "skipped": [SECOND]}
    assert (report["built"][0]["reason"], report["granules_read"]) == ("new input late.nc", 2)

    before = (two_days.folder / "in/b.nc").stat()
    changed = two_days.granule("b.nc", "2024-01-02T06:00", 230)
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert two_days.run()["names"] == {"built": [SECOND], "skipped": [FIRST]}
    assert xr.load_dataset(two_days.out / SECOND).tb.max() == 230


def test_only_settings_that_change_a_product_rebuild_it(two_days):
    two_days.configure(end="2024-01-01", inputs=["in/*.nc", "in/a.*"], grid="ease2_n25km")
    assert two_days.run()["names"] == {"skipped": [FIRST], "left": [SECOND]}
    two_days.configure(method="ave")
    report = two_days.run()
    assert (report["built"][0]["reason"], report["granules_read"]) == ("changed method", 0)
    assert report["left"][0]["out_of_date"] and "1 left out of date" in report["output"]
    assert two_days.run("--rebuild")["names"] == {"built": [FIRST], "left": [SECOND]}


def test_a_new_channel_leaves_the_other_channels_products(site):
    (site.folder / "in/a.csv").write_text("time,lon,lat,19V,37V\n2024-01-01T06:00,-20,65,180,200")
    site.configure("{channel}_{date}.nc", channels="37V", footprint_km=[30, 30])
    site.run()
    site.configure(channels=["19V", "37V"])
    assert site.run()["names"] == {"built": [f"19V_{FIRST}"], "skipped": [f"37V_{FIRST}"]}


def test_a_dry_run_lists_the_plan_and_changes_nothing(site):
    site.granule("a.nc", "2024-01-01T06:00")
    report = site.run("--dry-run")
    needed_gib = report["planned"][0]["memory_bytes"] / 2**30
    assert f"Would build {site.out / FIRST}: new (about {needed_gib:.2f} GiB" in report["output"]
    assert not site.out.exists()
    site.run()
    site.granule("b.nc", "2024-01-02T06:00")
    before = snapshot(site.out)
    assert site.run("--dry-run")["names"] == {"planned": [SECOND], "skipped": [FIRST]}
    assert snapshot(site.out) == before


def test_missing_and_damaged_products_are_made_again(two_days):
    whole = [(two_days.out / name).read_bytes() for name in (FIRST, SECOND)]
    (two_days.out / FIRST).unlink()
    (two_days.out / SECOND).write_bytes(whole[1][:5000])
    assert two_days.run()["names"] == {"built": [FIRST, SECOND]}
    assert [(two_days.out / name).read_bytes() for name in (FIRST, SECOND)] == whole


def test_losing_the_state_rebuilds_nothing(two_days):
    (two_days.out / ".unswath/state.sqlite").write_bytes(b"rubbish" * 1000)
    assert "damaged" in two_days.run(code=1)["error"]
    shutil.rmtree(two_days.out / ".unswath")
    assert two_days.run()["names"] == {"skipped": [FIRST, SECOND]}


def damage_recipe(site, place, damaged):
    if place == "state":
        with closing(sqlite3.connect(site.out / ".unswath/state.sqlite")) as state, state:
            query = "UPDATE products SET recipe = CAST(? AS TEXT) WHERE name = ?"
            state.execute(query, (damaged, FIRST))
    else:
        with netCDF4.Dataset(site.out / FIRST, "r+") as product:
            product.job_recipe = damaged
        shutil.rmtree(site.out / ".unswath")


@pytest.mark.parametrize(
    ("place", "damages"), [("product", ["{", 7]), ("state", ["[]", None, b"\xff"])]
)
def test_a_product_with_a_damaged_recipe_is_rebuilt(two_days, place, damages):
    whole = (two_days.out / FIRST).read_bytes()
    for damaged in damages:
        damage_recipe(two_days, place, damaged)
        [built] = two_days.run()["built"]
        assert built["reason"] == "its recipe is damaged"
        assert (two_days.out / FIRST).read_bytes() == whole
    damage_recipe(two_days, place, "{}")
    two_days.configure(start="2024-01-02")
    assert two_days.run()["names"] == {"skipped": [SECOND]}


@pytest.mark.parametrize("place", ["product", "state"])
def test_a_damaged_recipe_costs_no_data_of_a_granule_that_is_gone(two_days, place):
    damage_recipe(two_days, place, "{")
    (two_days.folder / "in/a.nc").unlink()
    two_days.granule("late.nc", "2024-01-01T10:00")
    assert "was kept, because it holds data from a.nc" in two_days.run(code=3)["output"]


def test_a_recipe_with_any_part_missing_or_of_another_type_is_damaged():
    used = {"name": "a.nc", "sha256": "00", "start_ms": 0, "end_ms": 1}
    sound = {"settings": {"method": "ave", "group": {"by": "day"}}, "inputs": [used]}

    def damages(part):
        yield from (1.5, [], {}, [[]], "\ud800", 10**400)
        if isinstance(part, list):
            yield from ([each] for each in damages(part[0]))
        for key in part if isinstance(part, dict) else ():
            yield {name: value for name, value in part.items() if name != key}
            yield from (part | {key: each} for each in damages(part[key]))

    assert Recipe.from_json(json.dumps(sound)).files == {("a.nc", "00")}
    for damaged in (*damages(sound), sound | {"method_version": "2"}):
        assert Recipe.from_json(json.dumps(damaged)) is None, damaged
    assert Recipe.from_json("[" * 100_000) is None


def test_a_product_of_the_command_is_not_overwritten(site):
    granule = site.granule("a.nc", "2024-01-01T06:00")
    site.out.mkdir()
    product = unswath.reconstruct(unswath.open_swath(granule), "EASE2_N25km", method="bucket")
    product.to_netcdf(site.out / FIRST)
    assert "no job wrote" in site.run(code=3)["failed"][0]["reason"]


def test_a_product_outlives_its_granules(site):
    site.configure(inputs="in/**/*.nc")
    (site.folder / "in/x").mkdir()
    old = site.granule("x/a.nc", "2024-01-01T06:00")
    site.granule("a.nc", "2024-01-01T08:00")
    site.run()
    whole = (site.out / FIRST).read_bytes()
    old.unlink()
    assert site.run()["skipped"][0]["reason"].startswith("kept, though a.nc is missing")
    site.granule("late.nc", "2024-01-01T10:00")
    assert "was kept" in site.run(code=3)["failed"][0]["reason"]
    assert (site.out / FIRST).read_bytes() == whole
    site.granule("a_version2.nc", "2024-01-01T06:00", 201)
    assert site.run()["names"] == {"built": [FIRST]}


def test_products_are_not_inputs_and_strangers_are_not_overwritten(site):
    site.configure(output={"folder": "in", "name": "{date}.nc"})
    site.granule("a.nc", "2024-01-01T06:00")
    stranger = site.granule(SECOND, "2024-01-02T06:00")
    before = stranger.read_bytes()
    assert site.run(code=3)["names"] == {"built": [FIRST], "failed": [SECOND]}
    assert site.run(code=3)["names"] == {"skipped": [FIRST], "failed": [SECOND]}
    assert stranger.read_bytes() == before


def test_a_run_that_cannot_start_still_reports(site):
    assert "no file matches" in site.run(code=1)["error"]
    site.configure(metod="ave")
    assert "Did you mean method" in site.run(code=1)["error"]


def test_a_new_granule_is_read_twice(site, monkeypatch):
    from unswath.ingest import reading

    opened, open_granule = [], reading.open_granule
    monkeypatch.setattr(reading, "open_granule", lambda p: opened.append(p.name) or open_granule(p))
    for hour in range(4):
        site.granule(f"{hour}.nc", f"2024-01-01T0{2 * hour}:00")
    site.configure(format_version=2, method="guided")
    assert site.run()["names"] == {"built": ["20240101.nc"]}
    assert sorted(opened) == sorted(2 * [f"{hour}.nc" for hour in range(4)])
