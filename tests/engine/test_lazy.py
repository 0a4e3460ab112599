"""`reconstruct(..., lazy=True)`."""

from dataclasses import replace

import pytest
import xarray as xr

from unswath import reconstruct
from unswath.engine import tasks

GRID = "EASE2_N12.5km"


@pytest.fixture(scope="module")
def swath(coast):
    return coast[1].select(coast[1].scan < 20)


@pytest.fixture
def solved(monkeypatch):
    """The tiles, as they are solved."""
    tiles, solve_tile = [], tasks.solve_tile

    def counted(settings, tile, *rest):
        tiles.append(tile)
        return solve_tile(settings, tile, *rest)

    monkeypatch.setattr(tasks, "solve_tile", counted)
    return tiles


@pytest.mark.parametrize("method", ["guided", "bandlimited", "bucket"])
def test_it_equals_the_eager_dataset(swath, method):
    swaths = [swath, replace(swath, channel="37H", tb_k=swath.tb_k - 30)]
    options = {"method": method, "tile_size": 128, "lonlat": True, "land_fraction": True}
    lazy, eager = (reconstruct(swaths, GRID, lazy=each, **options) for each in (True, False))
    assert all(each.chunks for each in lazy.data_vars.values() if each.ndim)
    assert lazy.dtypes == eager.dtypes and lazy.attrs == eager.attrs
    xr.testing.assert_equal(lazy.compute(), eager)


def test_a_selection_solves_only_its_tiles(coast, solved):
    swath = coast[1]
    eager = reconstruct(swath, GRID, method="ave", tile_size=64)
    count = len(solved)
    solved.clear()
    lazy = reconstruct(swath, GRID, method="ave", tile_size=64, lazy=True)
    assert not solved and lazy.tb.data.chunksize == (32, 32)
    cell = eager.tb.stack(cell=["y", "x"]).dropna("cell")[100]
    assert lazy.sel(x=cell.x.item(), y=cell.y.item()).compute().tb == cell
    assert 0 < len(solved) <= count / 2


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("writer", ["to_zarr", "to_netcdf"])
def test_it_is_written_with_one_solve_of_each_tile(swath, solved, tmp_path, writer):
    lazy = reconstruct(swath, GRID, method="ave", tile_size=64, lazy=True)
    getattr(lazy, writer)(path := tmp_path / f"out.{writer[3:]}")
    assert len(solved) == len(set(solved)) > 4
    stored = xr.load_dataset(path, engine="zarr" if writer == "to_zarr" else "netcdf4")
    xr.testing.assert_equal(stored, reconstruct(swath, GRID, method="ave", tile_size=64))
