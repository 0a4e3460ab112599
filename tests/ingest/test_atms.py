import gzip
import shutil

import fsspec
import h5py
import numpy as np
import pytest

from unswath.engine.inputs import file_inputs
from unswath.engine.running.runner import Resources
from unswath.errors import UnswathError
from unswath.ingest import describe_swath, open_swath, open_swaths
from unswath.ingest.reading import Reader
from unswath.ingest.siblings import ALL_SIBLINGS

from .writers import ALTITUDE_KM, make_orbit, turn_deg

ORBIT = make_orbit(positions=96, cross_track=True)
SDR, GEO = "All_Data/ATMS-SDR_All", "All_Data/ATMS-SDR-GEO_All"
NAME = "{}_j01_d20240315_t0600000_e0601000_b00001_c{}_ops.h5"
# The atomic clock has been 37 s ahead of UTC since 2017.
TIME_US = (ORBIT.time - np.datetime64("1958-01-01")).astype("m8[us]").astype("i8") + 37_000_000


def write_temperatures(path):
    """Two granules, with scale factors of their own. Channel n is `ORBIT.tb` + n."""
    scale, offset = np.repeat([[0.005, 0], [0.01, 50]], 12, axis=0).T[..., None, None]
    with h5py.File(path, "a") as file:
        file.attrs["Platform_Short_Name"] = np.array([[b"J01"]])
        file.attrs["N_GEO_Ref"] = np.array([[NAME.format("GATMO", 1)]], "S")
        counts = np.rint((ORBIT.tb[..., None] + np.arange(1, 23) - offset) / scale)
        counts[0, 0] = 65531
        file[f"{SDR}/BrightnessTemperature"] = counts.astype("u2")
        file[f"{SDR}/BrightnessTemperatureFactors"] = np.float32([0.005, 0, 0.01, 50])
        file[f"{SDR}/BeamTime"] = TIME_US[:, None].repeat(96, axis=1)
    return path


def write_positions(path, late_us=0):
    """Band n, counted from 0, lies n hundredths of a degree north."""
    with h5py.File(path, "a") as file:
        file[f"{GEO}/Latitude"], file[f"{GEO}/Longitude"] = ORBIT.lat, ORBIT.lon
        file[f"{GEO}/BeamLatitude"] = ORBIT.lat[..., None] + np.arange(5) / 100
        file[f"{GEO}/BeamLongitude"] = ORBIT.lon[..., None] + np.zeros(5)
        file[f"{GEO}/SatelliteZenithAngle"] = ORBIT.incidence
        file[f"{GEO}/SCPosition"] = np.tile([1000 * (6378.137 + ALTITUDE_KM), 0, 0], (24, 1))
        file[f"{GEO}/StartTime"] = TIME_US + late_us
    return path


@pytest.fixture
def temperatures(tmp_path):
    return write_temperatures(tmp_path / NAME.format("SATMS", 1))


@pytest.mark.parametrize(
    ("typed", "number", "band"), [("23.8", 1, 0), ("ch12", 12, 2), ("88V", 16, 3), ("22", 22, 4)]
)
def test_a_combined_file(typed, number, band, temperatures):
    swath = open_swath(write_positions(temperatures), typed)
    assert (swath.platform, swath.dropped, swath.notes) == ("NOAA20", {"fill value": 1}, ())
    np.testing.assert_allclose(swath.tb_k, ORBIT.tb.ravel()[1:] + number, atol=0.01)
    np.testing.assert_allclose(swath.lat_deg, ORBIT.lat.ravel()[1:] + band / 100)
    np.testing.assert_array_equal(swath.time, ORBIT.time.repeat(96)[1:])
    assert turn_deg(swath.azimuth_deg, ORBIT.azimuth.ravel()[1:]).max() < 0.2


def read_inputs(paths, channels):
    inputs = file_inputs(paths, Reader(channels, ALL_SIBLINGS), Resources())
    return [swath for each in inputs for swath in each.read().wanted]


@pytest.mark.parametrize("made", [1, 2])
def test_positions_beside_it(made, temperatures, caplog):
    positions = write_positions(temperatures.with_name(NAME.format("GATMO", made)))
    assert len(read_inputs([positions, temperatures], ["all"])) == 22
    assert not caplog.text
    with pytest.raises(UnswathError, match=r"only positions.*SATMS"):
        describe_swath(positions)
    positions.with_suffix(".gz").write_bytes(gzip.compress(positions.read_bytes()))
    positions.unlink()
    with temperatures.open("rb") as file:
        for source in (file, fsspec.open(temperatures), temperatures.as_uri()):
            assert len(open_swath(source, "1")) == 24 * 96 - 1


def test_positions_in_another_folder(temperatures, tmp_path):
    (folder := tmp_path / "geo").mkdir()
    positions = write_positions(folder / NAME.format("GATMO", 2))
    other = write_positions(folder / NAME.replace("t06", "t07").format("GATMO", 1), 10**9)
    [swath] = read_inputs([other, positions, temperatures], ["1"])
    assert swath.source == str(temperatures) and len(swath) == 24 * 96 - 1
    assert len(open_swath([positions, temperatures], "1")) == len(swath)
    assert len(open_swaths([positions, other, temperatures], ["1"])) == 1
    with pytest.raises(UnswathError, match="Open each granule by itself"):
        open_swath([other, temperatures], "1")


def test_positions_that_are_absent_or_of_other_scans(temperatures):
    with pytest.raises(UnswathError, match=r"SATMS.*GATMO_j01.*not in the same folder"):
        describe_swath(temperatures)
    write_positions(temperatures.with_name(NAME.format("GATMO", 1)), late_us=32_000_000)
    with pytest.raises(UnswathError, match="times of other scans"):
        open_swath(temperatures, "1")


def test_the_real_granule(real, tmp_path):
    path = real("SATMS_*")
    shutil.copy(real("GATMO_*"), tmp_path)
    swaths = open_swaths(shutil.copy(path, tmp_path / "renamed"), ["all"])
    assert [len(swath) for swath in swaths] == [12 * 96] * 22
    assert str(swaths[0].time[0]) == "2018-10-22T00:22:21.351"  # as its attributes say
    with h5py.File(path) as file:
        measured_k = np.sqrt(np.mean(file[f"{SDR}/NEdTWarm"][()] ** 2, axis=0))
    np.testing.assert_allclose([swath.nedt_k[0] for swath in swaths], measured_k, atol=0.006)
    nadir = swaths[-1].select([47])
    widths_deg = np.degrees([nadir.major_km[0], nadir.minor_km[0]]) / 829.7  # its SatelliteRange
    np.testing.assert_allclose(widths_deg, [1.38, 1.1], rtol=0.01)
