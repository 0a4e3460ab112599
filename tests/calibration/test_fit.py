import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from unswath import calibrate, open_swath, open_swaths, reconstruct
from unswath.calibration.axes import find_axes
from unswath.calibration.correction import correct
from unswath.calibration.crossings import MOST_POOLED, find_crossings, pool
from unswath.geometry.sphere import to_vectors
from unswath.simulate import conical_orbit, make_scene, observe
from unswath.swath import Correction

GRID = "EASE2_N12.5km"


def fitted(swaths):
    return calibrate(swaths).to_dict()["calibrations"][0]


def pointing_km(figures):
    return np.array([figures["pointing_look_km"], figures["pointing_scan_km"]])


@settings(max_examples=6)
@given(st.floats(-8, 8), st.floats(-8, 8), st.floats(0.8, 1.2), st.floats(0.8, 1.2))
def test_wrong_pointing_and_widths_are_found(aegean, mispointed, look_km, scan_km, long, wide):
    swath = mispointed(aegean[1], look_km, scan_km)
    found = fitted(swath.with_widths(long * swath.major_km, wide * swath.minor_km))
    assert pointing_km(found) == pytest.approx([-look_km, -scan_km], abs=0.5)
    assert (found["footprint_major_km"], found["footprint_minor_km"]) == pytest.approx(
        (44, 26), 0.04
    )


@given(st.floats(0, 360), st.floats(-180, 180), st.floats(-8, 8), st.floats(-8, 8), st.booleans())
def test_a_correction_has_the_stated_signs(mispointed, start_deg, node_deg, look_km, scan_km, back):
    swath = conical_orbit(4, start_deg=start_deg, node_lon_deg=node_deg)
    if back:  # every other scan sweeps the other way
        order = np.arange(len(swath)).reshape(4, -1)
        order[::2] = order[::2, ::-1]
        swath = swath.select(order.ravel())
    ours = correct(replace(swath, correction=Correction(look_km, scan_km)))
    wanted = mispointed(swath, look_km, scan_km)
    miss = to_vectors(ours.lon_deg, ours.lat_deg) - to_vectors(wanted.lon_deg, wanted.lat_deg)
    assert 6371 * np.abs(miss).max() < 0.15


def test_shuffled_rows_have_no_axes_unless_their_times_order_them():
    swath = conical_orbit(6)
    order = np.random.default_rng(0).permutation(len(swath))
    assert find_axes(swath.select(order)) is None
    timed = replace(swath, time=swath.time + np.arange(len(swath)) % 90 * np.timedelta64(4, "ms"))
    np.testing.assert_allclose(find_axes(timed.select(order)).look, find_axes(swath).look[:, order])


def test_jitter_is_measured_and_widens_the_error_bar(aegean, mispointed):
    shake_km = np.random.default_rng(0).normal(0, 1.2, (2, 80, 1))
    shaken = mispointed(aegean[1], *shake_km)
    assert fitted(aegean[1])["jitter_km"] < 0.4
    assert fitted(shaken)["jitter_km"] == pytest.approx(1.2, abs=0.3)
    steady, shaky = (
        reconstruct(s, GRID, method="edge", calibrate=True) for s in (aegean[1], shaken)
    )
    assert shaky.tb_uncertainty.mean() > 1.05 * steady.tb_uncertainty.mean()


def test_ice_and_storms_on_half_of_the_coasts_do_not_mislead(aegean, mispointed):
    floes = observe(make_scene("floes"), aegean[1]).tb_k
    swath = replace(aegean[1], tb_k=np.where(aegean[1].lon_deg < 25, floes, aegean[1].tb_k))
    assert pointing_km(fitted(mispointed(swath, 4, -3))) == pytest.approx([-4, 3], abs=0.7)


