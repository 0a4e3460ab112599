"""Jobs whose guides are files."""

import json

import numpy as np
import pytest
import xarray as xr

from unswath.simulate import conical_orbit, make_scene, observe, write_swath

DAYS = ["20240101.nc", "20240102.nc", "20240103.nc"]


@pytest.fixture
def days(site):
    scene = make_scene("floes")
    for day in (1, 2, 3):
        orbit = conical_orbit(10, start_deg=60, positions=16, start_time=f"2024-01-0{day}T06:00")
        write_swath(observe(scene, orbit, seed=day), site.folder / "in" / f"{day}.nc")
    site.configure(method="guided", calibrate=False)
    return site


def chart(path, seed):
    places = {"lat": np.arange(55, 80, 0.1), "lon": np.arange(-60, 10, 0.2)}
    values = np.random.default_rng(seed).random((250, 350))
    xr.DataArray(values, places, name="ice").to_netcdf(path)


def test_a_daily_chart(days):
    days.configure(guide=["coast", "Ice_{date:%Y-%j}.nc:ice"])
    first, second = days.folder / "Ice_2024-001.nc", days.folder / "Ice_2024-002.nc"
    chart(first, 1)
    assert days.run()["names"] == {"built": DAYS}
    guided, lacking = (xr.load_dataset(days.out / name) for name in DAYS[:2])
    assert (guided.tb.guides, lacking.tb.guides) == ("coast Ice_2024-001.nc:ice", "coast")
    assert "Ice_2024-002.nc:ice is missing" in lacking.comment
    assert days.run()["names"] == {"skipped": DAYS}
    chart(first, 2)
    chart(second, 3)
    assert days.run()["names"] == {"built": DAYS[:2], "skipped": DAYS[2:]}
    first.unlink()
    second.touch()
    assert days.run()["names"] == {"skipped": DAYS}


@pytest.mark.parametrize("suffix", [".nc", ".tif", ".zarr"])
def test_its_own_product_of_the_day_before(days, suffix):
    days.configure("{date}" + suffix, guide="out/{date-1}" + suffix, end="2024-01-02")
    names = [name.replace(".nc", suffix) for name in DAYS[:2]]
    assert days.run("--dry-run")["names"] == {"planned": names}
    report = days.run()
    assert report["names"] == {"built": names}
    assert report["output"].count("The guide") == 1 and "20231231" in report["output"]
    assert days.run()["names"] == {"skipped": names}
    days.configure(attributes={"license": "CC0"})  # which changes the first one's hash
    assert days.run("--end", "2024-01-01")["names"]["updated"] == names[:1]
    assert days.run()["names"] == {"updated": names[1:], "skipped": names[:1]}


def test_other_recipes_do_not_change(two_days):
    recipe = json.loads(xr.load_dataset(two_days.out / DAYS[0]).job_recipe)
    assert not any("guide" in key for key in recipe["settings"])


@pytest.mark.parametrize(
    ("guide", "code", "cause"),
    [
        ("ice.tif", 1, "ice.tif: there is no such file"),
        ("{day}.tif", 1, "unknown field {day}"),
        ("{channel}.tif", 1, "only if output.name has it too"),
        ("out/{date}.nc", 3, "cannot be its own guide"),
    ],
)
def test_faults(days, guide, code, cause):
    days.configure(guide=guide)
    assert cause in days.run(code=code)["output"]
