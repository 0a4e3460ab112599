"""The real SSMIS orbit, and the known scenes of benchmarks/reference."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from pyresample import AreaDefinition
from pyresample.bucket import BucketResampler
from reference import data
from reference.real_pass import withhold
from reference.scoring import score, scored_cells

from unswath import open_swath, open_swaths, reconstruct

GRID = "EASE2_N6.25km"
ARCTIC = range(500, 950)  # scans; benchmarks/accuracy.py scores the whole orbit


@pytest.fixture(scope="module")
def orbit(real):
    return open_swath(real("orbit"))


def test_buckets_agree_with_pyresample(real, orbit):
    raw = xr.load_dataset(real("orbit"))
    valid = np.isfinite(raw.tb_37v.values)
    lon, lat, tb_k = (
        da.from_array(raw[n].values[valid].astype("f8")) for n in ("lon", "lat", "tb_37v")
    )
    area = AreaDefinition("n", "", "", "EPSG:6931", 720, 720, (-9e6, -9e6, 9e6, 9e6))
    theirs = BucketResampler(area, lon, lat).get_average(tb_k).compute()
    theirs[area.get_lonlats()[1] < 0] = np.nan
    x, y = area.get_proj_vectors()
    ours = reconstruct(orbit, "EASE2_N25km", method="bucket").tb.reindex(x=x, y=y)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.001)


def test_halving_the_tiles_leaves_no_seam(orbit):
    part = orbit.select(orbit.scan < 800)
    large, small = (reconstruct(part, GRID, method="bandlimited", tile_size=n) for n in (192, 96))
    xr.testing.assert_allclose(large.tb, small.tb, rtol=0, atol=0.1)


def arctic(swath):
    return swath.select(np.isin(swath.scan, ARCTIC))


@pytest.fixture(scope="module")
def cells(orbit, real):
    """Every fourth row, since the truth is slow."""
    product = reconstruct(arctic(orbit), GRID, method="ave")
    return scored_cells(xr.load_dataset(real("orbit")).isel(scan=ARCTIC), product, every=4)


@pytest.mark.parametrize(
    ("scene", "edge_k", "skill", "linear_k", "rsir_k"),
    [
        ("spots", 1.74, 2.2, 3.28, 3.88),
        ("coast", 3.24, 1.72, 3.87, 4.49),
        ("weather", 2.29, 0.94, 2.27, 2.54),
    ],
)
def test_scores_on_known_scenes(cells, scene, edge_k, skill, linear_k, rsir_k):
    try:
        path = data.find(f"simulated_{scene}.nc")
    except data.MissingDataError:
        pytest.skip("needs the scenes that `python benchmarks/accuracy.py orbit` simulates")
    swath, truth_k = arctic(open_swath(path)), cells.truth_k(xr.load_dataset(path))

    def scored(method):
        return score(cells, truth_k, reconstruct(swath, GRID, method=method))

    edge, linear, rsir = map(scored, ("edge", "bandlimited", "rsir"))
    if scene == "coast":
        assert scored("guided")["rms_k"] <= 2.21
    assert truth_k.size == pytest.approx(65_300, rel=0.002)
    for figures in (edge, linear):
        assert figures["coverage"] >= 0.995
        assert abs(figures["bias_k"]) < 0.05
    assert edge["rms_k"] <= edge_k
    assert edge["skill"] >= skill
    assert 0.62 <= edge["within_1_sigma"] <= 0.85
    assert edge["within_2_sigma"] >= 0.93
    assert linear["rms_k"] <= 1.02 * linear_k
    assert rsir["rms_k"] == pytest.approx(rsir_k, rel=0.03)


def test_the_default_restores_real_measurements_that_it_was_not_given(real):
    real(data.F13)
    figures = withhold(
        "37h", lambda swath, names, grid: reconstruct(open_swaths(swath, names), grid)
    )
    assert figures["coverage"] == 1 and figures["rms_k"] <= 1.61 and figures["coast_rms_k"] <= 3.65
