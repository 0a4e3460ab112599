from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr

from unswath.errors import NoMeasurementsError, UnswathError
from unswath.ingest import describe_swath, open_swath, open_swaths
from unswath.ingest.cleaning.locate import locate
from unswath.ingest.readers.formats import open_granule

from .writers import cf_dataset, make_orbit, turn_deg, write_gpm


def granule(real, sensor):
    return real(f"1C.*.{sensor}.*V07A*")


def first_geometry(path):
    with open_granule(path) as opened:
        return opened.channels[0].read()[0].geometry


def test_channels_come_from_their_own_groups(orbit, path):
    write_gpm(path, orbit)
    swaths = open_swaths(path, ["all"])
    assert [swath.channel for swath in swaths] == ["19V", "19H", "22V", "37V", "37H"]
    assert [round(s.tb_k[0] - orbit.tb[0, 0]) for s in swaths] == [-3, -2, -1, 0, 1]
    assert [swath.major_km[0] for swath in swaths] == [73, 73, 73, 44, 44]
    np.testing.assert_array_equal(swaths[0].azimuth_deg, swaths[1].azimuth_deg)


def test_channels_of_one_horn_share_their_geometry_only_where_it_is_equal(orbit, path):
    write_gpm(path, orbit)
    with h5py.File(path, "r+") as file:
        file["S1/Quality"][0, 0] = -2
        file["S1/ScanTime/Hour"][7] = -99
        file["S2/Tc"][3, 3, 1] = -9999.9
    v19, h19, _, v37, h37 = open_swaths(path, ["all"])
    for name in ("lon_deg", "lat_deg", "azimuth_deg", "major_km", "minor_km", "scan", "time"):
        assert getattr(v19, name) is getattr(h19, name)
    assert len(v37) == len(h37) + 1 and not v37.shares_footprints(h37)


def test_another_thread_reads_while_a_granule_is_open(orbit, path):
    write_gpm(path, orbit)
    with ThreadPoolExecutor(1) as pool, open_granule(path):
        assert len(pool.submit(open_swath, path, "37V").result(60)) == orbit.tb.size


def test_quality_fills_and_a_missing_spacecraft(orbit, path):
    write_gpm(path, orbit)
    with h5py.File(path, "r+") as file:
        file["S2/Quality"][0, :5] = [-2, -7, 1, 4, -1]
        file["S2/Tc"][0, 4, 0] = -9999.9
        file["S2/SCstatus/SClatitude"][5] = -9999.9
        file["S2/ScanTime/Hour"][7] = -99
    swath = open_swath(path, "37V")
    assert swath.dropped == {"fill value": 1, "quality flag": 2}
    assert "1 measurements have a caution in Quality (possible sun glint)" in swath.notes[1]
    assert turn_deg(swath.azimuth_deg[swath.scan == 5], orbit.azimuth[5]).max() < 1
    np.testing.assert_array_equal(np.isnat(swath.time), swath.scan == 7)


def test_scans_of_neighbouring_granules_are_left_out(orbit, path):
    write_gpm(path, orbit)
    header = "NumberScansBeforeGranule=2;NumberScansGranule=21;NumberScansAfterGranule=1;"
    with h5py.File(path, "r+") as file:
        file["S2"].attrs["S2_SwathHeader"] = header
    assert set(open_swath(path, "37V").scan) == set(range(2, 23))


def test_all_leaves_out_a_dead_channel_and_says_so(orbit, path):
    write_gpm(path, orbit)
    with h5py.File(path, "r+") as file:
        file["S2/Tc"][:, :, 0] = -9999.9
    swaths = open_swaths(path, ["ALL"])
    assert [swath.channel for swath in swaths] == ["19V", "19H", "22V", "37H"]
    assert "37V is left out" in swaths[0].notes[0]
    with pytest.raises(NoMeasurementsError):
        open_swaths(path, ["19V", "37V"])


def test_the_two_horns_are_one_channel(orbit, path):
    write_gpm(path, orbit, "AMSRE", [["89 GHz V-Pol A-Scan"], ["89 GHz V-Pol B-Scan"]])
    both, b = open_swath(path), open_swath(path, "89vb")
    assert (both.channel, both.sensor, b.channel) == ("89V", "AMSR-E", "89V-B")
    assert len(both) == 2 * len(b)
    np.testing.assert_allclose(b.tb_k, orbit.tb.ravel() - 2)


def test_a_sounder_s_footprint_grows_along_the_scan(path):
    orbit = make_orbit(positions=96, cross_track=True)
    write_gpm(path, orbit, "ATMS", [["23.8 GHz QV-Pol"]])
    swath = open_swath(path, "23.8QV")
    assert turn_deg(swath.azimuth_deg, orbit.azimuth).max() < 0.1
    # 5.2 degrees from 830 km is 75 km. The edge is 1575 km away, and seen at 64 degrees.
    np.testing.assert_allclose(swath.minor_km[[48, 0]], [75.3, 143], rtol=0.01)
    np.testing.assert_allclose(swath.major_km[[48, 0]], [75.3, 327], rtol=0.02)


