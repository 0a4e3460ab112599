import errno
import shutil
from pathlib import Path

import pytest
import rasterio

import unswath
from unswath.engine import stages
from unswath.product.formats import read_header
from unswath.schedule.products import relabel

FIRST, SECOND = "20240101.nc", "20240102.nc"


def attrs(path):
    return {key: str(value) for key, value in read_header(path).attrs.items()}


@pytest.mark.parametrize("suffix", ["nc", "tif", "zarr"])
def test_new_attributes_give_what_a_build_would_with_no_granule(site, suffix, monkeypatch):
    granule, path = site.granule("a.nc", "2024-01-01T06:00"), site.out / f"20240101.{suffix}"
    new = {"references": "doi:10.1/é <b>", "license": "CC0"}
    site.configure(f"{{date}}.{suffix}", attributes=new)
    site.run()
    expected, image = attrs(path), unswath.open_products(path).tb.load()
    site.configure(attributes={"references": "old", "title": "Mine", "project": "Ice"})
    site.run("--rebuild")
    granule.unlink()
    monkeypatch.delattr(stages, "make_product")

    site.configure(attributes=new)
    assert site.run("--dry-run")["names"] == {"updated": [path.name]}
    assert attrs(path)["references"] == "old"
    assert site.run()["names"] == {"updated": [path.name]}
    assert attrs(path) == expected and unswath.open_products(path).tb.equals(image)
    assert {each.name for each in site.out.iterdir()} == {".unswath", path.name}
    if suffix == "tif":
        with rasterio.open(path) as file:
            assert file.tags()["license"] == "CC0" and "project" not in file.tags()
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    assert "no file matches" in site.run(code=1)["error"]


def test_last_days_does_not_limit_it_but_start_and_end_do(two_days):
    two_days.configure(attributes={"license": "CC0"})
    assert two_days.run("--end", "2024-01-01")["names"] == {"updated": [FIRST], "left": [SECOND]}
    two_days.configure(last_days=2)
    assert two_days.run()["names"] == {"updated": [SECOND], "left": [FIRST]}


@pytest.mark.parametrize("after_writing", [False, True])
def test_a_stop_at_any_point_is_mended_with_no_granule(two_days, monkeypatch, after_writing):
    def stop(*arguments, write=relabel.set_attributes):
        after_writing and write(*arguments)
        raise KeyboardInterrupt

    (two_days.folder / "in/a.nc").unlink()
    two_days.configure(attributes={"license": "first"})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(relabel, "set_attributes", stop)
        unswath.run(two_days.job)
    assert len(unswath.status(two_days.job)["out_of_date"]) == 2
    two_days.configure(attributes={"license": "second"})
    assert two_days.run()["names"] == {"updated": [FIRST, SECOND]}
    assert two_days.run()["names"] == {"skipped": [SECOND, FIRST]}
    assert attrs(two_days.out / FIRST)["license"] == "second"


def test_a_damaged_product_and_a_platform_taken_away_need_their_granules(two_days):
    with (two_days.out / FIRST).open("ab") as file:
        file.write(b"x")
    two_days.configure(attributes={"platform": "Mine"})
    assert two_days.run()["names"] == {"built": [FIRST], "updated": [SECOND]}
    two_days.configure(attributes={"license": "CC0"})
    assert two_days.run()["names"] == {"built": [FIRST, SECOND]}


@pytest.mark.parametrize("keeps_state", [True, False])
def test_a_product_that_cannot_be_rebuilt_is_in_a_list(two_days, keeps_state):
    (two_days.folder / "in/a.nc").unlink()
    keeps_state or shutil.rmtree(two_days.out / ".unswath")
    assert two_days.run()["names"] == {"skipped": [SECOND, FIRST]}
    two_days.configure(method="ave", attributes={"license": "CC0"})
    report = two_days.run(code=3)
    assert report["names"] == {"built": [SECOND], "failed": [FIRST]}
    assert "out of date (changed attributes, method)" in report["failed"][0]["reason"]
    two_days.configure("{date}_{method}.nc")
    assert two_days.run()["names"]["left"] == [FIRST, SECOND]


@pytest.mark.parametrize("release", ["v1", "99ec9a8", "0cde49b"])
def test_the_products_of_every_release_take_new_attributes(release, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "released" / release, tmp_path / "a")
    text = (folder / "job.yaml").read_text()
    lines = [line for line in text.splitlines() if not line.startswith("attributes")]
    (folder / "job.yaml").write_text("\n".join([*lines, "attributes: {references: new}"]))
    report = unswath.run(folder / "job.yaml")
    assert report["updated"] and not (report["built"] or report["failed"])
    assert {attrs(Path(each["path"]))["references"] for each in report["updated"]} == {"new"}


def test_a_zarr_store_outlives_a_kill_between_its_two_renames(site):
    site.granule("a.nc", "2024-01-01T06:00")
    site.configure("{date}.zarr")
    site.run()
    (site.folder / "in/a.nc").unlink()
    (site.out / "20240101.zarr").rename(site.out / ".20240101.zarr.0000000a.part")
    (site.out / ".20240101.zarr.0000000b.part").mkdir()
    for name in ("20240101.zarr.0000000a", "20240101.zarr.0000000b", "20231231.png.0000000c"):
        (site.out / f".{name}.lock").touch()
    report = site.out / ".unswath/report.json"
    report.write_text(report.read_text().replace('"ok"', '"running"'))
    site.configure(attributes={"license": "CC0"})
    assert site.run()["names"] == {"updated": ["20240101.zarr"]}
    assert {each.name for each in site.out.iterdir()} == {".unswath", "20240101.zarr"}


def test_a_rewrite_that_fails_leaves_the_product_and_solves_nothing(two_days, monkeypatch):
    def refuse(*arguments):
        raise OSError(number, "refused")

    two_days.configure(attributes={"license": "CC0"})
    with monkeypatch.context() as patch:
        patch.setattr(relabel, "check_room", refuse)
        number = errno.EIO
        assert two_days.run(code=3)["names"] == {"failed": [FIRST, SECOND]}
        number = errno.ENOSPC
        assert f"{FIRST}: refused" in two_days.run(code=1)["error"]
    assert len(unswath.status(two_days.job)["out_of_date"]) == 2
    assert two_days.run()["names"] == {"updated": [FIRST, SECOND]}
