import json
import os
import re
import subprocess
import sys

import netCDF4
import pytest
import xarray as xr
from click.testing import CliRunner
from matplotlib.image import imread
from scipy.ndimage import gaussian_filter

from unswath import open_swath, reconstruct
from unswath.cli import main, terminal
from unswath.simulate import write_swath

GRID = "EASE2_N12.5km"


def run(*words):
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture
def swath(coast, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_swath(coast[1].select(coast[1].scan < 30), "swath.nc")
    return tmp_path / "swath.nc"


@pytest.mark.parametrize("method", ["edge", "bucket"])
def test_the_command_writes_what_the_function_returns(swath, method):
    result = run("reconstruct", swath, "--grid", GRID, "--method", method, "-o", "out.nc")
    assert result.exit_code == 0
    assert "2,700 measurements" in result.stderr
    written = xr.load_dataset("out.nc")
    xr.testing.assert_identical(written, reconstruct(open_swath(swath), GRID, method=method))
    assert (written.quality_flag.dtype, written.num_samples.dtype) == ("i4", "i2")
    assert json.loads(written.input_files) == ["swath.nc"]
    assert sorted(path.name for path in swath.parent.iterdir()) == ["out.nc", "swath.nc"]


def test_flags_override_the_file(swath):
    flags = "--footprint", 50, 30, "--nedt", 0.9, "--method", "ave"
    run("reconstruct", swath, "--grid", GRID, "-o", "out.nc", *flags)
    tb = xr.load_dataset("out.nc").tb
    assert (tb.footprint_major_km, tb.footprint_minor_km, tb.nedt) == pytest.approx((50, 30, 0.9))


def test_info_and_plot(swath):
    run("reconstruct", swath, "--grid", GRID, "-o", "out $x^.nc")
    assert "37V" in run("info", swath).stdout
    assert f"grid      {GRID}" in run("info", "out $x^.nc").stdout
    assert run("plot", "out $x^.nc", "-o", "out.png").exit_code == 0
    assert imread("out.png").std() > 0.1
    assert "ends in .png" in run("plot", "out $x^.nc", "-o", "out.doc").stderr
    assert "not a whole Unswath product" in run("plot", swath, "-o", "other.png").stderr


def test_a_newer_product_is_refused(swath):
    run("reconstruct", swath, "--grid", GRID, "--method", "bucket", "-o", "out.nc")
    with netCDF4.Dataset("out.nc", "a") as file:
        file.format_version = 99
    assert "product format 99" in run("info", "out.nc").stderr


def test_the_demo_beats_its_baseline(tmp_path):
    result = run("demo", "-o", tmp_path / "demo.nc")
    edge_k, bucket_k = (float(line.split()[1]) for line in result.stdout.splitlines()[:2])
    assert edge_k < 0.7 * bucket_k
    assert sorted(path.name for path in tmp_path.iterdir()) == ["demo.nc", "demo.png"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.nc"], "absent.nc"),
        (["cut.nc"], "cut.nc"),
        (["picture.nc"], "picture.nc"),
        (["swath.nc", "--grid", "N6"], "EASE2_N6.25km"),
        (["swath.nc", "--channel", "19H"], "37V"),
        (["swath.nc", "--grid", "EASE2_S25km"], "swath.nc: the swath misses the grid"),
        (["swath.nc", "--bbox", "100", "60", "110", "70"], "at longitudes -29.0 to 0.2"),
        (["swath.nc", "--footprint", "44000", "26000"], "metres"),
        (["swath.nc", "-o", "swath.nc"], "also an input"),
        (["swath.nc", "-o", "nowhere/out.nc"], "does not exist"),
        (["swath.nc", "-o", "."], "is a folder"),
    ],
)
def test_a_fault_gets_one_message_and_loses_nothing(swath, words, message):
    folder = swath.parent
    (folder / "cut.nc").write_bytes(swath.read_bytes()[:20_000])
    (folder / "picture.nc").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(500))
    (folder / "out.nc").write_text("an earlier product")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    usual = [pair for pair in (("--grid", GRID), ("-o", "out.nc")) if pair[0] not in words]
    result = run("reconstruct", *(word for pair in usual for word in pair), *words)
    assert result.exit_code == 1
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["--help"], {"numpy"}),
        (
            ["reconstruct", "swath.nc", "--grid", GRID, "-o", "o.nc"],
            {"xarray", "pandas", "matplotlib", "pydantic", "distributed", "rasterio", "zarr"},
        ),
    ],
)
def test_commands_import_only_what_they_need(swath, words, unwanted):
    code = "import sys, unswath.cli as c; c.main(standalone_mode=False); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, check=True)
    assert not unwanted & set(done.stdout.decode().split())


