"""Satpy's own readers give the measurements that ours do."""

from datetime import datetime, timedelta

import h5py
import numpy as np
import pytest
import xarray as xr
from pyresample.geometry import SwathDefinition
from satpy import Scene

from unswath.errors import UnswathError
from unswath.ingest import open_swath, open_swaths
from unswath.sensors.table import load_sensors
from unswath.simulate import conical_orbit

from .writers import SPHERE, make_orbit, satpy_array, write_amsr2


def test_a_scene_with_two_sets_of_positions(orbit):
    scene = Scene()
    with pytest.raises(UnswathError, match="nothing loaded"):
        open_swath(scene)
    scene["btemp_36.5v"] = satpy_array(orbit)
    scene["btemp_18.7h"] = satpy_array(make_orbit(9, lon=20), "btemp_18.7h")
    found = {swath.channel: len(swath) for swath in open_swaths(scene, ["all"])}
    assert found == {"37V": 2160, "19H": 810}
    scene["btemp_36.5v"].attrs["area"] = scene["btemp_36.5v"].area.compute_optimal_bb_area()
    with pytest.raises(UnswathError, match="already resampled"):
        open_swath(scene, "37V")


def test_mirs_channels_get_the_names_of_the_sdr(tmp_path):
    orbit, table = make_orbit(positions=96, cross_track=True), load_sensors().find("ATMS").channels
    bands, dims = [facts.band for facts in table.values()], ("Scanline", "Field_of_view")
    variables = {
        "BT": ((*dims, "Channel"), orbit.tb[..., None] + np.arange(22), {"units": "Kelvin"}),
        "Freq": ("Channel", [band.frequency_ghz for band in bands]),
        "Polo": ("Channel", [2 if band.polarisation == "QV" else 3 for band in bands]),
        "Sfc_type": (dims, np.zeros(orbit.tb.shape, "i2")),
        "Latitude": (dims, orbit.lat),
        "Longitude": (dims, orbit.lon),
    }
    path = tmp_path / "NPR-MIRS-IMG_v11r6_npp_s202403150600000_e202403150601000_c202403150700000.nc"
    data = xr.Dataset(variables, attrs={"missing_value": -999})
    data.set_coords(["Freq", "Latitude", "Longitude"]).to_netcdf(path)
    scene = Scene([str(path)], "mirs", reader_kwargs={"limb_correction": False})
    scene.load([name for name in scene.available_dataset_names() if name.startswith("btemp")])
    found = {s.channel: round(s.tb_k[0] - orbit.tb[0, 0]) for s in open_swaths(scene, ["all"])}
    assert found == {name: index for index, name in enumerate(table)}
    assert open_swath(scene["btemp_51h"]).channel == "51.8QH"


def test_amsr2_is_co_registered_and_timed(tmp_path):
    orbit = make_orbit(positions=243)
    orbit.lon, orbit.lat = (  # as close together as AMSR2's samples are
        np.array([np.interp(np.linspace(80, 160, 243), np.arange(243), row) for row in rows])
        for rows in (np.unwrap(orbit.lon, period=360), orbit.lat)
    )
    write_amsr2(path := tmp_path / "GW1AM2_202403150600_001A_L1SGBTBR_2220220.h5", orbit, overlap=0)
    with h5py.File(path, "r+") as file:
        file.attrs.update(PlatformShortName="GCOM-W1", StartOrbitNumber="1", StopOrbitNumber="1")
        for stored in file.values():
            stored.attrs["UNIT"] = "K" if "Temperature" in stored.name else "deg"
    scene = Scene([str(path)], "amsr2_l1b")
    scene.load(["btemp_36.5v", "btemp_6.9v"])
    for channel in ("37V", "6V"):
        ours, theirs = open_swath(path, channel), open_swath(scene, channel)
        assert SPHERE.inv(ours.lon_deg, ours.lat_deg, theirs.lon_deg, theirs.lat_deg)[2].max() < 200
    assert theirs.time[-1] - theirs.time[0] == np.timedelta64(23 * 1500, "ms")
    assert "no scan times" in " ".join(theirs.notes)
    cut = scene["btemp_36.5v"][:, :99].assign_attrs(area=scene["btemp_36.5v"].area[:, :99])
    assert "does not co-register" in " ".join(open_swath(cut).notes)


def scene_of_scans(scans, span_s, dims=("y", "x"), is_turned=False):
    """Some scans of one orbit, which are 1.911 s apart."""
    orbit = conical_orbit(max(scans) + 1)
    lon, lat = (a.reshape(-1, 90)[scans] for a in (orbit.lon_deg, orbit.lat_deg))
    lon, lat, tb = (xr.DataArray(a.T if is_turned else a, dims=dims) for a in (lon, lat, 200 + lat))
    start = datetime(2024, 1, 1, 6)
    scene = Scene()
    scene["37v"] = tb.assign_attrs(
        area=SwathDefinition(lon, lat),
        sensor="ssmis",
        units="K",
        start_time=start,
        end_time=start + timedelta(seconds=span_s),
    )
    return scene, orbit.time.reshape(-1, 90)[scans].ravel()


@pytest.mark.parametrize("scans", [np.r_[:60], np.r_[:90], np.r_[:40, 400:440], np.r_[:80, 60:140]])
@pytest.mark.parametrize(
    ("dims", "is_turned"), [(("y", "x"), False), (("y", "x"), True), (("x", "y"), True)]
)
def test_scans_are_timed_by_the_way_flown_on_either_axis(scans, dims, is_turned):
    scene, time = scene_of_scans(scans, 1.911 * scans[-1], dims, is_turned)
    swath = open_swath(scene, "37V")
    right = time.reshape(-1, 90)[swath.scan, 0]
    assert np.abs(swath.time - right).max() < np.timedelta64(5, "s")
    assert swath.ascending.all() and swath.position.max() == 89


def test_a_scene_that_does_not_fill_its_span_has_no_times():
    swath = open_swath(scene_of_scans(np.r_[:40, 100:140], 6400)[0], "37V")
    assert swath.time is None and "several passes" in " ".join(swath.notes)
