"""The format that an orbit arrives in makes no difference to its image."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import binary_erosion

from unswath import open_swath, reconstruct
from unswath.simulate import make_scene, observe

from .writers import FOOTPRINT_KM, FORMATS, cf_dataset, make_orbit

GRID = "EASE2_N6.25km"
METHOD = "bandlimited"
EDGE_CELLS = 16  # 100 km
FIGURES = {"footprint_km": FOOTPRINT_KM, "nedt_k": 0.5}


def observed(orbit):
    """The orbit looking at a coast, to the 0.01 K that the packed formats can hold."""
    swath = replace(open_swath(cf_dataset(orbit)), azimuth_deg=orbit.azimuth.ravel())
    tb_k = observe(make_scene("coast", seed=1), swath, seed=1).tb_k
    return replace(orbit, tb=tb_k.astype(float).reshape(orbit.tb.shape).round(2))


def image_through(name, orbit, path):
    write, channel = FORMATS[name]
    write(path, orbit)
    return reconstruct(open_swath(path, channel, **FIGURES), grid=GRID, method=METHOD).tb


def largest_difference_k(image, reference):
    inside = binary_erosion(reference.notnull(), iterations=EDGE_CELLS)
    return np.abs(image.reindex_like(reference).values - reference.values)[inside].max()


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    orbit = observed(make_orbit(40, positions=40))
    image = image_through("cf", orbit, tmp_path_factory.mktemp("coast") / "reference")
    assert image.std() > 5
    return orbit, image


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "cf"])
def test_each_format_gives_the_same_image(name, coast, path):
    orbit, reference = coast
    assert largest_difference_k(image_through(name, orbit, path), reference) < 0.05