def test_a_dry_run_gives_the_memory_and_writes_nothing(swath):
    def needed_gib(*flags):
        said = run("reconstruct", swath, "-o", "out.nc", "--dry-run", "--grid", *flags).stdout
        form = r"Would write out.nc, with about (.*) GiB of memory, .* of disk and .* (s|min).\n"
        return float(re.fullmatch(form, said)[1])

    assert 0.1 < needed_gib(GRID, "--method", "bucket") < needed_gib("EPSG:3413@400m") < 4
    assert list(swath.parent.iterdir()) == [swath]


def test_a_log_gets_whole_lines_of_progress_from_reading_to_the_last_block(swath, monkeypatch):
    monkeypatch.setattr(terminal, "_LINE_WAIT_S", 1e-9)
    flags = "--grid", GRID, "--method", "ave", "--tile-size", 64, "-o", "out.nc"
    said = run("reconstruct", swath, *flags).stderr
    percents = [int(each) for each in re.findall(r"^(\d+)% in [\d:]+, \S+ left$", said, re.M)]
    assert percents == sorted(percents) and percents[0] < 20 and percents[-1] == 100
    assert "\r" not in said and "\x1b" not in said


def test_the_land_that_a_channel_sees_is_the_cells_land_blurred(aegean, tmp_path):
    write_swath(aegean[1], tmp_path / "a.nc")
    flags = "--grid", "EPSG:32635@5km", "--bbox", 23, 35.5, 28, 39, "--resolution", 45
    run("reconstruct", tmp_path / "a.nc", *flags, "--land-fraction", "-o", tmp_path / "b.nc")
    product = xr.load_dataset(tmp_path / "b.nc")
    land, seen = product.land_fraction.where(product.tb.notnull()), product.seen_land_fraction
    assert (land.min(), land.max()) == (0, 1)
    blurred = gaussian_filter(product.land_fraction.values, 45 / 2.355 / 5)
    assert abs(seen - blurred)[12:-12, 12:-12].max() < 0.03


def test_a_run_goes_on_when_the_reader_of_its_log_has_gone(monkeypatch):
    lost = []

    def broken_pipe(line, err):
        lost.append(line)
        raise BrokenPipeError

    monkeypatch.setattr(terminal, "_LINE_WAIT_S", 1e-9)
    monkeypatch.setattr(terminal.click, "echo", broken_pipe)
    with terminal.progress_bar() as show:
        show(0.5)
    assert lost[-1].startswith("50%")


@pytest.mark.parametrize(
    ("words", "closed", "code"),
    [(["--help"], "stdout", 0), (["grids"], "stdout", 0), (["nonsense"], "stderr", 2)],
)
def test_an_output_that_nobody_reads_changes_no_exit_code(words, closed, code):
    reading, writing = os.pipe()
    os.close(reading)
    outputs = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writing}
    done = subprocess.run([sys.executable, "-m", "unswath", *words], **outputs)
    os.close(writing)
    assert done.returncode == code and not (done.stdout or done.stderr)


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("reconstruct a.nc --grid EASE2_N25km --grid=EASE2_S25km -o out.nc", "--grid"),
        ("reconstruct a.nc --grid EASE2_N25km -o one.nc --output other.nc", "--output"),
        ("reconstruct a.nc --calibrate --no-calibrate", "--no-calibrate"),
        ("plot a.nc --bbox -9 50 0 60 --bbox 0 50 9 60 -o a.png", "--bbox"),
        ("assess a.nc --channel 19V --channel 37V", "--channel"),
    ],
)
def test_an_option_with_two_values_is_refused(line, option):
    result = run(*line.split())
    assert result.exit_code == 2 and f"{option} is given more than once" in result.stderr


def test_an_option_may_repeat_its_value(swath):
    words = "--grid", GRID, "--method", "bucket", "--lonlat"
    assert run("reconstruct", swath, *words, *words, "-o", "out.nc").exit_code == 0
