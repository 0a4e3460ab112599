"""`open_products` and `unswath series`."""

import csv
import os
import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import unswath
from unswath.product import formats

RELEASED = Path(__file__).resolve().parents[1] / "released/v1"


@pytest.fixture
def passes(shop):
    """Three days, in three formats and three crops, given out of order."""
    made = {}
    for day, name in ((2, "b.tif"), (1, "a.nc"), (3, "c.zarr")):
        swath = shop.swath(
            8 * day, 200 + day, start_time=f"2024-01-0{day}T06:00", node_lon_deg=4 * day
        )
        made[name] = shop.write(name, swath, method="bandlimited", lonlat=day == 2).to_dataset()
    return made


def test_crops_and_formats_stack_in_order_and_lazily(passes, monkeypatch):
    reads, read = [], formats.read_images
    monkeypatch.setattr(formats, "read_images", lambda *how: reads.append(how) or read(*how))
    stack = unswath.open_products([*passes, "./a.nc"])
    assert stack.tb.dims == ("time", "y", "x") and stack.time.dt.day.values.tolist() == [1, 2, 3]
    assert not reads and stack.attrs["platform"] == "F13"
    stack.tb[1].sel(x=passes["b.tif"].x[3], y=passes["b.tif"].y[3]).load()
    assert [(path.name, names) for path, names, _, _ in reads] == [("b.tif", ["tb"])]

    monkeypatch.setattr(formats, "read_images", read)
    stack = pickle.loads(pickle.dumps(stack)).load()
    for step, name in enumerate(sorted(passes)):
        layer = stack.isel(time=step)
        for variable in layer.data_vars:
            own = passes[name][variable]
            np.testing.assert_array_equal(layer[variable].sel(x=own.x, y=own.y), own, strict=True)
        assert layer.tb.count() == passes[name].tb.count() == (layer.quality_flag != 1).sum()
    np.testing.assert_array_equal(
        stack.lon.sel(x=passes["b.tif"].x, y=passes["b.tif"].y), passes["b.tif"].lon
    )
    stack.to_netcdf("stack.nc")
    xr.testing.assert_equal(xr.load_dataset("stack.nc"), stack)


def test_channels_come_together_however_they_were_split(shop):
    low, high = shop.swath(tb_k=180, channel="19V"), shop.swath(9, tb_k=200)
    shop.write("low.nc", low)
    shop.write("high.tif", high)
    later = [replace(each, time=each.time + np.timedelta64(1, "D")) for each in (low, high)]
    unswath.reconstruct(later, "EASE2_N25km", method="bucket").to_zarr(
        "both.zarr", consolidated=False
    )
    shop.write("last.nc", shop.swath(tb_k=210, start_time="2024-01-03"))
    stack = unswath.open_products("*")
    assert "tb" not in stack and stack.method.values.tolist() == ["ave", "bucket", "ave"]
    np.testing.assert_allclose(stack.tb_19v.mean(["y", "x"]), [180, 180, np.nan], atol=0.01)
    np.testing.assert_allclose(stack.tb_37v.mean(["y", "x"]), [200, 200, 210], atol=0.01)
    assert stack.num_samples_19v.dtype == "i2" and not stack.num_samples_19v[2].any()


def test_released_products_stack_with_new_ones(shop):
    shop.write("new.nc", shop.swath(tb_k=210, start_time="2024-01-05"))
    stack = unswath.open_products([RELEASED / "out/*.nc", "new.nc"]).load()
    assert stack.tb_37v.count(["y", "x"]).values.tolist()[0] == 109
    assert float(stack.tb_37v[0].mean()) == pytest.approx(233.217, abs=1e-3)
    assert str(stack.time.values[1]).startswith("2024-01-02T12")
    old = xr.load_dataset(RELEASED / "out/20240102.nc").observation_time_37h
    np.testing.assert_array_equal(stack.observation_time_37h.sel(old.indexes), old)
    counts = stack.tb_37v_bucket_count
    assert counts[:2].isnull().all() and counts[2].sum() == 720


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"grid": "EASE2_N12.5km"}, r"b\.nc and a\.nc are not on one grid \(EASE2_N12.5km and"),
        ({"grid": "EPSG:3413@25km"}, "not on one grid"),
        ({"method": "bucket"}, r"a\.nc and b\.nc both hold 37V at 2024-01-01T06"),
        (None, r"b\.nc has no times"),
    ],
)
def test_products_that_do_not_belong_together_are_named(shop, other, message):
    shop.write("a.nc")
    shop.write("b.nc", replace(shop.swath(), time=None)) if other is None else shop.write(
        "b.nc", **other
    )
    with pytest.raises(unswath.UnswathError, match=message):
        unswath.open_products(["a.nc", "b.nc"])


