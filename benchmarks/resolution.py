"""Each method's effective resolution: the 10% to 90% width of its response to a straight edge.

    python benchmarks/resolution.py

The scene is bands 400 km wide, which a simulated SSMIS pass crosses at every angle.
"""

import numpy as np

from unswath import reconstruct
from unswath.geometry.grids import find_grid
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.simulate import conical_orbit, observe

GRID = "EASE2_N3.125km"
BAND_KM = 400
METHODS = ("edge", "bandlimited", "bg", "rsir", "ave", "bucket")
STEPS_K = (60, 10)


def past_edge_km(vectors, centre):
    """The signed distance to the nearest of the rings around ``centre``."""
    unit = vectors / np.linalg.norm(vectors.astype("f8"), axis=0)
    away_km = EARTH_RADIUS_KM * np.arccos(np.clip(np.tensordot(centre, unit, 1), -1, 1))
    return np.abs(away_km % (2 * BAND_KM) - BAND_KM) - BAND_KM / 2


def response(product, centre, step_k):
    """The width in km, and the overshoot as a share of the step."""
    grid = find_grid(GRID)
    x, y = np.meshgrid(product.x, product.y)
    lonlat = grid.to_lonlat((grid.top_m - y) / grid.spacing_m, (x - grid.left_m) / grid.spacing_m)
    past_km = past_edge_km(to_vectors(*lonlat), centre)
    used = (np.abs(past_km) < 100) & (product.quality_flag.values & 3 == 0)
    bins = np.floor(past_km[used] + 100).astype(int)
    rise = np.bincount(bins, (product.tb.values[used] - 200) / step_k) / np.bincount(bins)
    low, high = np.interp([0.1, 0.9], np.maximum.accumulate(rise), np.arange(rise.size))
    return high - low, max(rise.max() - 1, -rise.min())


def main():
    orbit = conical_orbit(150, start_deg=65)
    centre = to_vectors(orbit.lon_deg, orbit.lat_deg)[:, 60 * 90 + 45]
    swaths = {
        step_k: observe(lambda v, k=step_k: 200.0 + k * (past_edge_km(v, centre) > 0), orbit)
        for step_k in STEPS_K
    }
    print("| method | " + " | ".join(f"{k} K step: width, overshoot" for k in STEPS_K) + " |")
    print("|---" * (1 + len(STEPS_K)) + "|")
    for method in METHODS:
        found = [
            response(reconstruct(s, GRID, method=method), centre, k) for k, s in swaths.items()
        ]
        print(
            f"| `{method}` | " + " | ".join(f"{km:.0f} km, {over:.0%}" for km, over in found) + " |"
        )


if __name__ == "__main__":
    main()
