"""Stripes and interference are found, and real scenes are left alone."""

from dataclasses import fields, replace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from unswath import open_swath, reconstruct
from unswath.cli import main
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.screening.faults import Screener
from unswath.simulate import conical_orbit, observe
from unswath.solve.interface import Quality

F13 = "CSU_SSMI_*_F13_*"
IRELAND = {"grid": "EASE2_N12.5km", "bbox": (-11, 51, -5, 56)}
FAULTS = {
    "a warm scan": (np.s_[30], 30),
    "the first scan": (np.s_[0], 20),
    "cold scans": (np.s_[20:26], -15),
    "a position": (np.s_[:, 40], 10),
    "the last positions": (np.s_[:, -2:], -20),
    "a warm cluster": (np.s_[10:13, 44:47], 60),
    "a cold cluster": (np.s_[10:12, 44:47], -60),
}


def excess_k(swath, granule=()):
    found_k = Screener().faults(swath, granule).over(swath)
    return np.zeros(len(swath)) if found_k is None else found_k


def spoilt(swath, where, by_k):
    added_k = np.zeros((np.ptp(swath.scan) + 1, np.sum(swath.scan == 0)), "f4")
    added_k[where] = by_k
    return replace(swath, tb_k=swath.tb_k + added_k.ravel()), added_k.ravel()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lone_channel_shows_its_faults_and_nothing_else(coast, fault):
    swath, added_k = spoilt(coast[1], *FAULTS[fault])
    found_k = excess_k(swath)
    np.testing.assert_array_equal(found_k != 0, added_k != 0)
    assert abs(found_k - added_k).max() < 0.2 * abs(added_k).max()


@pytest.mark.parametrize("layout", ["gaps", "upside down", "two horns", "a list with gaps"])
def test_a_stripe_is_found_however_the_scans_are_stored(coast, layout):
    swath, added_k = spoilt(coast[1], np.s_[30], 30)
    count = len(swath)
    order = {
        "gaps": np.flatnonzero(np.random.default_rng(0).random(count) > 0.1),
        "upside down": np.arange(count).reshape(-1, 90)[::-1].ravel(),
        "two horns": np.tile(np.arange(count), 2),
        "a list with gaps": np.delete(np.arange(count), [95, 900, 5000]),
    }[layout]
    swath = replace(swath, position=np.arange(count) % 90 if layout == "gaps" else None)
    np.testing.assert_array_equal(excess_k(swath.select(order)) != 0, added_k[order] != 0)


def test_a_scan_that_is_stuck_is_bridged_from_its_neighbours(coast):
    sound_k, own = coast[1].tb_k, coast[1].scan == 30
    swath = replace(coast[1], tb_k=np.where(own, np.float32(330), sound_k))
    np.testing.assert_array_equal((found_k := excess_k(swath)) != 0, own)
    assert np.std((swath.tb_k - found_k - sound_k)[own]) < 0.2 * np.std(sound_k[own])


def test_shuffled_measurements_are_left_alone(coast):
    swath = coast[1].select(np.random.default_rng(0).permutation(len(coast[1])))
    assert not excess_k(swath).any() and not excess_k(replace(swath, scan=coast[1].scan)).any()


def test_a_step_that_stays_is_no_stripe(coast):
    assert not excess_k(spoilt(coast[1], np.s_[35:], 20)[0]).any()


@pytest.mark.parametrize(
    ("contrasts_k", "at_fault"),
    [
        ({"10V": 110, "10H": 180, "19V": 90, "19H": 150}, []),  # an island
        ({"10V": -110, "10H": -180, "19V": -90, "19H": -150}, []),  # a lake
        ({"10V": 60, "10H": 110, "19V": 20, "19H": 70}, []),  # heavy rain
        ({"10V": 0, "10H": 180, "19V": 0, "19H": 0}, ["10H"]),
        ({"10V": 150, "10H": 180, "19V": 0, "19H": 0}, ["10V", "10H"]),
    ],
)
def test_only_the_other_channels_tell_a_transmitter_from_an_island(contrasts_k, at_fault):
    granule = []
    for seed, (channel, contrast_k) in enumerate(contrasts_k.items()):
        widths_km = (60, 36) if channel.startswith("10") else (32, 20)
        orbit = conical_orbit(30, positions=30, footprint_km=widths_km)
        centre = to_vectors(orbit.lon_deg[465], orbit.lat_deg[465])

        def spot(vectors, centre=centre, contrast_k=contrast_k):
            away_km = EARTH_RADIUS_KM * np.linalg.norm(
                np.moveaxis(vectors, 0, -1) - centre, axis=-1
            )
            return 200.0 + contrast_k * (away_km < 16)

        granule.append(replace(observe(spot, orbit, seed), channel=channel))
    assert [each.channel for each in granule if excess_k(each, granule).any()] == at_fault
    for each in granule[:2] if at_fault else ():
        assert (each.tb_k - excess_k(each, granule)).max() < 207


