"""Print what a raster gains as a guide, and how well `propagate` holds, on real passes.

    python benchmarks/guides_and_bars.py

The passes are blurred as in reference/reduced.py. It needs the files of data_manifest.yaml.
"""

from functools import partial

import numpy as np
import pyproj
import xarray as xr
from accuracy import make
from reference import data, reduced
from reference.real_pass import FINE_GRID, GRID, Scans, misses_k
from scipy.ndimage import gaussian_filter
from tables import print_head, print_row

from unswath import open_swath, propagate, reconstruct

LATER_ORBITS = "36231179", "36331193", "36631234"
# Of each case's real measurements, by band: the sensor table's, as the mean of V and H
NOISES_K = (
    {"19": 0.62, "89": 0.32},
    {"19": 0.44, "37": 0.38, "85": 0.71},
    {"18": 0.91, "21": 0.97, "37": 1.46},
)


def rasters() -> None:
    later = [open_swath(data.find(f"gsx_84.{orbit}.nc"), "37H") for orbit in LATER_ORBITS]
    other_days = reconstruct(later, GRID, bbox=(-180, 45, 180, 90), calibrate=False).tb
    sharp = reconstruct(open_swath(data.find(data.F13), "85H"), FINE_GRID, guide="none").tb
    noise = gaussian_filter(np.random.default_rng(0).normal(size=sharp.shape), 2)
    rows = {
        "SMMR 37H, north of 50 N | 37H of three later passes": (reduced.winter, other_days),
        "SSM/I 37H, western Europe | its 85H, not blurred": (reduced.europe, sharp),
        "the same | that, a third under small clouds": (reduced.europe, sharp.where(noise > -0.06)),
        "the same | noise": (reduced.europe, sharp.copy(data=noise)),
    }
    print_head("channel", "raster", "`none`", "raster", "`auto`", "both")
    for name, (case, raster) in rows.items():
        makers = [partial(make, guide=e) for e in ("none", raster, "auto", ["auto", raster])]
        [errors_k] = reduced.score(case()._replace(scored=("37h",)), makers).values()
        print_row(name, (f"{each:.2f}" for each in errors_k))


def at_places(
    image: xr.DataArray, crs: xr.DataArray, truth: Scans, scored: np.ndarray
) -> np.ndarray:
    to_map = pyproj.Transformer.from_crs(4326, pyproj.CRS.from_cf(crs.attrs), always_xy=True)
    x, y = map(xr.DataArray, to_map.transform(truth.lon_deg[scored], truth.lat_deg[scored]))
    return image.sel(x=x, y=y, method="nearest").values


def difference(
    product: xr.Dataset, truths: dict[str, Scans], scored: np.ndarray, noise_k: float
) -> list[float]:
    """The shares of V minus H within one sigma: by `propagate`, and with the bars in quadrature.

    A footprint averages away part of a cell's error, so each channel's bar is first scaled to hold
    68% of its own errors, together with ``noise_k``, that of each real measurement.
    """
    v, h = (f"tb_{name}" for name in truths)
    at = partial(at_places, crs=product.crs, truth=next(iter(truths.values())), scored=scored)
    errors_k, pair = [], product.copy()
    for name, truth in zip((v, h), truths.values(), strict=True):
        errors_k.append(misses_k(product.rename({name: "tb"}), truth, scored))
        bar_k = product[f"{name}_uncertainty"]
        beyond_noise_k = np.sqrt(np.maximum(errors_k[-1] ** 2 - noise_k**2, 0))
        pair[bar_k.name] = bar_k * np.nanquantile(beyond_noise_k / at(bar_k), 0.68)
    shared_k = propagate(lambda p: p[v] - p[h], pair).uncertainty
    apart_k = np.hypot(pair[f"{v}_uncertainty"], pair[f"{h}_uncertainty"])
    bars_k = (np.sqrt(at(each) ** 2 + 2 * noise_k**2) for each in (shared_k, apart_k))
    sigmas = (abs(errors_k[0] - errors_k[1]) / each for each in bars_k)
    return [float(np.mean(each[np.isfinite(each)] <= 1)) for each in sigmas]


def differences() -> None:
    print_head("within one sigma", "`propagate`", "the bars in quadrature")
    for (name, make_case), noises_k in zip(reduced.CASES.items(), NOISES_K, strict=True):
        case = make_case()
        swath, scored = reduced.reduce(case)
        product, shares = make(swath, list(case.channels), case.grid), []
        for band, noise_k in noises_k.items():
            truths = {each: case.channels[each][0] for each in (f"{band}v", f"{band}h")}
            both = scored[f"{band}v"] & scored[f"{band}h"]
            shares.append([f"{each:.0%}" for each in difference(product, truths, both, noise_k)])
        print_row(f"{name}, {', '.join(noises_k)} GHz", map(", ".join, zip(*shares, strict=True)))


if __name__ == "__main__":
    rasters()
    differences()
