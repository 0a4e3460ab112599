from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from unswath.geometry.grids import find_grid
from unswath.schedule.products.groups import join_passes
from unswath.schedule.products.pieces import PASS_GAP_MS, Extent, Piece, Splitter, local_half_day
from unswath.simulate import conical_orbit

GLOBE = find_grid("EASE2_M25km")


@given(st.integers(0, 10**8), st.integers(-180, 180), st.integers(-12, 12))
def test_half_days_follow_the_local_clock(minutes, lon_deg, starts_h):
    clock = datetime(1970, 1, 1) + timedelta(minutes=minutes + 4 * lon_deg, hours=-starts_h)
    expected = 2 * (clock - datetime(1970, 1, 1)).days + (clock.hour >= 12)
    assert local_half_day(np.array(minutes * 60_000), np.array(lon_deg), starts_h) == expected


@given(st.sampled_from(["day", "direction", "local_time", "pass", "file"]), st.integers(0, 1439))
def test_every_measurement_is_in_exactly_one_piece(by, minute):
    start = str(np.datetime64("2024-01-01T00:00") + minute)
    swath = conical_orbit(200, positions=3, scan_step_km=300, start_time=start)
    swath = replace(swath, tb_k=np.arange(len(swath), dtype="f4"))
    splitter = Splitter(GLOBE, None, by, 0)
    pieces = splitter.pieces([swath])
    parts = [splitter.select(Extent(p.day, p.day, p.division, *p[3:5]), swath) for p in pieces]
    np.testing.assert_array_equal(np.sort(np.concatenate([p.tb_k for p in parts])), swath.tb_k)
    if by == "pass":
        assert sorted(p.part for p in pieces) == 2 * ["ascending"] + 2 * ["descending"]


@given(st.lists(st.tuples(st.integers(0, 10**7), st.integers(0, 10**6)), max_size=12))
def test_passes_are_split_at_every_gap_and_nowhere_else(spans):
    members = [(None, Piece("37V", 0, "", at, at + ms, at)) for at, ms in sorted(spans)]
    passes = list(join_passes(members))
    assert [member for batch in passes for member in batch] == members
    firsts = {id(batch[0][1]) for batch in passes}
    for number, member in enumerate(members):
        alone = all(member[1].start_ms - p.end_ms > PASS_GAP_MS for _, p in members[:number])
        assert (id(member[1]) in firsts) == alone


def mean_k(path):
    return float(xr.load_dataset(path).tb.mean())


def test_morning_and_evening_are_local_and_stack_together(site):
    # The swath lies 2 to 4 hours west of Greenwich, so the early pass is of the evening before.
    site.granule("a.nc", "2024-01-02T00:10", 210, node_lon_deg=-20)
    site.granule("b.nc", "2024-01-02T13:00", 220, node_lon_deg=-20)
    site.configure("{date}_{part}.nc", group="local_time")
    assert site.run()["names"] == {"built": ["20240101_evening.nc", "20240102_morning.nc"]}
    with xr.open_mfdataset(sorted(site.out.glob("*.nc"))) as stack:
        assert stack.tb.mean(["x", "y"]).values.tolist() == [210, 220]
        bounds = stack.time_bounds.values.astype("M8[h]").astype(str).tolist()
    assert bounds == [["2024-01-01T12", "2024-01-02T00"], ["2024-01-02T00", "2024-01-02T12"]]


def test_directions_over_several_days(site):
    for day in (1, 2, 3):
        site.granule(f"up{day}.nc", f"2024-01-0{day}T06:00", 200 + day)
    site.granule("down.nc", "2024-01-02T18:00", 250, start_deg=105, node_lon_deg=-170)
    group = {"by": "direction", "days": 2}
    site.configure("{date:%d}-{last_date:%d}_{date:%Y%m}{part}.nc", group=group, start="2024-01-01")
    site.run()
    assert {path.name: mean_k(path) for path in site.out.glob("*.nc")} == {
        "01-02_202401ascending.nc": 201.5,
        "01-02_202401descending.nc": 250,
        "03-04_202401ascending.nc": 203,
    }


def test_a_pass_spans_granules_and_replaces_its_earlier_part(site):
    site.configure("{date}T{time}.nc", group="pass")
    site.granule("second.nc", "2024-01-01T06:01")
    site.granule("next_orbit.nc", "2024-01-01T07:42")
    assert site.run()["names"] == {"built": ["20240101T060100.nc", "20240101T074200.nc"]}
    site.granule("first.nc", "2024-01-01T06:00", start_deg=59)
    assert site.run()["names"] == {
        "built": ["20240101T060000.nc"],
        "skipped": ["20240101T074200.nc"],
        "removed": ["20240101T060100.nc"],
    }
    site.configure("new_{date}T{time}.nc")
    assert "removed" not in site.run()["names"]
    assert len(list(site.out.glob("*.nc"))) == 4


def test_a_file_without_times_can_only_be_grouped_by_file(site):
    (site.folder / "in/p.csv").write_text("lon,lat,tb_37v\n-20,65,200\n-20.1,65,200\n")
    site.configure(footprint_km=[30, 30])
    assert "group: file" in site.run(code=3)["failed"][0]["reason"]
    site.configure("{file}.nc", group="file")
    assert site.run()["names"] == {"built": ["p.nc"]}
    (site.folder / "in/p.txt").write_text("lon,lat,tb_37v\n-20,65,250\n")
    assert "second product of this name" in site.run(code=3)["failed"][0]["reason"]
    assert mean_k(site.out / "p.nc") == 200


@pytest.mark.filterwarnings("error::FutureWarning")
def test_a_month_stacks_even_if_a_channel_is_dead_for_a_day(site):
    rows = [
        f"2024-01-{day:02d}T06:00,{-50 + day},65,{'' if day == 9 else 180},{200 + day}"
        for day in range(1, 32)
    ]
    for name, part in (("dead", rows[8:9]), ("rest", rows[:8] + rows[9:])):
        (site.folder / f"in/{name}.csv").write_text("\n".join(["time,lon,lat,19V,37V", *part]))
    site.configure(channels=["19V", "37V"], footprint_km=[30, 30])
    assert len(site.run()["built"]) == 31
    with xr.open_mfdataset(sorted(site.out.glob("*.nc"))) as month:
        assert month.tb_37v.dims == ("time", "y", "x")
        assert month.time.dt.day.values.tolist() == list(range(1, 32))
        assert month.tb_37v.max(["x", "y"]).values.tolist() == list(range(201, 232))
        assert month.tb_19v.count(["x", "y"]).values.tolist() == [1] * 8 + [0] + [1] * 22


def test_start_on_the_command_line_is_the_key_s_and_warns_of_an_overlap(site):
    site.granule("a.nc", "2024-01-05T06:00")
    site.configure(group={"days": 3})
    assert site.run("--start", "2024-01-01")["names"] == {"built": ["20240104.nc"]}
    shifted = site.run("--start", "2024-01-05", "--dry-run")
    assert "start on 2024-01-04." in shifted["output"]
    assert shifted["names"]["planned"] == ["20240105.nc"]
    assert site.run("--start", " 4 Jan 2024 ")["names"] == {"skipped": ["20240104.nc"]}
