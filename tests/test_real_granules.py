"""Real granules give images that agree with what was read."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from unswath import open_swaths, reconstruct
from unswath.cli import main
from unswath.diagnose.predict import Footprints
from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.product.building.target import find_target
from unswath.solve.parts.weighting import MODEL_ERROR_K


@pytest.mark.parametrize("sensor", ["TMI", "ATMS"])
def test_every_channel_is_matched_to_about_its_noise(real, sensor):
    path = real(f"1C.*.{sensor}.*")
    swaths = open_swaths(path, ["all"])
    assert len(swaths) == 9
    for swath in swaths:
        made = make_product(
            swath_inputs([swath]), find_target("EASE2_S3.125km"), find_approach(), Resources()
        )
        seen_k, share = Footprints(swath, made.product.grid).observe(made)
        misfit = np.sqrt(
            np.mean(((seen_k - swath.tb_k) / np.hypot(swath.nedt_k, MODEL_ERROR_K)) ** 2)
        )
        assert share.min() > 0.8, swath.channel
        # Far under 1 would mean that the image had swallowed the noise.
        assert 0.15 < misfit < 1.1, swath.channel
        assert made.product.images["tb"].attrs["spikes_down_weighted"] == 0, swath.channel


def test_smmr_s_spikes_and_bursts_do_not_ring(real):
    for swath in open_swaths(real("gsx_84.36031151.nc"), ["10V", "37H"]):
        flawed = swath.select((abs(swath.scan - 318) < 30) | (abs(swath.scan - 1284) < 30))
        coldest_k = float(reconstruct(flawed, "EASE2_N12.5km", method="edge").tb.min())
        assert coldest_k > {"10V": 150, "37H": 110}[swath.channel]


def test_the_shipped_job_of_the_f13_pass(real, tmp_path):
    checkout = Path(__file__).parents[1]
    shutil.copytree(checkout / "configs", tmp_path / "configs", ignore=lambda *_: ["products"])
    shutil.copy(checkout / "data_manifest.yaml", tmp_path)
    (folder := tmp_path / "data/f13_pass").mkdir(parents=True)
    shutil.copy(real("CSU_*"), folder)
    assert CliRunner().invoke(main, ["run", str(tmp_path / "configs/f13_pass.yaml")]).exit_code == 0
    [product] = (tmp_path / "configs/products/f13_pass").glob("f13_*.nc")
    tb_k = xr.load_dataset(product).tb_37h
    assert tb_k.quantile(0.1) < 160 and tb_k.quantile(0.9) > 250  # the sea and the land


def test_a_coast_that_only_the_footprints_tails_reach_is_not_printed(real):
    """At the limb, ATMS's 31 GHz beam just grazes the Red Sea."""
    [swath] = open_swaths(real("SATMS_*"), ["31QV"])
    assert reconstruct(swath, "EASE2_M12.5km").tb.max() < swath.tb_k.max() + 10
