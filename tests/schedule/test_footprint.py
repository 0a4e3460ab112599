import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from unswath.geometry.grids import find_grid, in_bbox
from unswath.geometry.region import Window, find_region
from unswath.schedule.publishing.footprint import find_footprint

PACIFIC = 170, 50, -170, 60


def checked(grid, window, observed):
    """A valid footprint that covers every observed cell."""
    geometry, bbox = find_footprint(grid, window, observed)
    shape = shapely.geometry.shape(geometry)
    assert shape.is_valid and shapely.box(-180, -90, 180, 90).covers(shape)
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
    row, col = np.nonzero(observed)
    lon, lat = grid.to_lonlat(row + window.top + 0.5, col + window.left + 0.5)
    lon = (lon + 180) % 360 - 180
    assert shapely.intersects_xy(shape, lon, lat).all() and in_bbox(lon, lat, bbox).all()
    return shape, bbox


def of_box(name, box):
    region = find_region(grid := find_grid(name), box)
    row, col = np.mgrid[region.window.slices] + 0.5
    return checked(grid, region.window, in_bbox(*grid.places(row, col), box or grid.domain))


@pytest.mark.parametrize(
    "name", ["EASE2_N25km", "EASE2_M25km", "EPSG:4326@0.25deg", "EPSG:32660@10km"]
)
def test_a_box_across_the_antimeridian_is_cut_in_two(name):
    shape, bbox = of_box(name, PACIFIC)
    assert len(shape.geoms) == 2 and bbox == pytest.approx(PACIFIC, abs=0.5)
    assert shape.area == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize(
    ("name", "box", "expected"),
    [
        ("PS_N25km", (-180, 80, 180, 90), (-180, 80, 180, 90)),
        ("PS_N25km", (-180, 70, 180, 87.5), (-180, 70, 180, 90)),  # the orbit's hole
        ("EASE2_S36km", None, (-180, -90, 180, 0)),
        ("EASE2_M36km", None, (-180, -85, 180, 85)),
        ("EPSG:4326@1deg", None, (-180, -90, 180, 90)),
    ],
)
def test_caps_and_the_globe(name, box, expected):
    shape, bbox = of_box(name, box)
    assert bbox[::2] == [-180, 180] and bbox == pytest.approx(expected, abs=3)
    assert (abs(bbox[1]) == 90, bbox[3] == 90) == (expected[1] == -90, expected[3] == 90)
    assert shape.area == pytest.approx(shapely.box(*bbox).area, rel=0.03)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(
        ["EASE2_N25km", "PS_S6.25km", "EPSG:3413@7km", "EPSG:4326@0.5deg", "EASE2_M36km"]
    ),
    st.sampled_from([180, -179, 0, 45]),
    st.sampled_from([90, 89, 84, 60]),
    st.tuples(*[st.integers(0, 90)] * 4),
    st.sampled_from([1, 0.5, 0.002]),
)
def test_any_cells_are_covered(name, lon, lat, reach, share):
    grid = find_grid(name)
    row, col = map(round, grid.to_cells(lon, -lat if "_S" in name else lat))
    row, col = min(max(row, 0), grid.rows - 1), min(col, grid.cols - 1)
    window = Window(row - reach[0], col - reach[1], row + reach[2] + 1, col + reach[3] + 1)
    window = window.overlap(Window(0, 0, grid.rows, grid.cols))
    observed = np.random.default_rng(0).random(window.shape) < share
    observed[0, 0] = True
    checked(grid, window, observed)


def test_no_cell_is_no_geometry():
    nothing = np.zeros((2, 2), bool)
    assert find_footprint(find_grid("PS_N25km"), Window(0, 0, 2, 2), nothing) == (None, None)
