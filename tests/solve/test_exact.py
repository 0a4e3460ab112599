from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from pyproj import Proj
from scipy.ndimage import binary_erosion

from unswath import UnswathError, reconstruct
from unswath.cli import main
from unswath.geometry.sphere import EARTH_RADIUS_KM
from unswath.sampling import RankDeficientError
from unswath.simulate import conical_orbit, observe, true_cell_means, write_swath

GRID = "EASE2_N6.25km"
PATCH = conical_orbit(30, start_deg=50, positions=16)


def waves(vectors):
    """Within any band that the patches support, and on a slope, so far from periodic."""
    x, y, z = EARTH_RADIUS_KM * vectors / np.linalg.norm(vectors, axis=0)
    return 230 + 10 * np.sin(x / 40 + y / 60) + 8 * np.cos(y / 35 - z / 45) + 0.02 * (x + y)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


@pytest.mark.parametrize(
    ("grid", "lon_deg", "lat_deg"),
    [
        (GRID, 45, 35.3),  # three faces of the lattice meet here
        (GRID, 0, 90),
        ("EASE2_S6.25km", 0, -90),
        ("EASE2_M6.25km", 180, 10),
    ],
)
def test_a_band_limited_scene_comes_back_anywhere_on_earth(grid, lon_deg, lat_deg):
    rng = np.random.default_rng(0)
    x_m, y_m = 18e3 * (np.indices((20, 24)).reshape(2, -1) - 10 + rng.uniform(-0.3, 0.3, (2, 480)))
    lon, lat = Proj(proj="aeqd", lon_0=lon_deg, lat_0=lat_deg)(x_m, y_m, inverse=True)
    swath = observe(waves, replace(PATCH, lon_deg=lon, lat_deg=lat), seed=None)
    product = reconstruct(swath, grid, method="exact")
    assert product.tb.count() * 6.25**2 == pytest.approx(19 * 23 * 18**2, rel=0.12)
    assert rms(product.tb - true_cell_means(waves, product)) < 0.3


def test_the_reported_noise_gain_is_what_noise_gets():
    images = [
        reconstruct(observe(waves, PATCH, seed), GRID, method="exact").tb for seed in range(4)
    ]
    noise_k = np.sqrt(xr.concat(images, "draw").var("draw", ddof=1, skipna=False).mean())
    assert noise_k == pytest.approx(0.5 * images[0].noise_gain, rel=0.2)


def test_sparser_scans_get_a_coarser_band():
    swath = observe(waves, conical_orbit(60, start_deg=50, positions=16))
    dense, sparse = (
        reconstruct(swath.select(swath.scan % step == 0), GRID, method="exact").tb.band_limit_km
        for step in (1, 4)
    )
    assert 25.5 < dense < 40
    assert 50 < sparse < 70


def test_bandlimited_tends_to_exact_as_noise_and_regularisation_vanish():
    # The regularisation goes as nedt^2. As for any such method, the noise must fall faster than
    # nedt, or what the solve lets through makes up for what the noise has lost.
    clean, unit_noise = observe(waves, PATCH, None), np.random.default_rng(0).normal(size=480)
    gaps_k = []
    for nedt_k in (4, 2, 1, 0.2):
        tb_k = clean.tb_k + nedt_k**2 / 4 * unit_noise
        swath = replace(clean, tb_k=tb_k, nedt_k=np.full(480, nedt_k))
        exact, linear = (reconstruct(swath, GRID, method=m).tb for m in ("exact", "bandlimited"))
        interior = binary_erosion(exact.notnull(), iterations=8)
        gaps_k.append(rms((linear.reindex_like(exact) - exact).values[interior]))
    assert (np.diff(np.log2(gaps_k)) < -1).all()
    assert gaps_k[-1] < 0.2


def test_the_command_solves_a_box_in_one_piece_and_reports_its_figures(coast, tmp_path):
    write_swath(coast[1], tmp_path / "in.nc")
    lon_deg, lat_deg = coast[1].lon_deg[35 * 90 + 45], coast[1].lat_deg[35 * 90 + 45]
    box = map(str, (lon_deg - 2, lat_deg - 0.8, lon_deg + 2, lat_deg + 0.8))
    command = ["reconstruct", f"{tmp_path}/in.nc", "--grid", GRID, "--method", "exact", "--bbox"]
    command += box
    images = []
    for size in ("16", "4096"):
        output = tmp_path / f"{size}.nc"
        result = CliRunner().invoke(main, [*command, "--tile-size", size, "-o", str(output)])
        assert result.exit_code == 0, result.output
        images.append(xr.load_dataset(output).tb)
    xr.testing.assert_identical(*images)
    tb = images[0]
    assert tb.notnull().all()
    assert f"band limit {tb.band_limit_km:.1f} km" in result.output
    assert f"condition number {tb.condition_number:.3g}" in result.output
    assert f"noise gain {tb.noise_gain:.2f}" in result.output


def test_a_large_region_is_refused_with_the_limit():
    with pytest.raises(UnswathError, match=r"9,000 measurements and the limit is 4,000.*--bbox"):
        reconstruct(conical_orbit(100, start_deg=50), GRID, method="exact")
    with pytest.raises(UnswathError, match=r"spans 4,\d+ km and the limit is 3,000 km"):
        reconstruct(conical_orbit(350, start_deg=20, positions=4), GRID, method="exact")


@pytest.mark.parametrize(
    ("swath", "why"),
    [
        (PATCH.select(np.array([0, 1])), "lie on one line"),
        (PATCH.select(np.array([0, 1, 64, 65])), "rank 4 for 9 unknowns: there are only 4"),
        (conical_orbit(2, start_deg=50), "leave much of the rectangle around them empty"),
    ],
)
def test_a_deficient_sampling_is_an_error_that_says_why(swath, why):
    with pytest.raises(RankDeficientError, match=f"^simulation: .*channel 37V.*{why}"):
        reconstruct(swath, GRID, method="exact")
