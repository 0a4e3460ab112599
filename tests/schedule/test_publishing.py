import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pystac
import pytest
import shapely
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image

import unswath
from unswath.product.stored.catalogue import make_catalogue, open_each
from unswath.schedule.publishing import marks, publish, quicklook
from unswath.schedule.publishing.items import make_item
from unswath.simulate import conical_orbit, observe, write_swath

RELEASED = Path(__file__).parents[1] / "released"


def turn_on(site, **keys):
    site.configure(output=site.settings["output"] | {"quicklook": True, "catalog": True} | keys)


def items_of(folder):
    """By product, after following every link."""
    items = list(pystac.Catalog.from_file(folder / "catalog.json").get_items(recursive=True))
    assert all(Path(a.get_absolute_href()).exists() for e in items for a in e.assets.values())
    return {item.properties["unswath:product"]: item for item in items}


def published(site):
    files = [*site.out.glob("*.png"), *site.out.glob("*.json"), *site.out.glob("stac/*/*")]
    return {path.relative_to(site.out).as_posix(): path.stat().st_ino for path in files}


@pytest.fixture
def quick(monkeypatch):
    """Pictures of one pixel."""
    monkeypatch.setattr(quicklook, "draw_page", lambda *_: Figure((0.1, 0.1)))
    monkeypatch.setattr("unswath.product.pictures.products.Frame", lambda *_: None)


def test_old_products_are_published_on_one_scale(site, tmp_path):
    site.granule("a.nc", "2024-01-01T06:00", tb_k=180)
    site.granule("b.nc", "2024-02-02T06:00", tb_k=260)
    site.run()
    (site.folder / "in/a.nc").unlink()
    turn_on(site)
    assert not site.run("--dry-run")["built"] and not published(site)
    assert not site.run()["built"]
    cold, warm = (np.asarray(Image.open(site.out / f"{e}.png")) for e in (20240101, 20240202))
    for picture, tb_k in ((cold, 180), (warm, 260)):
        colour = colormaps["viridis"]((tb_k - 160) / 140, bytes=True)
        assert (picture == colour).all(axis=2).sum() > 500
    assert cold.shape == warm.shape

    items = items_of(shutil.move(site.out, tmp_path / "moved"))
    item, product = items["20240202.nc"], xr.load_dataset(tmp_path / "moved/20240202.nc")
    assert len(items) == 2 and item.assets["thumbnail"].href == "../../20240202.png"
    assert item.assets["data"].media_type == "application/netcdf"
    assert item.properties["start_datetime"] == product.time_coverage_start
    assert item.properties["proj:code"] == "EPSG:6931"
    assert item.common_metadata.start_datetime <= item.datetime <= item.common_metadata.end_datetime


def test_only_what_changed_is_written(two_days, quick, monkeypatch):
    site = two_days
    turn_on(site)
    site.run()
    site.configure(inputs=["in/*", "out/**/*"])  # none of ours is a granule

    def changes():
        before = published(site)
        site.run()
        after = published(site)
        assert set(items_of(site.out)) == {path.name for path in site.out.glob("*.nc")}
        return {name for name in before | after if before.get(name) != after.get(name)}

    with monkeypatch.context() as patch:
        patch.setattr(publish, "open_each", None)
        assert not changes()
    site.granule("c.nc", "2024-02-01T06:00")
    february = {"20240201.png", "stac/2024-02/20240201.nc.json", "stac/2024-02/catalog.json"}
    assert changes() == {"catalog.json", *february}
    site.granule("a.nc", "2024-01-01T06:00", tb_k=220)
    assert changes() == {"20240101.png", "stac/2024-01/20240101.nc.json"}
    site.configure(attributes={"references": "a paper"})
    assert len(changes()) == 6  # each picture and item
    for name in ("in/c.nc", "out/20240201.nc"):
        (site.folder / name).unlink()
    assert changes() == {"catalog.json", *february} and not (site.out / "stac/2024-02").exists()
    (site.folder / "in/a.nc").unlink()
    (site.out / ".unswath/state.sqlite").unlink()
    assert not changes()


