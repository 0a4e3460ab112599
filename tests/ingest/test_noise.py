from dataclasses import replace

import numpy as np
import pytest

from unswath import open_swaths
from unswath.ingest.cleaning.noise import failing_note, measured_noise_k
from unswath.simulate import conical_orbit, make_scene, observe


@pytest.mark.parametrize("scene", ["clouds", "coast", "floes"])
def test_a_failing_channel_is_told_from_a_rough_scene(scene):
    swath = observe(make_scene(scene, seed=2), conical_orbit(60), 0)
    assert not failing_note(swath, measured_noise_k(swath))
    noise_k = np.random.default_rng(0).normal(0, 8, len(swath))
    measured_k = measured_noise_k(replace(swath, tb_k=swath.tb_k + noise_k))
    note = failing_note(swath, measured_k)
    assert 7 < measured_k < 10  # a scene with no calm adds a little
    assert "37V" in note and "stated 0.5 K" in note


@pytest.mark.parametrize("pattern", ["CSU_*", "gsx_84.36031151.nc", "1C.NOAA19.MHS*"])
def test_sound_real_channels_keep_their_stated_noise(real, pattern):
    assert not any(
        failing_note(each, measured_noise_k(each)) for each in open_swaths(real(pattern), ["all"])
    )
