import netCDF4
import numpy as np
import pytest
import xarray as xr

from unswath.errors import UnswathError
from unswath.ingest import open_swath, open_swaths
from unswath.ingest.like import open_like

from .writers import LEAPS_SINCE_1993, turn_deg

FEEDS = {"06": "6", "07": "7", "10u": "10.25", "10": "10", "18": "19", "23": "23", "36": "37"}
FEEDS |= {"89A": "89", "89B": "89", "165": "166", "183r3": "183+-3", "183r7": "183+-7"}
OWN = slice(2, -2)


@pytest.fixture
def granule(orbit, path):
    """Feed n reads 200 + n K, lies n hundredths of a degree north, and looks down at 50 + n."""
    dims = ("time", "pixel")
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"NumberOfScansOverlap": 2, "NumberOfScans": 20, "ProductVersion": "01"})
        for dim, size in zip(dims, orbit.tb.shape, strict=True):
            file.createDimension(dim, size)

        def put(name, kind, values, fill=None, on=dims, **attrs):
            file.createVariable(name, kind, on, fill_value=fill).setncatts(attrs)
            file[name][:] = values

        seconds = (orbit.time - np.datetime64("1993-01-01")) / np.timedelta64(1, "s")
        since = "seconds since 1993-01-01T00:00:00Z"
        put("ScanTimeTAI93", "f8", seconds + LEAPS_SINCE_1993, -9999, "time", units=since)
        put("ScanDataQuality", "u1", 0, on="time")
        for number, feed in enumerate(FEEDS):
            put(f"Longitude_P{feed}", "f4", orbit.lon, -9999, units="degrees_east")
            put(f"Latitude_P{feed}", "f4", orbit.lat + number / 100, -9999, units="degrees_north")
            put(f"EarthAzimuth_P{feed}", "i2", orbit.azimuth - number, -32768, scale_factor=0.01)
            put(f"EarthIncidence_P{feed}", "i2", 50 + number, -32768, scale_factor=0.01)
            name, place = f"Tb_Ch{feed}V", f"Latitude_P{feed} Longitude_P{feed}"
            put(name, "u2", 200 + number, 65535, scale_factor=0.01, units="K", coordinates=place)
            put(f"{name}_Quality", "u1", 0)
    return path


ROUTES = {
    "path": lambda path: path,
    "xarray": xr.load_dataset,
    "undecoded": lambda path: xr.load_dataset(path, decode_cf=False),
    "transposed": lambda path: xr.load_dataset(path).transpose(),
}


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_each_band_has_its_own_values_and_geometry(granule, orbit, route):
    names = [f"{name}V-{feed[2]}" if name == "89" else f"{name}V" for feed, name in FEEDS.items()]
    for number, swath in enumerate(open_swaths(route(granule), names)):
        assert (swath.channel, swath.sensor, swath.platform) == (names[number], "AMSR3", "GOSATGW")
        np.testing.assert_allclose(swath.tb_k, 200 + number, atol=1e-3)
        np.testing.assert_allclose(swath.lat_deg, orbit.lat[OWN].ravel() + number / 100, atol=1e-4)
        np.testing.assert_allclose(swath.incidence_deg, 50 + number, atol=1e-3)
        assert turn_deg(swath.azimuth_deg, orbit.azimuth[OWN] - number).max() < 0.02
        assert abs(swath.time[::90] - orbit.time[OWN]).max() <= np.timedelta64(1, "ms")


def test_all_joins_the_horns(granule):
    counts = {swath.channel: len(swath) for swath in open_swaths(granule, ["all"])}
    assert counts == {f"{name}V": 1800 for name in FEEDS.values()} | {"89V": 3600}


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_fills_and_flags(granule, route):
    with netCDF4.Dataset(granule, "r+") as file:
        file.set_auto_maskandscale(False)
        file["Tb_Ch36V"][5, :2] = 65534, 65535
        file["Latitude_P36"][6, 0] = -9999
        file["Tb_Ch36V_Quality"][7, :4] = 4, 8, 2, 128
        file["ScanDataQuality"][8] = 16
    swath, other = open_swaths(route(granule), ["37V", "19V"])
    assert swath.dropped == {"fill value": 3, "overlap scan": 360, "quality flag": 92}
    assert "1 measurements are flagged for interference, and are kept." in swath.notes
    assert other.dropped == {"overlap scan": 360, "quality flag": 90}


def test_parts_of_a_granule(granule):
    data = xr.load_dataset(granule)
    assert len(open_swath(data.isel(time=slice(5, 15)), "7V")) == 900
    assert len(open_swath(data.drop_attrs(deep=False), "7V")) == 24 * 90
    alone = open_swath(data.Tb_Ch183r7V)
    assert (alone.channel, alone.time) == ("183+-7V", None)
    with pytest.raises(UnswathError, match="lacks Latitude_P07"):
        open_swath(data.drop_vars("Latitude_P07"), "7V")
    assert len(open_swath(data.drop_vars("Latitude_P89A"), "7V")) == 1800


def test_it_serves_as_a_template(granule):
    grid = open_like(granule)
    assert (grid.rows, grid.cols) == (24, 90)


def test_level_1r_is_refused_by_name(path):
    names = ("Tb_FOV06Ch06V_P89o", "Latitude_P89o", "Longitude_P89o")
    xr.Dataset({name: (("time", "x"), np.ones((2, 2))) for name in names}).to_netcdf(path)
    with pytest.raises(UnswathError, match="AMSR3 Level 1R"):
        open_swath(path)
