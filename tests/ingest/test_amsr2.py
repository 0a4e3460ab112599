import h5py
import numpy as np
import pytest

from unswath.errors import UnswathError
from unswath.ingest import open_swath, open_swaths
from unswath.ingest.readers.amsr2 import co_register

from .writers import CO_REGISTRATION, WGS84, write_amsr2


def test_co_registration_goes_along_the_scan_and_then_left():
    lon, lat = co_register(np.array([[10.0, 10.1]]), np.zeros((1, 2)), 1.5, -0.2)
    np.testing.assert_allclose([lon[0, 0], lat[0, 0]], [10.15, -0.02], atol=1e-9)


def test_each_frequency_has_its_own_positions(orbit, path):
    write_amsr2(path, orbit)
    low, high = open_swaths(path, ["6.9V", "36.5V"])
    apart_m = WGS84.inv(low.lon_deg, low.lat_deg, high.lon_deg, high.lat_deg)[2]
    half_step_m = WGS84.line_length(orbit.lon[0, :2], orbit.lat[0, :2]) / 2
    shift = np.hypot(*np.subtract(CO_REGISTRATION["6G"], CO_REGISTRATION["36G"]))
    np.testing.assert_allclose(apart_m, shift * half_step_m, rtol=0.01)
    assert (low.channel, low.major_km[0], high.channel, high.major_km[0]) == ("6V", 62, "37V", 12)


def test_horns_together_and_apart(orbit, path):
    write_amsr2(path, orbit)
    both, a, b = open_swaths(path, ["89V", "89.0av", "89V-B"])
    np.testing.assert_array_equal(both.lat_deg, np.concatenate([a.lat_deg, b.lat_deg]))
    np.testing.assert_allclose(a.lat_deg - b.lat_deg, 0.05, atol=1e-4)
    np.testing.assert_allclose(b.tb_k - a.tb_k, 1, atol=1e-3)
    assert [s.channel for s in open_swaths(path, ["all"])] == ["6V", "37V", "37H", "89V"]


def test_fills_and_overlap_scans_are_counted(orbit, path):
    write_amsr2(path, orbit, overlap=3)
    with h5py.File(path, "r+") as file:
        file["Brightness Temperature (36.5GHz,V)"][5, :2] = [65534, 65535]
        file["Latitude of Observation Point for 89A"][6, 11] = -9999
    assert open_swath(path, "37V").dropped == {"fill value": 3, "overlap scan": 6 * 90}


def test_a_cut_file_keeps_its_first_and_last_scans(orbit, path):
    write_amsr2(path, orbit)
    with h5py.File(path, "r+") as file:
        file.attrs["NumberOfScans"] = "1979"
    assert len(open_swath(path, "37V")) == 30 * 90


def test_missing_co_registration_is_not_guessed(orbit, path):
    write_amsr2(path, orbit)
    with h5py.File(path, "r+") as file:
        file.attrs["CoRegistrationParameterA1"] = "36G-0.80741"
    with pytest.raises(UnswathError, match="CoRegistrationParameterA1 lacks 6G"):
        open_swath(path, "6V")
