"""What release 0cde49b wrote still opens and means the same. Its folder is never rewritten."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import unswath
from unswath.cli import main

PRODUCT = Path("out/20240101.nc")


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("0cde49b"), tmp_path / "record"))
    shutil.unpack_archive("guided.zarr.zip")


def succeed(*words):
    result = CliRunner().invoke(main, list(map(str, words)))
    assert result.exit_code == 0, result.output
    return result


def run_job(*flags):
    succeed("run", "job.yaml", "--report", "r.json", *flags)
    return json.loads(Path("r.json").read_text())


def has_the_keys(now, released):
    return all(type(now[key]) is type(value) for key, value in released.items())


@pytest.mark.parametrize(
    ("path", "version", "variables", "cells", "means_k"),
    [
        ("out/20240101.nc", 1, 18, 173, {"tb_37v": 257.798, "tb_37h": 237.238}),
        ("guided.tif", 1, 9, 173, {"tb": 257.798}),
        ("guided.zarr", 1, 9, 173, {"tb": 257.798}),
        ("like.nc", 2, 7, 24, {"tb": 258.180}),
    ],
)
def test_a_product_means_the_same(path, version, variables, cells, means_k):
    product = unswath.open_products(path).load()
    assert len(product) == variables
    for name, mean_k in means_k.items():
        image, channel = product[name], name.removeprefix("tb")
        assert image.count() == cells and float(image.mean()) == pytest.approx(mean_k, abs=1e-3)
        assert ((product[f"quality_flag{channel}"] & 1 == 0) == image.notnull()).all()
        late = product[f"observation_time{channel}"].mean() - np.datetime64("2024-01-01T06:00")
        assert np.timedelta64(0, "s") < late < np.timedelta64(30, "s")
    said = succeed("info", path).stdout
    assert f"format {version}" in said and said.count(f"{cells} cells") == len(means_k)


@pytest.mark.parametrize("path", ["out/20240101.nc", "like.nc", "guided.zarr"])
def test_a_product_opens_whole(path):
    plain = xr.load_dataset(path).isel(time=0, missing_dims="ignore")
    product = unswath.open_products(path).load().isel(time=0)
    for name in plain.variables.keys() - {"time", "time_bounds"}:
        xr.testing.assert_equal(product[name].variable, plain[name].variable)


def test_its_geotiff_holds_what_its_zarr_store_does():
    tiff, store = (unswath.open_products(f"guided.{end}").load() for end in ("tif", "zarr"))
    xr.testing.assert_equal(tiff[list(store)], store[list(store)])


def test_its_template_gives_the_same_cells_and_average():
    words = "reconstruct in/a.nc --channel 37V --like model.nc --method ave -o new.nc"
    succeed(*words.split())
    xr.testing.assert_allclose(
        xr.load_dataset("new.nc").tb, xr.load_dataset("like.nc").tb, atol=0.05
    )


@pytest.mark.parametrize("keeps_state", [True, False])
def test_its_job_builds_nothing_whatever_the_method_s_version(keeps_state):
    if not keeps_state:
        shutil.rmtree("out/.unswath")
    before = PRODUCT.read_bytes()
    report = run_job()
    assert (report["status"], report["built"], len(report["skipped"])) == ("ok", [], 1)
    assert PRODUCT.read_bytes() == before


def test_its_job_is_upgraded_only_if_the_method_has_changed():
    released, before = json.loads(Path("report.json").read_text()), xr.load_dataset(PRODUCT)
    planned = run_job("--upgrade", "--dry-run")["planned"]
    report, now = run_job("--rebuild"), xr.load_dataset(PRODUCT)
    is_older = now.tb_37v.method_version > before.tb_37v.method_version
    reasons = ["made by version 2 of guided"] if is_older else []
    assert [each["reason"] for each in planned] == reasons
    assert has_the_keys(report, released) and has_the_keys(report["built"][0], released["built"][0])
    assert now.variables.keys() >= before.variables.keys()
    xr.testing.assert_allclose(now.tb_37h_bucket, before.tb_37h_bucket, atol=0.05)


def test_its_sensor_file_gives_its_figures():
    swath = unswath.open_swath("in/a.nc", "37V", sensor_file="sensor.toml")
    correction = swath.correction
    figures = correction.look_km, correction.scan_km, correction.jitter_km, swath.minor_km[0]
    assert figures == pytest.approx((0.056, 0.029, 0.228, 26.026))


def test_calibrate_gives_the_same_json_keys(aegean):
    released = json.loads(Path("calibration.json").read_text())
    unswath.simulate.write_swath(aegean[1], "pass.nc")
    found = json.loads(succeed("calibrate", "pass.nc", "--json").stdout)
    assert found["format_version"] == released["format_version"]
    [now], [before] = found["calibrations"], released["calibrations"]
    assert has_the_keys(now, before)


def test_its_manifest_verifies_its_file():
    assert (
        "1 verified, 0 failed" in succeed("fetch", "manifest.yaml", "--to", ".", "--check").output
    )
