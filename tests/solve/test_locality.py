"""What no scene may break: a cell depends on the measurements near it, and on nothing else."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unswath import reconstruct
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_lonlat, to_vectors
from unswath.simulate import conical_orbit, observe

OPEN_SEA = {"start_deg": 25, "node_lon_deg": -35}


def even(orbit, tb_k):
    return replace(orbit, tb_k=np.full(len(orbit), float(tb_k)))


@settings(max_examples=8)
@given(
    st.floats(60, 320),
    st.floats(12, 70),
    st.floats(0.5, 1),
    st.floats(0, np.pi),
    st.floats(0.1, 1),
    st.sampled_from(["guided", "edge"]),
)
def test_an_even_scene_stays_even(tb_k, major_km, roundness, turn, share, method):
    footprint_km = major_km, roundness * major_km
    orbit = conical_orbit(
        24, start_deg=33, node_lon_deg=33, positions=20, footprint_km=footprint_km
    )
    along = orbit.lon_deg * np.cos(turn) + orbit.lat_deg * np.sin(turn)
    swath = even(orbit, tb_k).select(along <= np.quantile(along, share))
    product = reconstruct(swath, "EASE2_N12.5km", method=method)
    assert abs(product.tb - tb_k).max() < 0.02
    assert product.tb.spikes_down_weighted == 0


@pytest.fixture(scope="module")
def cold_lake():
    """A pass over a coast and a lake that is colder than the sea, and its image."""
    orbit = conical_orbit(50, positions=45, **OPEN_SEA)
    middle = 45 * 25 + 10
    centre = to_vectors(orbit.lon_deg, orbit.lat_deg)[:, middle]

    def scene(vectors):
        apart_km = EARTH_RADIUS_KM * np.linalg.norm(np.moveaxis(vectors, 0, -1) - centre, axis=-1)
        is_land = abs(to_lonlat(vectors)[0] - orbit.lon_deg[middle]) < 3
        return np.where(apart_km < 20, 125.0, np.where(is_land, 270.0, 165.0))

    swath = observe(scene, orbit)
    return swath, reconstruct(swath, "EASE2_N6.25km", calibrate=False)


def test_a_small_lake_may_be_colder_than_every_measurement(cold_lake):
    swath, product = cold_lake
    assert product.tb.min() < 145 < swath.tb_k.min()


@settings(max_examples=3)
@given(st.floats(60, 320), st.floats(50, 70))
def test_a_far_granule_changes_nothing(cold_lake, tb_k, start_deg):
    swath, alone = cold_lake
    far = even(conical_orbit(12, positions=45, **OPEN_SEA | {"start_deg": start_deg}), tb_k)
    both = reconstruct([swath, replace(far, source="far")], "EASE2_N6.25km", calibrate=False)
    for name in ("tb", "tb_uncertainty"):
        assert abs(both[name] - alone[name]).max() < 0.01


def test_the_mean_of_two_passes_shows_no_scans_and_no_border():
    sparse = {"positions": 20, "footprint_km": (28, 18), **OPEN_SEA}
    first = even(conical_orbit(50, **sparse), 150)
    second = even(conical_orbit(50, **sparse), 190)
    second = replace(second, lat_deg=second.lat_deg + 0.05, lon_deg=second.lon_deg + 1.57)
    product = reconstruct([first, replace(second, source="second")], "EASE2_N3.125km", lonlat=True)
    tb_k = product.tb.where(abs(product.lat - np.median(first.lat_deg)) < 1)  # away from their ends
    ripple_k = (tb_k - tb_k.rolling(x=15, y=15, center=True).mean()).where(abs(tb_k - 170) < 3)
    assert ripple_k.count() > 5000 and abs(ripple_k).median() < 0.05
    assert tb_k.max() - tb_k.min() > 39
    assert max(abs(tb_k.diff(axis)).max() for axis in "xy") < 4  # a bare border would step by 20
