"""`unswath series` at several places."""

import csv
from pathlib import Path

import pytest

PLACES = {"Höfn": (-15.2, 64.25), "Vík, south": (-19.0, 63.4)}


@pytest.fixture
def series(shop):
    for day in (1, 2):
        swath = shop.swath(30, start_deg=55, start_time=f"2024-01-0{day}")
        shop.write(f"{day}.nc", swath, grid="EASE2_N3.125km")

    def run(*words, code=0):
        said = shop.run("series", "1.nc", "2.nc", *words, code=code)
        return said if code else list(csv.DictReader(said.splitlines()))

    return run


def test_each_place_gets_the_rows_that_it_gets_alone(series, caplog):
    places = [("--at", *each) for each in (*PLACES.values(), (-19.02, 63.43))]
    rows = series(*(word for each in places for word in each), "--at", 100, 70)
    assert [row.pop("place") for row in rows[:4]][::3] == ["15.2W 64.25N", "100E 70N"]
    for number, words in enumerate(places):
        assert rows[number] == series(*words)[0] and rows[number]["tb"]
    assert len(rows) == 8 and not rows[3]["tb"] and "latitude 70 lies outside" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('name,lon,lat\nHöfn,-15.2,64.25\n"Vík, south",-19,63.4\n', "utf-8"),
        ("Sites\r\n\r\nID;Latitude;Longitude;Site Name\r\n1;64,25;-15,2;Höfn\r\n;;;\r\n"
         "2;63,4;341;Vík, south\r\n", "cp1252"),
        ("LAT\tLON\tOrt\n64.25 N\t15.2 W\tHöfn\n63.4°N\t19°W\tVík, south", "utf-16"),
    ],
)  # fmt: skip
def test_a_table_of_named_places(shop, series, text, encoding):
    Path("places.csv").write_bytes(text.encode(encoding))
    rows = series("--places", "places.csv")
    assert [row["place"] for row in rows] == [*PLACES] * 2
    for row in rows:
        assert float(row["tb"]) == pytest.approx(shop.scene_k(*PLACES[row["place"]]), abs=0.1)
    shop.run("series", "1.nc", "2.nc", "--places", "places.csv", "-o", "chart.png")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "it has 0 places"),
        ("a,-19,63\nb,63,-119", "line 3: b (longitude 63, latitude -119) is no place"),
        ("a,,63", "line 2"),
        ("a,-19,63\na,-18,63", "line 3: a is already on line 2"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(series, rows, cause):
    Path("places.csv").write_text(f"name,lon,lat\n{rows}\n")
    assert f"places.csv: {cause}" in series("--places", "places.csv", code=1)