def test_a_product_that_changes_after_opening_is_not_misread(shop):
    shop.write("a.nc")
    stack = unswath.open_products("a.nc")
    shop.write("a.nc", shop.swath(30))
    with pytest.raises(unswath.UnswathError, match=r"a\.nc: it has changed"):
        stack.tb.load()
    for paths, message in (([], "no product"), ("x*.nc", "no file matches"), ("x.nc", "no such")):
        with pytest.raises(unswath.UnswathError, match=message):
            unswath.open_products(paths)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_plain_xarray_loses_no_pass_whose_crop_starts_where_anothers_does(shop):
    swath = shop.swath(30)
    short = shop.write(
        "a.nc", swath.select(swath.scan > 20), grid="EPSG:4326@1deg", method="bucket"
    )
    long = shop.write("b.nc", swath, grid="EPSG:4326@1deg", method="bucket")
    assert short.product.window[:2] == long.product.window[:2]
    assert short.product.window != long.product.window
    with pytest.raises(ValueError):
        xr.open_mfdataset(["a.nc", "b.nc"])


def test_a_series_has_a_row_for_each_product(shop, passes):
    os.rename("a.nc", "=a.nc")
    swath = shop.swath(16, node_lon_deg=8)
    lon_deg, lat_deg = swath.lon_deg[-45], swath.lat_deg[-45]
    words = "series", "c.zarr", "=a.nc", "b.tif", "--at", lon_deg + 360, lat_deg
    shop.run(*words, "-o", "a.csv")
    assert Path("a.csv").read_text() == shop.run(*words)
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [row["time"][:10] for row in rows] == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert [row["tb"] for row in rows] == ["", "202.000", "203.000"]
    assert float(rows[1]["tb_uncertainty"]) > 0 and rows[0]["product"] == "'=a.nc"
    assert (float(rows[1]["lon"]), float(rows[1]["lat"])) == pytest.approx(
        (lon_deg, lat_deg), abs=0.4
    )
    shop.run(*words, "-o", "a.png", "--channel", "36.5v")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "Choose from 37V" in shop.run(*words, "--channel", "19H", code=1)
    assert ".csv" in shop.run(*words, "-o", "a.xlsx", code=1)
    assert "longitude first" in shop.run(*words[:-2], lat_deg, lon_deg, code=1)
    assert "no place" in shop.run(*words[:-2], "nan", 100, code=1)


def test_a_record_that_mixes_versions_of_a_method_gets_a_warning(shop, caplog):
    for day, version in enumerate((None, 1, 2), 1):
        shop.write(f"{day}.nc", shop.swath(start_time=f"2024-01-0{day}"))
        with netCDF4.Dataset(f"{day}.nc", "a") as file:
            file["tb"].method_version = version or 0
            if version is None:
                del file["tb"].method_version
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert "method_version" not in unswath.open_products(["1.nc", "2.nc"]).coords
    with pytest.warns(UserWarning, match=r"1 \(as in 1.nc\) and 2 \(as in 3.nc\) of the ave"):
        assert unswath.open_products("?.nc").method_version.values.tolist() == [1, 1, 2]
    shop.run("series", "2.nc", "3.nc", "--at", shop.swath().lon_deg[400], shop.swath().lat_deg[400])
    assert "mix versions" in caplog.text
