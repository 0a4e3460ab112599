from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from unswath.cli import main
from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.product.building.target import find_target
from unswath.simulate import conical_orbit


class Workshop:
    """Makes small products in the current folder, of a scene that says where each cell is."""

    @staticmethod
    def scene_k(lon_deg, lat_deg):
        return (
            200
            + 2 * lat_deg * np.cos(np.radians(lat_deg))
            + 30 * np.cos(np.radians(lat_deg)) * np.sin(np.radians(lon_deg))
        )

    def swath(self, scans=8, tb_k=None, channel="37V", start_deg=60, **orbit):
        swath = conical_orbit(scans, start_deg=start_deg, **orbit)
        tb_k = (
            self.scene_k(swath.lon_deg, swath.lat_deg)
            if tb_k is None
            else np.full(len(swath), tb_k)
        )
        return replace(swath, tb_k=tb_k.astype("f4"), channel=channel, platform="F13")

    def write(self, path, *swaths, grid="EASE2_N25km", method="ave", period=None, **target):
        where, how = find_target(grid, **target), find_approach(method)
        made = make_product(swath_inputs(swaths or [self.swath()]), where, how, Resources(1))
        made = replace(made, product=replace(made.product, period=period))
        made.save(Path(path))
        return made

    @staticmethod
    def run(*words, code=0):
        result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        assert code == 0 or len(result.stderr.splitlines()) == 1
        return result.stderr if code else result.stdout


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Workshop()
