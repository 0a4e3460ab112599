"""Rasters as people save them, and their means over cells."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from unswath.errors import UnswathError
from unswath.geometry.grids import GRIDS
from unswath.geometry.lattice import Face
from unswath.geometry.sphere import to_vectors
from unswath.ingest.rasters.names import split_name
from unswath.ingest.rasters.opening import open_raster
from unswath.ingest.rasters.raster import PIECE_CELLS

COUNTS = np.array([[0, 10, 20, 30], [40, 254, 60, 70], [80, 90, 100, 255]], "u1")
EXPECTED = np.where(COUNTS > 100, np.nan, COUNTS / 100)
PLACES = {"lat": [62.5, 61.5, 60.5], "lon": [0.5, 1.5, 2.5, 3.5]}


def on_own_cells(source):
    raster = pickle.loads(pickle.dumps(open_raster(source)))
    corners = to_vectors(*np.meshgrid(np.arange(5.0), np.arange(63.0, 59, -1)))
    means, covered = raster.cell_means(corners, np.ones((3, 4), bool))
    return np.where(covered > 0.5, means, np.nan)


def write_geotiff(path, bands, names=(), **options):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 0, 0, -1, 63)} | options
    with rasterio.open(path, "w", "GTiff", 4, 3, len(bands), dtype="uint8", **place) as file:
        file.write(np.array(bands))
        file.scales = [0.01] * len(bands)
        for band, name in enumerate(names, 1):
            file.set_band_description(band, name)


@pytest.mark.parametrize(
    "gaps",
    [
        {"valid_range": np.array([0, 100], "u1")},
        {"_FillValue": np.uint8(255), "flag_values": np.array([253, 254], "u1")},
    ],
)
@pytest.mark.parametrize(
    "arrange",
    [lambda a: a, lambda a: a[::-1].T, lambda a: a.expand_dims("time")],
    ids=["plain", "turned", "timed"],
)
def test_packed_netcdf_and_its_array(tmp_path, gaps, arrange):
    array = xr.DataArray(COUNTS, PLACES, name="ice", attrs={"scale_factor": 0.01, **gaps})
    arrange(array).to_netcdf(path := tmp_path / "ice.nc")
    for source in (split_name(str(path)), xr.load_dataarray(path), xr.load_dataset(path)):
        np.testing.assert_allclose(on_own_cells(source), EXPECTED, atol=1e-6)


@pytest.mark.parametrize("dtype", [bool, "i1"])
def test_a_mask_keeps_its_classes(dtype):
    mask = xr.DataArray((COUNTS > 50).astype(dtype), PLACES, attrs={"flag_values": [0, 1]})
    np.testing.assert_allclose(on_own_cells(mask), mask, atol=1e-6)


def test_a_place_for_each_cell():
    lon, lat = np.meshgrid(np.arange(-2.5, 7), np.arange(65.5, 57, -1))
    array = xr.DataArray(
        lon + lat, {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}, ("j", "i")
    )
    np.testing.assert_allclose(on_own_cells(array), array[3:6, 3:7], atol=0.05)


def test_bands_by_name_or_number(tmp_path):
    path = tmp_path / "ice.tif"
    write_geotiff(path, [COUNTS * 0, np.minimum(COUNTS, 254)], ["land", "Ice"], nodata=254)
    for band in ("2", "ice"):
        np.testing.assert_allclose(on_own_cells(split_name(f"{path}:{band}")), EXPECTED, atol=1e-6)
    for ending, cause in (("", "several images"), (":3", "no image '3'")):
        with pytest.raises(UnswathError, match=f"{cause}.* land, Ice"):
            open_raster(split_name(f"{path}{ending}"))


def test_files_that_cannot_serve(tmp_path):
    write_geotiff(path := tmp_path / "ice.tif", [COUNTS])
    raster = open_raster(split_name(str(path)))
    write_geotiff(path, [COUNTS], crs=None)
    with pytest.raises(UnswathError, match="changed during the run"):
        raster.read(raster.window)
    with pytest.raises(UnswathError, match=r"ice\.tif cannot serve as a guide: .* CRS"):
        open_raster(split_name(str(path)))


def world(first_deg):
    lon, lat = first_deg + np.arange(0.125, 360, 0.25), np.arange(-89.875, 90, 0.25)
    return xr.DataArray(to_vectors(*np.meshgrid(lon, lat))[1], {"lat": lat, "lon": lon})


def ease_world():
    grid = GRIDS["EASE2_M36km"]
    row, col = np.indices((grid.rows, grid.cols)) + 0.5
    places = {"y": grid.y(row[:, 0]), "x": grid.x(col[0])}
    return xr.DataArray(to_vectors(*grid.to_lonlat(row, col))[1], places, attrs={"crs": grid.crs})


@pytest.fixture(scope="module")
def worlds():
    return [open_raster(each) for each in (world(0), world(-180), ease_world())]


@given(st.integers(0, 2), st.integers(0, 5), st.floats(5, 80), st.floats(-1, 1))
def test_the_poles_and_the_cut_of_a_global_raster(worlds, which, face, cell_km, shift):
    lattice = Face(max(face, 2) if which == 2 else face, cell_km)  # EASE2_M has no poles
    corners = lattice.to_vectors(*np.indices((9, 9)) - 4 + shift)
    means, covered = worlds[which].cell_means(corners, np.ones((8, 8), bool))
    middles = lattice.to_vectors(*np.indices((8, 8)) - 3.5 + shift)
    assert covered.min() > 0.5
    # The cell that holds a pole takes the value there, which may be at its corner.
    np.testing.assert_allclose(means, middles[1], atol=0.8 * max(cell_km, 28) / 6371)


def test_a_fine_raster_is_averaged_in_small_reads():
    steps = np.linspace(-2, 2, 2000)
    noise = np.random.default_rng(0).normal(size=(2000, 2000))
    raster, windows = open_raster(xr.DataArray(noise, {"lat": steps, "lon": steps})), []
    watched = replace(raster, read=lambda window: windows.append(window) or raster.read(window))
    corners = Face(2, 20).to_vectors(*np.indices((11, 11)) - 5)
    means, _ = watched.cell_means(corners, np.ones((10, 10), bool))
    assert means.std() < 0.02  # each cell holds about 10,000 values
    assert max(each.cells for each in windows) <= PIECE_CELLS
    assert sum(each.cells for each in windows) < noise.size / 3
