import pytest
from click.testing import CliRunner

import unswath
from unswath.cli import main

CHOSEN = ["TB_uncertainty"]


@pytest.mark.parametrize("suffix", ["nc", "tif", "zarr"])
def test_a_job_stores_only_the_chosen_layers(site, suffix):
    site.granule("a.nc", "2024-01-01T06:00")
    site.configure(f"{{date}}.{suffix}", method="edge")
    site.run()
    whole = unswath.open_products(site.out / f"20240101.{suffix}").load()
    site.settings["output"]["variables"] = CHOSEN
    site.configure()
    assert site.run()["built"][0]["reason"] == "changed variables"
    few = unswath.open_products(site.out / f"20240101.{suffix}")
    assert {name for name in few if "x" in few[name].dims} == {"tb", "tb_uncertainty"}
    assert few.tb.equals(whole.tb) and few.tb.ancillary_variables == "tb_uncertainty"
    site.settings["output"]["variables"] = "tb_uncertainty, tb"
    site.configure()
    assert not site.run()["built"]


def test_the_command_and_python_choose_them_too(site):
    granule, path = site.granule("a.nc", "2024-01-01T06:00"), site.folder / "a.nc"
    words = ["reconstruct", str(granule), "--grid", "EASE2_N25km", "--method", "ave", "-o", path]
    said = CliRunner().invoke(main, [*words, "--variable", "tb_uncertainty"]).output
    assert "give no tb_uncertainty" in said and "Wrote" in said
    assert CliRunner().invoke(main, ["info", str(path)]).exit_code == 0
    swath = unswath.open_swath(granule)
    lazy = unswath.reconstruct(swath, "EASE2_N25km", method="ave", variables=["tb"], lazy=True)
    assert [name for name in lazy if "x" in lazy[name].dims] == ["tb"]
    assert lazy.tb.count() == unswath.open_products(path).tb.count() > 0


def test_an_unknown_layer_is_refused(site):
    site.settings["output"]["variables"] = ["tb_37v"]
    site.configure()
    assert "output.variables: there is no layer 'tb_37v'" in site.run(code=1)["error"]
