from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import unswath
from unswath.geometry.grids import find_grid
from unswath.geometry.region import find_region
from unswath.product.pictures import products
from unswath.product.pictures.frame import Frame

ICELAND = -26, 62.5, -12, 67.5


@pytest.mark.parametrize("name", ["EASE2_N25km", "PS_N25km", "EPSG:4326@0.25deg"])
def test_iceland_is_drawn_where_it_is(name):
    grid = find_grid(name)
    window = find_region(grid, ICELAND).window
    axis = Figure().subplots()
    Frame(grid, window).show(axis, np.zeros(window.shape))
    col, row = axis.lines[1].get_xydata().T
    lon_deg, lat_deg = grid.to_lonlat(row, col)
    near = (abs(lon_deg + 19) < 6.5) & (abs(lat_deg - 65) < 2)
    found = [f(each[near]) for f in (min, max) for each in (lon_deg, lat_deg)]
    assert found == pytest.approx([-24.5, 63.4, -13.5, 66.5], abs=0.1)
    for label, row in zip(axis.get_yticklabels(), axis.get_yticks(), strict=True):
        lon_deg, lat_deg = grid.to_lonlat(row, window.left)
        said = label.get_text()
        assert float(said[:-2]) == pytest.approx(lat_deg if said[-1] == "N" else -lon_deg, abs=0.01)
    assert axis.get_yticklabels() and axis.get_xticklabels()


def test_seven_channels_fit_on_a_page(shop):
    names = "19V", "19H", "22V", "37V", "37H", "85V", "85H"
    shop.write(
        "a.tif", *(shop.swath(channel=name) for name in names), method="bucket", bbox=ICELAND
    )
    shop.run("plot", "a.tif", "-o", "all.png")
    width, height = Image.open("all.png").size
    assert 0.4 < height / width < 1.5 and max(width, height) < 2600
    assert "lies outside a.tif" in shop.run(
        "plot", "a.tif", "-o", "a.png", "--bbox", 100, 50, 110, 60, code=1
    )


def test_a_series_makes_an_animation_or_a_page(shop, monkeypatch):
    for day in (1, 2, 3):
        swaths = [
            shop.swath(tb_k=200 + day, channel=name, start_time=f"2024-01-0{day}")
            for name in ("19V", "37V")
        ]
        shop.write(f"{day}.nc", *swaths)
    words = "plot", "3.nc", "1.nc", "2.nc", "--channel", "37v", "--bbox", *ICELAND, "-o"
    shop.run(*words, "a.gif")
    with Image.open("a.gif") as film:
        greens = []
        for number in range(film.n_frames):
            film.seek(number)
            greens.append(np.asarray(film.convert("RGB"))[..., 1].mean())
    assert len(greens) == 3 and greens[0] + 1 < greens[1] < greens[2] - 1  # one colour scale
    shop.run(*words, "a.pdf")
    monkeypatch.setattr(products, "MAX_PANELS", 2)
    assert ".gif" in shop.run(*words, "a.png", code=1)


def test_products_of_one_time_lie_side_by_side_on_one_scale(shop):
    shop.write("a.nc", shop.swath(tb_k=200), method="bucket")
    shop.write("b.tif", shop.swath(tb_k=250), grid="EPSG:4326@0.25deg", method="bucket")
    held = unswath.reconstruct(shop.swath(tb_k=220), "EASE2_N25km", method="ave")
    axes = [e for e in unswath.plot(["[ab].*", held], channel="37v").axes if e.images]
    assert [axis.get_title() for axis in axes] == [
        "37V bucket\nEASE2_N25km",
        "37V bucket\nEPSG:4326@0.25deg",
        "37V ave\nEASE2_N25km",
    ]
    images = [axis.images[0] for axis in axes]
    assert [image.get_array().mean() for image in images] == pytest.approx([200, 250, 220])
    assert [image.get_clim() for image in images] == [pytest.approx((200, 250))] * 3
    held.to_netcdf("c.nc"), held.to_netcdf("d.nc")
    assert [e.get_title() for e in unswath.plot("[cd].nc").axes] == ["37V c.nc", "37V d.nc"]
    assert "not on one grid" in shop.run("plot", "a.nc", "b.tif", "-o", "a.gif", code=1)
    assert "also an input" in shop.run("plot", Path("a.nc").rename("a.png"), "-o", "a.png", code=1)


def test_a_series_is_the_same_from_files_and_from_a_stack(shop):
    for day in (1, 2):
        shop.write(f"{day}.nc", shop.swath(tb_k=200 + day, start_time=f"2024-01-0{day}"))
    swath = shop.swath()
    place = swath.lon_deg[200], swath.lat_deg[200]
    table, stack = unswath.series("*.nc", at=place), unswath.open_products("*.nc")
    assert table.tb.tolist() == pytest.approx([201, 202]) and table.time.dt.day.tolist() == [1, 2]
    assert (
        unswath.series(stack, [place]).drop(columns="product").equals(table.drop(columns="product"))
    )
    bare = unswath.series(stack[["tb"]], {"=buoy": place}, channel="37V", output="a.png")
    assert bare.tb.equals(table.tb) and list(bare.place) == ["=buoy"] * 2
    assert bare[["tb_uncertainty", "observation_time"]].isna().all(axis=None)
    assert [len(e.images) for e in unswath.plot(stack[["tb"]].isel(time=0)).axes] == [1]
    for given, at in [
        (stack, "Nuuk"),
        (stack, (1, 2, 3)),
        (stack, ()),
        (stack.tb, place),
        (3, place),
    ]:
        with pytest.raises(unswath.UnswathError):
            unswath.series(given, at)
