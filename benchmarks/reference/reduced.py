"""Real passes of many channels, as a coarser instrument would have seen them.

Every channel is blurred to a wider footprint, thinned, and given fresh noise. The product of that
swath is seen through the real footprints, and compared with the real measurements. So the channels
differ as nature made them, not as a simulator did.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from reference import data
from reference.observing import on_sphere
from reference.real_pass import FINE_GRID, GRID, Make, Scans, blurred_whole, misses_k, read
from reference.scoring import rms


class Case(NamedTuple):
    """For each channel: the real measurements, their new widths, and the steps of the thinning."""

    channels: dict[str, tuple[Scans, tuple[float, float], tuple[int, int]]]
    scored: tuple[str, ...]
    grid: str


def rain() -> Case:
    """GMI over a hurricane, as SSMIS would see it."""
    swath, channels = data.hurricane(), {}
    sizes = {
        "19": ((18.1, 11.7), (73, 47), 4),
        "24": ((16, 10.5), (73, 47), 4),
        "37": ((15.6, 10.3), (46, 33), 4),
        "89": ((7.2, 6.4), (22, 17), 2),
    }
    for name in ("19V", "19H", "24V", "37V", "89V", "89H"):
        own_km, widths_km, step = sizes[name[:2]]
        values = (swath[each].values.astype("f8") for each in ("lon", "lat", f"tb_{name}"))
        channels[name.lower()] = Scans(*values, own_km), widths_km, (1, step)
    return Case(channels, ("19h", "37v"), FINE_GRID)


def europe() -> Case:
    """The F13 pass, with each footprint 2.2 times as wide."""
    sizes, channels = {"19": (69, 44), "22": (56, 40), "37": (40, 28.5), "85": (17, 14.3)}, {}
    for name in ("19v", "19h", "22v", "37v", "37h", "85v", "85h"):
        major_km, minor_km = sizes[name[:2]]
        channels[name] = read(name, (major_km, minor_km)), (2.2 * major_km, 2.2 * minor_km), (2, 2)
    return Case(channels, ("19h", "37h"), GRID)


def winter() -> Case:
    """SMMR over snow and sea ice, north of 50 N."""
    swath, channels = xr.load_dataset(data.find("gsx_84.36031151.nc"), decode_times=False), {}

    def sweeps(name: str) -> np.ndarray:
        values = swath[name].values.astype("f8")
        return np.stack([values[:, :47], values[:, :46:-1]], 1).reshape(-1, 47)

    lon_deg, lat_deg = sweeps("longitude_loc1"), sweeps("latitude_loc1")
    rows = slice(*np.flatnonzero(lat_deg[:, 23] > 50)[[0, -1]])
    sizes = {
        "18": ((55, 41), (140, 100), 3),
        "21": ((46, 35), (120, 86), 3),
        "37": ((30, 24), (70, 52), 2),
    }
    for name in ("18v", "18h", "21v", "21h", "37v", "37h"):
        own_km, widths_km, step = sizes[name[:2]]
        tb_k = sweeps(f"brightness_temperature_{name.upper()}")[rows]
        tb_k[(tb_k <= 60) | (tb_k >= 300)] = np.nan
        channels[name] = Scans(lon_deg[rows], lat_deg[rows], tb_k, own_km), widths_km, (step, 2)
    return Case(channels, ("18h", "37h"), GRID)


CASES = {"hurricane, GMI": rain, "Europe, SSM/I": europe, "winter, SMMR": winter}


def reduce(case: Case) -> tuple[xr.Dataset, dict[str, np.ndarray]]:
    """The coarser swath, and for each channel the real measurements that lie well inside it."""
    rng = np.random.default_rng(0)
    coarse = {name: blurred_whole(*each, rng) for name, each in case.channels.items()}
    parts = [each.dataset(name, 0.45, f"_{name[:-1]}") for name, each in coarse.items()]
    widest = max(coarse.values(), key=lambda e: e.widths_km)
    samples = KDTree(on_sphere(widest.lon_deg, widest.lat_deg)[np.isfinite(widest.tb_k)])
    scored = {}
    for name, (truth, _, _) in case.channels.items():
        places = np.nan_to_num(on_sphere(truth.lon_deg, truth.lat_deg))
        around = samples.query_ball_point(places, 0.9 * widest.widths_km[0], return_length=True)
        scored[name] = np.isfinite(truth.tb_k) & (around >= 0.7 * np.median(around[around > 0]))
        scored[name][:, 1::2] = False
    return xr.merge(parts, compat="equals"), scored


def score(case: Case, makers: list[Make]) -> dict[str, list[float]]:
    """Each scored channel's RMS error by each maker. The real measurements' noise is part of it."""
    swath, scored = reduce(case)
    return {
        name: [
            rms(misses_k(make(swath, [name], case.grid), case.channels[name][0], scored[name]))
            for make in makers
        ]
        for name in case.scored
    }