def test_a_kill_at_any_write_breaks_no_link(two_days, quick, monkeypatch):
    site, write, left = two_days, marks.write_atomically, []
    turn_on(site, quicklook=False)
    site.run()
    site.granule("c.nc", "2024-02-01T06:00")
    turn_on(site)

    def write_one(path, content):
        if not left:
            raise KeyboardInterrupt
        left.clear()
        write(path, content)

    monkeypatch.setattr(marks, "write_atomically", write_one)
    for _ in range(7):  # three pictures, three items, a month and the root
        left.append(1)
        with pytest.raises(KeyboardInterrupt):
            unswath.run(site.job)
        assert len(items_of(site.out)) == 2
    left.append(1)
    site.run()
    assert ["thumbnail" in item.assets for item in items_of(site.out).values()] == [True] * 3


def test_the_users_files_are_safe_and_one_fault_stops_nothing(two_days, quick):
    site = two_days
    turn_on(site)
    Image.new("L", (1, 1)).save(picture := site.out / "20240101.png")
    (site.out / "catalog.json").write_text("{}")
    before = published(site)
    assert site.run(code=3)["names"]["failed"] == ["catalog.json", "20240101.png"]
    assert published(site).items() > before.items()
    (site.out / "catalog.json").unlink()
    site.run(code=3)
    assert [list(e.assets) for e in items_of(site.out).values()] == [
        ["data"],
        ["data", "thumbnail"],
    ]
    for name in ("in/a.nc", "out/20240101.nc"):
        (site.folder / name).unlink()
    site.run()
    assert picture.exists() and list(items_of(site.out)) == ["20240102.nc"]


def test_two_formats_of_one_stem_have_a_picture_each(two_days, quick):
    turn_on(two_days, name="{date}.zarr")
    two_days.run()
    assets = {name: item.assets for name, item in items_of(two_days.out).items()}
    assert len({each["thumbnail"].href for each in assets.values()}) == 4
    assert "zarr" in assets["20240101.zarr"]["data"].media_type


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_odc_stac_loads_a_month(site, tmp_path, suffix):
    import odc.stac

    for day in ("01-01", "01-02", "02-01"):
        orbit = conical_orbit(6, start_deg=60, start_time=f"2024-{day}T06:00")
        write_swath(observe(lambda at: 200 + 50 * at[2], orbit), site.folder / f"in/{day}.nc")
    out = tmp_path / "out"
    turn_on(site, folder=str(out), name=f"{{date:%Y}}/{{date}}.{suffix}", quicklook=False)
    site.run()
    items = list(pystac.Catalog.from_file(out / "catalog.json").get_child("2024-01").get_items())
    if suffix == "tif":
        month = odc.stac.load(items, bands=["tb"]).tb
    else:
        month = odc.stac.load(items, patch_url=lambda path: f'NETCDF:"{path}":tb').data
    right = unswath.open_products(out / f"2024/202401*.{suffix}").tb
    assert month.odc.crs == "EPSG:6931" and month.count() > 100
    for name in ("x", "y"):
        np.testing.assert_allclose(month[name], right[name])
    np.testing.assert_array_equal(month, right)


def test_a_product_with_no_times_and_only_tb(site):
    swath = observe(lambda at: 200 + at[2], conical_orbit(6, start_deg=60))
    write_swath(replace(swath, time=None), site.folder / "in/a.nc")
    site.configure(group="file")
    turn_on(site, name="{file}.nc", variables=["tb"])
    site.run()
    item = items_of(site.out)["a.nc"]
    assert item.get_parent().id == "undated" and "thumbnail" in item.assets


@pytest.mark.parametrize(
    "name", ["v1/two_channels.nc", "v1_rasters/degrees.tif", "0cde49b/like.nc"]
)
def test_released_products_have_items(name):
    product = make_catalogue(open_each(RELEASED / name))
    shape = shapely.geometry.shape(make_item(product, name, "", None)[1]["geometry"])
    (entry,) = product.entries
    row, col = np.nonzero(np.isfinite(entry.images[product.channels[0]]["tb"].read(entry.window)))
    places = product.grid.to_lonlat(row + entry.window.top + 0.5, col + entry.window.left + 0.5)
    assert shape.is_valid and row.size and shapely.intersects_xy(shape, *places).all()
