"""A product does not depend on how its passes were cut into files, nor one channel on another."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from reference.data import F13

from unswath import calibrate, open_swath, open_swaths, reconstruct
from unswath.cli import main
from unswath.ingest.passes import summary

GRID = "EASE2_N12.5km"
IRELAND = -10, 51, -5, 55


def cut(swath, first, last):
    part = swath.select((swath.scan >= first) & (swath.scan < last))
    return replace(part, scan=part.scan - first, source=f"from_{first}.nc")


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize("overlap", [0, 4])
def test_granules_cut_from_one_pass_leave_no_border(coast, is_timed, overlap):
    swath = cut(coast[1] if is_timed else replace(coast[1], time=None), 0, 36)
    pieces = [cut(swath, first, first + 12 + overlap) for first in (12, 24, 0)]
    joined = reconstruct(pieces, GRID)
    assert joined.tb.measurements_dropped == 2 * overlap * 90
    xr.testing.assert_equal(joined, reconstruct(swath, GRID))
    xr.testing.assert_identical(joined, reconstruct(pieces[::-1], GRID))


@pytest.mark.parametrize("method", ["guided", "edge"])
def test_the_cut_in_a_long_track_does_not_show(coast, method, monkeypatch):
    whole = reconstruct(coast[1], GRID, method=method, calibrate=False)
    monkeypatch.setattr(summary, "_LONGEST_PASS_MS", 90_000)
    halves = reconstruct(coast[1], GRID, method=method, calibrate=False)
    assert halves.tb.measurements_read == len(coast[1])
    for name in ("tb", "tb_bucket", "tb_bucket_count", "quality_flag"):
        xr.testing.assert_allclose(halves[name], whole[name], rtol=0, atol=0.01)
    assert abs(halves.num_samples - whole.num_samples).max() <= 1
    xr.testing.assert_allclose(halves.tb_uncertainty, whole.tb_uncertainty, rtol=0.05)


@pytest.fixture
def f13(real):
    data = xr.load_dataset(real(F13))
    data = data.drop_vars([name for name in data.variables if "datetime" in name])

    def some(first=170, last=260):
        scans = {"nscan_lores": slice(first, last), "nscan_hires": slice(2 * first, 2 * last)}
        return data.isel(scans).copy(deep=True)

    return some


@pytest.fixture
def command(tmp_path_factory):
    def run(granules, *channels, method="guided"):
        folder = tmp_path_factory.mktemp("granules")
        for number, data in enumerate(granules):
            data.to_netcdf(folder / f"{number}.nc")
        words = ["reconstruct", *folder.iterdir(), "--grid", GRID, "--bbox", *IRELAND]
        words += [word for name in channels for word in ("--channel", name)]
        words += ["--method", method, "-o", folder / "out.nc"]
        result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return xr.load_dataset(folder / "out.nc")

    return run


def test_a_real_pass_is_the_same_in_short_pieces_and_in_a_file_for_each_horn(f13, command):
    whole = command([f13()], "37H")
    pieces = [f13(first, first + 15) for first in range(170, 260, 15)]
    horns = [f13().drop_dims([f"nscan_{kind}", f"npixel_{kind}"]) for kind in ("lores", "hires")]
    assert whole.tb.guides == "coast 85H 85V" and whole.tb.pointing_scan_km != 0
    for granules in (pieces, horns):
        product = command(granules, "37H")
        xr.testing.assert_allclose(product, whole, rtol=0, atol=0.01)
        assert product.attrs.get("comment") == whole.attrs.get("comment")
    assert calibrate(pieces, ["37H"]).to_dict() == calibrate(f13(), ["37H"]).to_dict()


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_dead_channel_costs_no_other_anything(f13, command, everywhere):
    granules = [f13(170, 200), f13(200, 260)]
    alone = command(granules, "19V", method="ave")
    for data in granules[not everywhere :]:
        data.fcdr_tb37v.values[:] = np.nan
    both = command(granules, "19V", "37V", method="ave")
    np.testing.assert_array_equal(both.tb_19v, alone.tb)
    assert both.tb_37v.count() < (1 if everywhere else alone.tb.count())
    assert "1.nc: Channel 37V is left out" in both.comment


@pytest.mark.parametrize("source", [None, "edited"])
def test_what_the_user_masks_does_not_guide(f13, source):
    bad, gone, names = f13(), f13(), ["37V", "85V", "85H"]
    for name in ("fcdr_tb85v", "fcdr_tb85h"):
        bad[name].values[where := abs(bad.lat_hires.values - 53) < 0.5] -= 60
        gone[name].values[where] = np.nan
    low, *high = open_swaths(bad, names)
    high = [replace(e.select(abs(e.lat_deg - 53) >= 0.5), source=source or e.source) for e in high]
    ours, right = (
        reconstruct(each, GRID, bbox=IRELAND, calibrate=False).tb_37v
        for each in ([low, *high], open_swaths(gone, names))
    )
    assert abs(ours - right).max() < 0.01


def test_a_lost_guide_gets_a_note(f13):
    data = f13().set_coords(["lon_lores", "lat_lores"])
    lone = open_swath(data.fcdr_tb37v.assign_attrs(sensor="SSMI"), "37V")
    usual, coast = (reconstruct(lone, GRID, bbox=IRELAND, guide=g) for g in ("auto", "coast"))
    assert "without its finer channels" in usual.comment
    assert "finer" not in coast.attrs.get("comment", "")
