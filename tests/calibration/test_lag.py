"""An antenna that swings to and fro: its lag, and footprints far wider than the stated ones."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from unswath import calibrate, open_swaths, reconstruct
from unswath.calibration.lag import find_lag, with_fitted_lag, without_lag_k
from unswath.geometry.sphere import to_vectors
from unswath.simulate import conical_orbit

STEP_KM = 14.0


def waves_k(swath):
    """Edges in every direction, which are as blunt as a footprint leaves them."""
    rng = np.random.default_rng(1)
    turns = rng.normal(0, 6371 / 30, (12, 3)) @ to_vectors(swath.lon_deg, swath.lat_deg)
    return (200 + 10 * np.sin(turns).sum(axis=0)).astype("f4")


@pytest.fixture(scope="module")
def swinging(mispointed):
    def make(lag_km, stagger_km=10.0, start_deg=55.0):
        """The sweeps back sample ``stagger_km`` from the sweeps out."""
        swath = conical_orbit(40, positions=40, position_step_km=STEP_KM, start_deg=start_deg)
        back = np.arange(40)[:, None] % 2
        swath = mispointed(swath, 0, stagger_km * back)
        tb_k = waves_k(mispointed(swath, 0, -lag_km * (-1) ** back))
        tb_k += np.random.default_rng(0).normal(0, 0.5, tb_k.size)
        return replace(swath, tb_k=tb_k, position=np.arange(len(swath)) % 40, to_and_fro=True)

    return make


@settings(max_examples=8)
@given(st.floats(2, 4), st.sampled_from([-1, 1]), st.floats(-20, 20), st.floats(0, 360))
def test_a_lag_is_found_and_taken_out(swinging, size_km, sign, stagger_km, start_deg):
    swath = swinging(sign * size_km, stagger_km, start_deg)
    swath = swath.select(np.random.default_rng(0).random(len(swath)) > 0.03)
    assert find_lag(swath).km == pytest.approx(sign * size_km, rel=0.2)
    mended_k = without_lag_k(with_fitted_lag(swath)[0], swath.tb_k)
    assert np.std(mended_k - waves_k(swath)) < 0.5 * np.std(swath.tb_k - waves_k(swath))


def test_no_lag_is_invented(swinging):
    sound, lagging = swinging(0), swinging(3)
    noise_k = np.random.default_rng(0).normal(200, 3, len(sound))
    for swath in (
        sound,
        replace(sound, tb_k=noise_k),
        replace(sound, tb_k=0 * noise_k + 200),
        replace(lagging, to_and_fro=False),
        replace(lagging, position=None),
        lagging.select(lagging.scan < 2),
        lagging.select(lagging.position < 2),
    ):
        assert find_lag(swath).km == 0


def test_calibration_mends_the_image_and_says_so(swinging):
    sound, plain, mended = (
        reconstruct(swinging(lag_km), "EASE2_N12.5km", method="edge", calibrate=calibrated)
        for lag_km, calibrated in ((0, False), (3, False), (3, True))
    )
    assert (mended.tb - sound.tb).std() < 0.4 * (plain.tb - sound.tb).std()
    xr.testing.assert_equal(plain.tb_bucket, mended.tb_bucket)
    assert "trail each sweep by about 3 km" in mended.comment
    assert "37V lags its sweeps by +3." in repr(calibrate(swinging(3.2)))


def test_misplaced_footprints_of_twice_the_stated_width_are_found(aegean, mispointed):
    swath = mispointed(aegean[1], 12, -9)
    narrow = swath.with_widths(swath.major_km / 1.5, swath.minor_km / 2)
    [found] = calibrate(narrow).to_dict()["calibrations"]
    assert (found["pointing_look_km"], found["pointing_scan_km"]) == pytest.approx((-12, 9), abs=1)
    widths_km = found["footprint_major_km"], found["footprint_minor_km"]
    assert widths_km == pytest.approx((44, 26), 0.06)


def test_smmr_s_horns_agree_on_their_pointing(real):
    """They share one dish, and each is fitted alone."""
    swaths = open_swaths(real("gsx_84.36631234.nc"), ["18H", "37H"])
    low, high = calibrate(swaths).to_dict()["calibrations"]
    assert low["determined"] and high["determined"]
    for key in ("pointing_look_km", "pointing_scan_km"):
        assert low[key] == pytest.approx(high[key], abs=2)
    assert 2 * find_lag(swaths[1]).km == pytest.approx(2.5, abs=1)  # between the two directions