@pytest.mark.parametrize(("patch_k", "is_at_fault"), [(265, False), (310, True)])
def test_under_a_saturated_witness_only_a_patch_that_is_warmer_is_interference(
    patch_k, is_at_fault
):
    """Rain brings 19 GHz up to the air's temperature. A transmitter on warm land goes past it."""
    orbit = conical_orbit(30, positions=30, footprint_km=(18, 12))
    levels_k = {"19V": 255, "19H": 230, "24V": 272, "37V": 262}
    granule = [replace(orbit, tb_k=orbit.tb_k + k, channel=name) for name, k in levels_k.items()]
    where = np.s_[10:13, 14:16]
    granule[:2] = (spoilt(each, where, patch_k - each.tb_k[0])[0] for each in granule[:2])
    for swath in granule[:2]:
        assert np.count_nonzero(excess_k(swath, granule)) == 6 * is_at_fault


def test_a_warm_scan_is_found_where_scans_are_too_far_apart_to_blur(coast):
    orbit = conical_orbit(30, start_deg=55, footprint_km=(6, 4))
    swath, added_k = spoilt(observe(coast[0], orbit), np.s_[15], 30)
    np.testing.assert_array_equal(excess_k(swath) != 0, added_k != 0)


@pytest.mark.parametrize("method", ["guided", "edge"])
def test_faults_are_left_out_flagged_and_counted(coast, method):
    sound = coast[1].select(coast[1].scan < 24)
    swath, _ = spoilt(spoilt(sound, np.s_[18], 30)[0], np.s_[6:9, 44:46], 60)
    clean, product = (reconstruct(each, "EASE2_N12.5km", method=method) for each in (sound, swath))
    harm_k = abs(product.tb - clean.tb)
    is_flagged = product.quality_flag & int(Quality.SPIKE_DOWN_WEIGHTED) > 0
    assert harm_k.max() < 12 and harm_k.where(~is_flagged).max() < 5
    assert 0 < is_flagged.sum() < 0.25 * product.tb.count()
    assert product.tb.spikes_down_weighted == 96 and product.tb.method_version >= 2
    assert "90 measurements of channel 37V are screened out, for a scan" in product.comment
    assert "6 measurements of channel 37V are screened out, for inter" in product.comment
    assert "screened" not in clean.attrs.get("comment", "")

    linear = reconstruct(swath, "EASE2_N12.5km", method="ave")
    xr.testing.assert_equal(product.tb_bucket.reindex_like(linear), linear.tb_bucket)
    assert (linear.tb - clean.tb).max() > 20 and linear.tb.spikes_down_weighted == 0


def test_the_command_screens_a_guide_and_a_channel_as_python_does(real, tmp_path):
    data = xr.load_dataset(real(F13)).isel(nscan_lores=slice(180, 230), nscan_hires=slice(360, 460))
    clean = reconstruct(open_swath(data, "37V"), **IRELAND)
    data.fcdr_tb85h.values[50] -= 40
    data.fcdr_tb37v.values[22:25, 38:40] += 60
    data.to_netcdf(tmp_path / "a.nc")
    flags = "--channel", "37V", "--grid", IRELAND["grid"], "--bbox", *IRELAND["bbox"]
    words = "reconstruct", tmp_path / "a.nc", *flags, "-o", tmp_path / "b.nc"
    assert CliRunner().invoke(main, list(map(str, words))).exit_code == 0
    product = xr.load_dataset(tmp_path / "b.nc")
    xr.testing.assert_identical(
        product, reconstruct(open_swath(tmp_path / "a.nc", "37V"), **IRELAND)
    )
    assert "of channel 85H are screened out" in product.comment
    assert "6 measurements of channel 37V are screened out" in product.comment
    assert abs(product.tb - clean.tb).max() < 20


def test_a_swath_whose_arrays_were_cut_by_hand_still_works(coast):
    swath = replace(coast[1], position=np.arange(len(coast[1])) % 90)
    arrays = {each.name: getattr(swath, each.name) for each in fields(swath)}
    cut = {k: v[:900] for k, v in arrays.items() if isinstance(v, np.ndarray) and k != "position"}
    assert reconstruct(replace(swath, **cut), "EASE2_N25km", method="edge").tb.count() > 100
