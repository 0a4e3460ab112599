"""No sound scene is screened, wherever it lies to the scans and however the pass is cut."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import data
from reference.cuts import random_cuts
from scipy.special import ndtr

from unswath import open_swaths
from unswath.geometry.lattice import FWHM_PER_SIGMA
from unswath.geometry.sphere import EARTH_RADIUS_KM, east_and_north, to_vectors
from unswath.screening.faults import Screener
from unswath.simulate import conical_orbit

SCANS, POSITIONS = 60, 60
CLEAN = [
    data.F13,
    data.HURRICANE,
    "orbit",
    "1C.METOPB.MHS.*V05A*",
    "SATMS_*",
    "gsx_84.36631234.nc",
]

footprints_km = st.tuples(st.floats(5, 120), st.floats(0.55, 1)).map(lambda a: (a[0], a[0] * a[1]))
cuts = st.tuples(*[st.integers(0, 24)] * 4)  # the scans and positions that each side loses


def count_screened(granule):
    screener = Screener()
    return np.array([screener.faults(swath, granule).indices.size for swath in granule])


def noisy_cut(orbit, tb_k, cut):
    noise_k = np.random.default_rng(cut).normal(0, orbit.nedt_k)
    kept = np.arange(len(orbit)).reshape(SCANS, POSITIONS)
    kept = kept[cut[0] : SCANS - cut[1], cut[2] : POSITIONS - cut[3]]
    return replace(orbit, tb_k=(tb_k + noise_k).astype("f4")).select(kept.ravel())


def share_in_band(orbit, away_km, width_km):
    """Of each footprint. ``away_km`` gives the distance from the band's edge, for unit vectors."""
    places = to_vectors(orbit.lon_deg, orbit.lat_deg)
    east, north = (
        away_km(places + km) - away_km(places)
        for km in east_and_north(orbit.lon_deg, orbit.lat_deg)
    )
    turn = np.arctan2(east, north) - np.radians(orbit.azimuth_deg)
    fwhm_km = np.hypot(orbit.major_km * np.cos(turn), orbit.minor_km * np.sin(turn))
    sigmas = (away_km(places) - np.array([[0], [width_km]])) * FWHM_PER_SIGMA / fwhm_km
    return ndtr(sigmas[0]) - ndtr(sigmas[1])


@given(footprints_km, st.floats(0.2, 3), cuts)
def test_an_even_scene_is_never_screened(footprint_km, nedt_k, cut):
    orbit = conical_orbit(SCANS, positions=POSITIONS, footprint_km=footprint_km, nedt_k=nedt_k)
    assert not count_screened([noisy_cut(orbit, 200, cut)]).any()


bands = {
    "width_km": st.sampled_from([5, 15, 30, 60, 150, 1e5]),  # the last is a lone edge
    "contrast_k": st.sampled_from([-180, -60, -12, 12, 60, 180]),
    "cut": cuts,
}


@settings(max_examples=100)
@given(
    footprint_km=footprints_km,
    angle_deg=st.sampled_from([0, 90]) | st.floats(0, 180),
    offset_km=st.floats(-400, 400),
    **bands,
)
@example((44, 26), 90, 0, 60, 60, (0, 0, 0, 0))
def test_a_straight_edge_or_band_is_never_screened(
    footprint_km, angle_deg, offset_km, width_km, contrast_k, cut
):
    orbit = conical_orbit(SCANS, positions=POSITIONS, footprint_km=footprint_km)
    places = to_vectors(orbit.lon_deg, orbit.lat_deg).reshape(3, SCANS, POSITIONS)
    middle = places[:, :, POSITIONS // 2]
    ahead, aside = middle[:, -1] - middle[:, 0], np.cross(middle[:, 0], middle[:, -1])
    normal = sum(
        turn(np.radians(angle_deg)) * axis / np.linalg.norm(axis)
        for turn, axis in ((np.cos, ahead), (np.sin, aside))
    )
    share = share_in_band(orbit, lambda at: EARTH_RADIUS_KM * normal @ at - offset_km, width_km)
    tb_k = 190 + contrast_k * (share - 0.5)
    assert not count_screened([noisy_cut(orbit, tb_k, cut)]).any()


@settings(max_examples=100)
@given(major_km=st.floats(12, 120), offset_km=st.floats(-400, 400), **bands)
def test_a_coast_or_strait_that_follows_a_scan_is_never_screened(
    major_km, offset_km, width_km, contrast_k, cut
):
    orbit = conical_orbit(SCANS, positions=POSITIONS, footprint_km=(major_km, 0.6 * major_km))
    sigmas = (12.5 * (orbit.scan - SCANS / 2) - offset_km) * FWHM_PER_SIGMA / major_km
    share = ndtr(sigmas) - ndtr(sigmas - width_km * FWHM_PER_SIGMA / major_km)
    tb_k = 190 + contrast_k * (share - 0.5)
    assert not count_screened([noisy_cut(orbit, tb_k, cut)]).any()


def test_channels_that_share_their_places_are_each_judged_by_their_own_footprint():
    wide = conical_orbit(SCANS, positions=POSITIONS, footprint_km=(120, 80))
    strait_k = 150 + 100 * np.exp(-(((wide.scan - 30) * 12.5 * FWHM_PER_SIGMA / 14) ** 2) / 2)
    fine = replace(
        wide, tb_k=strait_k, major_km=wide.major_km * 14 / 120, minor_km=wide.minor_km * 14 / 120
    )
    assert not count_screened([wide, fine]).any()


def read(real, pattern):
    path = real(pattern)
    return open_swaths(data.hurricane() if pattern == data.HURRICANE else path, ["all"])


@pytest.mark.parametrize("pattern", CLEAN)
def test_a_clean_real_pass_is_left_alone_whole_or_cut(real, pattern):
    granule = read(real, pattern)
    assert all(count_screened(granule) <= 1e-4 * np.array([len(each) for each in granule]))
    for cut in random_cuts(granule, 4):
        assert all(count_screened(cut) < 1e-3 * np.array([len(each) for each in cut]))


def test_the_coast_of_brazil_is_no_stripe_though_it_follows_a_scan(real):
    south = [each.select(each.lat_deg < 30) for each in read(real, "gsx_84.36231179.nc")]
    assert not count_screened(south).any()  # further north, it has real interference


def test_a_narrow_cut_of_a_clean_pass_has_no_stripes(real):
    granule = read(real, data.F13)
    narrow = [each.select(each.position < 0.375 * (each.position.max() + 1)) for each in granule]
    assert not count_screened(narrow).any()