@pytest.mark.parametrize("scene", ["floes", "coast", "fronts"])
def test_a_scene_without_the_real_coasts_is_left_alone(aegean, scene):
    swath = observe(make_scene(scene), aegean[1])
    product = reconstruct(swath, GRID, method="edge", calibrate=True)
    xr.testing.assert_equal(product, reconstruct(swath, GRID, method="edge"))
    assert product.tb.pointing_look_km == 0 and "37V is not fitted" in product.comment


def test_the_image_is_mended_and_the_buckets_are_not(aegean, mispointed, rms_k):
    scene, sound = aegean
    wrong = mispointed(sound, 6, -4)
    plain, mended = (reconstruct(wrong, GRID, method="edge", calibrate=c) for c in (None, True))
    best_k = rms_k(reconstruct(sound, GRID, method="edge"), scene)
    assert rms_k(mended, scene) < 1.04 * best_k < 0.7 * rms_k(plain, scene)
    xr.testing.assert_equal(
        *xr.align(plain.tb_bucket.reset_coords(drop=True), mended.tb_bucket.reset_coords(drop=True))
    )
    boxed = reconstruct(wrong, GRID, method="edge", calibrate=True, bbox=(24, 36, 26, 38))
    assert boxed.tb.pointing_look_km == mended.tb.pointing_look_km
    assert 0 < mended.tb.pointing_look_error_km < 0.5


def test_each_platform_has_its_own_fit_and_a_repeat_adds_nothing(aegean, mispointed):
    one, other = (replace(mispointed(aegean[1], km, 0), platform=f"F1{km}") for km in (3, 6))
    found = pickle.loads(pickle.dumps(calibrate(iter([one, other, one])))).to_dict()["calibrations"]
    assert found == [fitted(one), fitted(other)]


def test_pooled_evidence_is_bounded(aegean):
    swath = aegean[1]
    part = find_crossings(swath, find_axes(swath), np.stack([swath.tb_k] * 2))
    many = [part._replace(promise=part.promise + number) for number in range(100)]
    assert pool(many).promise.size == MOST_POOLED < 100 * part.promise.size


def test_the_real_orbit_and_its_halves(real):
    orbit = open_swath(real("orbit"))
    assert pointing_km(fitted(orbit)) == pytest.approx([5.5, 2.0], abs=0.5)
    one, two = (fitted(orbit.select((orbit.scan < 1668) == first)) for first in (True, False))
    for key in ("pointing_look", "pointing_scan", "footprint_major", "footprint_minor"):
        error_km = np.hypot(one[f"{key}_error_km"], two[f"{key}_error_km"])
        assert abs(one[f"{key}_km"] - two[f"{key}_km"]) < 3 * error_km


def test_a_horn_s_channels_share_their_fit_whichever_is_opened(real):
    path = real("CSU_*")
    alone = fitted(open_swath(path, "37H"))
    for each in calibrate(open_swaths(path, ["37V", "37H"])).to_dict()["calibrations"]:
        assert each | {"channel": "37H"} == alone and each["determined"]


def test_a_cross_track_scanner(real):
    swath = open_swath(real("1C.METOPB.MHS.*V05A*"), "89V")
    moved = correct(replace(swath, correction=Correction(3, -2)))
    assert pointing_km(fitted(moved)) - pointing_km(fitted(swath)) == pytest.approx(
        [-3, 2], abs=0.4
    )


def test_a_large_shift_is_applied_in_full_only_when_asked_for(aegean, mispointed):
    swath = mispointed(aegean[1], 16, -12)
    usual, asked = (reconstruct(swath, GRID, calibrate=choice) for choice in (None, True))
    assert pointing_km(asked.tb.attrs) == pytest.approx([-16, 12], abs=0.7)
    assert pointing_km(usual.tb.attrs) == pytest.approx([-9.6, 7.2], abs=0.3)
    assert usual.tb.pointing_look_error_km == pytest.approx(6.4, abs=0.7)
    assert "lies 20 km off" in usual.comment and "km off" not in asked.attrs.get("comment", "")
    assert usual.tb_uncertainty.mean() > asked.tb_uncertainty.mean()
