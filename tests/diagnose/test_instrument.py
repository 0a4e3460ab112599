import re
from dataclasses import replace

import numpy as np
import pytest

from unswath.diagnose.instrument import check_instrument
from unswath.diagnose.report import instrument_warnings
from unswath.simulate import conical_orbit, make_scene, observe

ORBIT = conical_orbit(36, start_deg=50, positions=30)


def warnings(swath, footprint=1.0, noise=1.0):
    stated = replace(
        swath,
        major_km=footprint * swath.major_km,
        minor_km=footprint * swath.minor_km,
        nedt_k=noise * swath.nedt_k,
    )
    return " ".join(instrument_warnings(stated, check_instrument(stated)))


@pytest.mark.parametrize(
    ("scene", "footprint", "noise", "faults"),
    [
        ("clouds", 1 / 1.4, 1.0, ["narrow"]),
        ("coast", 1 / 1.4, 2.0, ["narrow", "high"]),
        ("floes", 1.4, 1.0, ["wide"]),
        ("fronts", 1.4, 0.5, ["wide", "low"]),
    ],
)
def test_only_a_wrong_footprint_or_noise_draws_a_warning(scene, footprint, noise, faults):
    swath = observe(make_scene(scene, seed=3), conical_orbit(20, start_deg=50), seed=3)
    assert warnings(swath) == ""
    assert re.findall(r"looks too (\w+)", warnings(swath, footprint, noise)) == faults


def test_a_blank_scene_tells_the_noise_and_nothing_of_the_footprint():
    swath = observe(lambda vectors: np.full(vectors.shape[1:], 200.0), ORBIT)
    told = warnings(swath, footprint=1.4, noise=2)
    assert "noise of 1 K looks too high" in told
    assert "footprint" not in told


def test_a_spike_draws_no_warning():
    swath = observe(make_scene("clouds", seed=3), ORBIT)
    swath.tb_k[18 * 30 + 15] += 60
    assert warnings(swath) == ""
