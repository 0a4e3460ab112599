import json
from pathlib import Path

import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.image import imread

from unswath import UnswathError, open_swath, reconstruct
from unswath.cli import main
from unswath.simulate import conical_orbit, make_scene, observe, write_swath

GRID = "EASE2_N25km"
ENTRY = 'format_version = 2\n[[calibrations]]\nchannel = "37v"\n'


def run(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def wrong(aegean, mispointed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    swath = mispointed(aegean[1], 5, -2)
    write_swath(swath.with_widths(swath.major_km * 0.85, swath.minor_km), "pass.nc")
    return "pass.nc"


def test_the_command_s_file_gives_the_calibrated_image(wrong):
    done = run("calibrate", wrong, "--json", "-o", "mine.toml", "--plot", "c.png")
    [found] = json.loads(done.stdout)["calibrations"]
    assert found["pointing_look_km"] == pytest.approx(-5, abs=0.4)
    assert "37.4 x 26.0" in run("calibrate", wrong).stdout and imread("c.png").std() > 0.05
    common = "reconstruct", wrong, "--grid", GRID, "--method", "edge"
    run(*common, "--sensor-file", "mine.toml", "-o", "stored.nc")
    run(*common, "--calibrate", "-o", "fitted.nc")
    stored, fitted = xr.load_dataset("stored.nc"), xr.load_dataset("fitted.nc")
    assert stored.tb.pointing_scan_km == fitted.tb.pointing_scan_km == found["pointing_scan_km"]
    xr.testing.assert_allclose(stored, fitted, atol=0.02)


def test_what_the_user_gave_is_never_refined(wrong):
    tb = reconstruct(open_swath(wrong, footprint_km=(40, 30)), GRID).tb
    assert (tb.footprint_major_km, tb.footprint_minor_km) == (40, 30) and tb.pointing_look_km < -4
    Path("own.toml").write_text(ENTRY + "footprint_km = [41, 31]\npointing_look_km = 1.5")
    tb = reconstruct(open_swath(wrong, sensor_file="own.toml"), GRID).tb
    assert (tb.footprint_major_km, tb.pointing_look_km, tb.pointing_scan_km) == (41, 1.5, 0)
    assert open_swath(wrong, sensor_file="own.toml", footprint_km=(40, 30)).major_km[0] == 40


def test_another_platform_s_calibration_is_not_applied_and_is_kept(wrong):
    sensor = "[sensors.MINE.channels]\n19V = { footprint_km = [60, 40] }"
    Path("own.toml").write_text(f'{ENTRY}platform = "DMSP F17"\npointing_look_km = 9\n{sensor}')
    swath = open_swath(wrong, sensor_file="own.toml")
    assert swath.correction is None and "no calibration for channel 37V" in swath.notes[-1]
    run("calibrate", wrong, "--sensor-file", "own.toml", "-o", "own.toml")
    assert open_swath(wrong, sensor_file="own.toml").correction.look_km < -4
    assert "DMSP F17" in (text := Path("own.toml").read_text()) and "MINE" in text


def test_a_pass_without_coasts_gives_a_note_and_a_file_that_changes_nothing(tmp_path):
    path, stored = tmp_path / "sea.nc", tmp_path / "sea.toml"
    write_swath(observe(make_scene("clouds"), conical_orbit(8, node_lon_deg=-140)), path)
    done = run("calibrate", path, "-o", stored, "--plot", tmp_path / "sea.png")
    assert done.exit_code == 0 and "37V is not fitted" in done.stdout
    assert open_swath(path, sensor_file=stored).correction is None


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("pointing_look_km = 5500", "from -100 to 100"),
        ('pointing_look_km = "5,5"', "must be a number"),
        ("pointing_look_km = nan", "must be a number"),
        ("pointing_lok_km = 1", "pointing_look_km"),
        ("footprint_km = [44000, 26000]", "metres"),
        ("footprint_factors = [1]", "two numbers"),
        ("footprint_km = [4, 2]\nfootprint_factors = [1, 1]", "Give one"),
        ("platform = 13", "quotes"),
        ('[[calibrations]]\nchannel = "37V"', "second"),
    ],
)
def test_faults_name_the_file(tmp_path, lines, cause):
    (path := tmp_path / "own.toml").write_text(ENTRY + lines)
    with pytest.raises(UnswathError, match=f"own.toml.*{cause}"):
        open_swath(tmp_path / "unread.nc", sensor_file=path)