def test_tmi_footprints_follow_the_altitude(orbit, path):
    write_gpm(path, orbit, "TMI", [["37.0 GHz V-Pol"]])
    with h5py.File(path, "r+") as file:
        file["S1/SCstatus/SCaltitude"][:] = 402.5
    assert open_swath(path).major_km[0] == pytest.approx(16 * 1.15)


@pytest.mark.parametrize(
    ("removed", "cause"),
    [(["S1/Tc", "S2/Tc"], "Only Level 1C"), (["S2/Latitude"], "lacks the dataset 'S2/Latitude'")],
)
def test_an_incomplete_granule(removed, cause, orbit, path):
    write_gpm(path, orbit)
    with h5py.File(path, "r+") as file:
        for name in removed:
            del file[name]
    with pytest.raises(UnswathError, match=cause):
        open_swath(path, "37V")


@pytest.mark.parametrize("sensor", ["SSMI", "SSMIS", "AMSR2", "GMI", "MHS"])
def test_real_granules_of_fills_say_so(sensor, real):
    with pytest.raises(NoMeasurementsError, match=r"HDF5: .*only fill values"):
        open_swaths(granule(real, sensor), ["all"])
    assert f"sensor       {sensor}\n" in describe_swath(granule(real, sensor))


@pytest.mark.parametrize(
    ("sensor", "group", "index", "channel"), [("TMI", 2, 4, "37h"), ("ATMS", 4, 3, "183.31+/-3")]
)
def test_real_temperatures(sensor, group, index, channel, real):
    swath = open_swath(granule(real, sensor), channel)
    with h5py.File(granule(real, sensor)) as file:
        np.testing.assert_array_equal(swath.tb_k, file[f"S{group}/Tc"][:, :, index].ravel())
        second_of_day = file[f"S{group}/ScanTime/SecondOfDay"][0]
    elapsed = swath.time[0] - swath.time[0].astype("datetime64[D]")
    assert elapsed / np.timedelta64(1, "s") == pytest.approx(second_of_day, abs=0.002)
    assert len(open_swaths(granule(real, sensor), ["all"])) == 9


@pytest.mark.parametrize("sensor", ["GMI", "TMI", "ATMS"])
def test_real_spacecraft_and_scan_line_agree_on_the_azimuth(sensor, real):
    geometry = first_geometry(granule(real, sensor))
    without = replace(geometry, spacecraft_lon_deg=None, spacecraft_lat_deg=None)
    azimuths = [locate(g, geometry.cross_track).azimuth_deg for g in (geometry, without)]
    assert 0 < turn_deg(*azimuths).max() < 2


def test_a_missing_channel_does_not_cost_the_others(orbit, tmp_path):
    write_gpm(path := tmp_path / "1C.F18.SSMIS.V08A.nc", orbit)
    with h5py.File(path, "r+") as file:
        file["S1/Quality"][:2] = [[-4], [-5]]
        file["S1/Tc"][:2, :, 1] = file["S1/Tc"][1, :, 2] = -9999.9
    dropped = [swath.dropped for swath in open_swaths(path, ["19V", "19H", "22V"])]
    assert dropped == [{}, {"fill value": 180}, {"fill value": 90}]


@pytest.mark.parametrize(
    ("code", "has_fill", "kept"),
    [
        *((code, True, [False, True]) for code in (-4, -5, -100, -104, -125, -127)),
        *((code, True, [False, False]) for code in (-1, -2, -3, -6, -7, -10, -99)),
        (-125, False, [False, True]),
        (-100, False, [False, False]),
        (100, False, [True, True]),
    ],
)
def test_which_channels_a_quality_code_concerns(orbit, path, code, has_fill, kept):
    write_gpm(path, orbit, groups=[["150 GHz H-Pol", "183.31 +/- 3 GHz H-Pol"]])
    with h5py.File(path, "r+") as file:
        file["S1/Quality"][0] = code
        if has_fill:
            file["S1/Tc"][0, :, 0] = -9999.9
        cube, quality = file["S1/Tc"][()], file["S1/Quality"][()]
    dims = ("scan", "position")
    export = cf_dataset(orbit).drop_vars("tb_37v").assign_coords(channel=["150H", "183H3"])
    export = export.assign(Tc=((*dims, "channel"), cube), Quality=(dims, quality))
    for source in (path, export):
        assert [0 in swath.scan for swath in open_swaths(source, ["all"])] == kept


def test_attributes_spelled_as_cf_does(orbit, path):
    write_gpm(path, orbit)
    expected = open_swath(path, "37H").tb_k
    with h5py.File(path, "r+") as file:
        for group in file.values():
            group["Tc"].attrs["long_name"] = group["Tc"].attrs.pop("LongName").decode()
    with xr.open_datatree(path, engine="netcdf4") as tree:
        for source in (path, tree):
            np.testing.assert_array_equal(open_swath(source, "37H").tb_k, expected)
