from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from unswath import UnswathError, open_swath
from unswath.cli import main
from unswath.diagnose.compare import compare
from unswath.diagnose.predict import Footprints
from unswath.diagnose.withhold import withhold
from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.geometry.sphere import to_lonlat
from unswath.product.building.target import find_target
from unswath.simulate import conical_orbit, make_scene, observe, write_swath

GRID = "EASE2_N6.25km"


@pytest.fixture(scope="module")
def swath():
    return observe(make_scene("coast", seed=1), conical_orbit(40, start_deg=50, positions=20))


def run(*arguments):
    return CliRunner().invoke(
        main.commands["compare"], list(map(str, arguments)), catch_exceptions=False
    )


def test_the_command_ranks_the_methods_and_draws_them(swath, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    write_swath(swath, "pass.nc")
    lines = run("pass.nc", "--grid", GRID).stdout.splitlines()
    rms_k = {line.split()[0]: float(line.split()[1]) for line in lines[3:]}
    assert set(rms_k) == {"guided", "edge", "bandlimited", "bucket", "ave", "rsir", "bg"}
    assert list(rms_k.values()) == sorted(rms_k.values())
    assert 0.5 < rms_k["edge"] < rms_k["rsir"] < rms_k["ave"]
    assert imread("pass_compare.png").std() > 0.1
    assert "looks too" not in caplog.text


def test_the_command_warns_and_takes_a_choice_of_methods(swath, tmp_path, caplog):
    write_swath(swath, tmp_path / "pass.nc")
    options = "--method", "exact", "--method", "AVE", "--footprint", 62, 36, "--nedt", 0.2
    result = run(tmp_path / "pass.nc", "--grid", GRID, "-o", tmp_path / "out.png", *options)
    assert [line.split()[0] for line in result.stdout.splitlines()[3:]] == ["exact", "ave"]
    assert "the footprint of 62 x 36 km looks too wide" in caplog.text
    assert "the noise of 0.2 K looks too low" in caplog.text


def test_a_long_swath_across_the_antimeridian_is_drawn_close_up(tmp_path):
    orbit = conical_orbit(150, start_deg=-10, node_lon_deg=181, positions=5)
    write_swath(observe(make_scene("floes"), orbit), tmp_path / "pass.nc")
    picture = tmp_path / "out.svg"
    run(tmp_path / "pass.nc", "--grid", "EASE2_M12.5km", "--method", "ave", "-o", picture)
    assert "around longitude" in picture.read_text()


def test_withheld_measurements_never_reach_a_method(swath):
    mask, pattern = withhold(swath)
    assert pattern == "runs of 2 scans"
    assert np.unique(swath.scan[mask]).tolist() == [4, 5, 16, 17, 28, 29]
    plain, raised = (
        compare(each, GRID, ["bandlimited", "bucket"])
        for each in (swath, replace(swath, tb_k=swath.tb_k + 20 * mask))
    )
    for name, residual_k in plain.residuals_k.items():
        np.testing.assert_allclose(raised.residuals_k[name], residual_k - 20, atol=1e-3)


def test_a_shuffled_list_is_withheld_in_strips(swath, tmp_path):
    columns = {"lon": swath.lon_deg, "lat": swath.lat_deg, "tb": swath.tb_k}
    table = pd.DataFrame(columns | {"azimuth": swath.azimuth_deg}).sample(frac=1, random_state=0)
    table.to_csv(tmp_path / "list.csv", index=False)
    listed = open_swath(tmp_path / "list.csv", footprint_km=(44, 26), nedt_k=0.5)
    comparison = compare(listed, GRID, ["edge", "ave"])
    assert comparison.pattern == "strips 25 km wide"
    assert comparison.rms_k("edge") < comparison.rms_k("ave") / 2


def test_a_product_is_seen_as_the_simulator_sees_a_scene(swath):
    made = make_product(swath_inputs([swath]), find_target(GRID), find_approach(), Resources())
    image_k, (top, left, *_) = made.image("tb"), made.product.window

    def scene(vectors):
        row, col = made.product.grid.to_cells(*to_lonlat(vectors.astype("f8")))
        return image_k[row.astype(int) - top, col.astype(int) - left]

    inner = swath.select((abs(swath.scan - 20) < 12) & (abs(np.arange(800) % 20 - 10) < 7))
    seen_k, share = Footprints(inner, made.product.grid).observe(made)
    assert share.min() > 0.999
    assert np.std(seen_k - observe(scene, inner, None).tb_k) < 0.15


def test_bad_requests_name_the_cause_and_leave_no_picture(swath, tmp_path):
    write_swath(swath.select(swath.scan == 0), tmp_path / "one.nc")
    for options, cause in [
        (["--grid", GRID], "one.nc: too few measurements"),
        (["--grid", "EASE2_S25km"], "one.nc: no measurement lies in the grid"),
        (["--grid", GRID, "--method", "best"], "unknown method 'best'"),
        (["--grid", GRID, "-o", tmp_path / "out.nc"], "name ends in"),
    ]:
        with pytest.raises(UnswathError, match=cause):
            run(tmp_path / "one.nc", "-o", tmp_path / "out.png", *options)
    assert [path.name for path in tmp_path.iterdir()] == ["one.nc"]


def test_edge_predicts_the_real_orbit_better_than_rsir(real):
    orbit = open_swath(real("orbit"))
    comparison = compare(orbit, GRID, ["edge", "rsir"], bbox=(50, 23, 57, 29))
    assert comparison.rms_k("edge") < 0.8 * comparison.rms_k("rsir")
