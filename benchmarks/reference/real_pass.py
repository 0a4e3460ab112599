"""Scores against real measurements of the F13 pass that the product was not given.

Their own noise is part of every error, so none can reach zero. Each case takes a function
``make(swath, channels, grid)`` that gives the product.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyproj
import xarray as xr
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from reference import data
from reference.observing import FWHM_PER_SIGMA, look_azimuth_deg, moved, observe, on_sphere
from reference.scoring import rms
from reference.sea_ice import nasa_team_percent, ratio

Make = Callable[[xr.Dataset, Sequence[str], str], xr.Dataset]

FINE_GRID, GRID, CELL_KM = "EASE2_N3.125km", "EASE2_N6.25km", 6.25
WIDTHS_37_KM, WIDTHS_85_KM = (42, 28), (20, 14)  # fitted at this pass's coasts


class Scans(NamedTuple):
    """Measurements with the shape (scan, position), and their half-power widths."""

    lon_deg: np.ndarray
    lat_deg: np.ndarray
    tb_k: np.ndarray
    widths_km: tuple[float, float]

    def dataset(self, channel: str, noise_k: float, kind: str = "") -> xr.Dataset:
        dims = f"scan{kind}", f"position{kind}"
        attrs = {"footprint_major_km": self.widths_km[0], "footprint_minor_km": self.widths_km[1]}
        measured = dims, self.tb_k, attrs | {"units": "K", "nedt": noise_k}
        places = {f"lon{kind}": (dims, self.lon_deg), f"lat{kind}": (dims, self.lat_deg)}
        return xr.Dataset({f"tb_{channel}".rstrip("_"): measured}, places)


def whole_pass() -> xr.Dataset:
    return xr.load_dataset(data.find(data.F13), decode_times=False)


def read(channel: str, widths_km: tuple[float, float]) -> Scans:
    swath, kind = whole_pass(), "hires" if "85" in channel else "lores"
    names = f"lon_{kind}", f"lat_{kind}", f"fcdr_tb{channel}"
    lon_deg, lat_deg, tb_k = (swath[name].values.astype("f8") for name in names)
    return Scans(lon_deg, lat_deg, tb_k, widths_km)


def blurred(fine: Scans, widths_km: tuple[float, float], steps: tuple[int, int]) -> Scans:
    """Averaged under the Gaussian that widens the footprint so far, thinned, and made noisy."""
    inner = tuple(slice(3 * step, -3 * step, step) for step in steps)
    tb_k, _ = _means_k(fine, widths_km, inner)
    tb_k += np.random.default_rng(0).normal(0, 0.4, tb_k.shape)
    return Scans(fine.lon_deg[inner], fine.lat_deg[inner], tb_k, widths_km)


def blurred_whole(
    fine: Scans, widths_km: tuple[float, float], steps: tuple[int, int], rng: np.random.Generator
) -> Scans:
    """Likewise, out to the borders. NaN where a border or a gap would make the mean lopsided."""
    kept = tuple(slice(step // 2, None, step) for step in steps)
    tb_k, is_whole = _means_k(fine, widths_km, kept)
    tb_k = np.where(is_whole, tb_k, np.nan) + rng.normal(0, 0.4, tb_k.shape)
    return Scans(fine.lon_deg[kept], fine.lat_deg[kept], tb_k, widths_km)


def _means_k(
    fine: Scans, widths_km: tuple[float, float], kept: tuple[slice, ...]
) -> tuple[np.ndarray, np.ndarray]:
    sigmas_km = np.sqrt(np.square(widths_km) - np.square(fine.widths_km)) / FWHM_PER_SIGMA
    places = on_sphere(fine.lon_deg, fine.lat_deg)
    along, across = np.gradient(places, axis=(0, 1))
    area = np.linalg.norm(np.cross(along, across), axis=-1)
    known = np.isfinite(fine.tb_k + area + places[..., 0])
    centre, across = (np.nan_to_num(each[kept], nan=1) for each in (places, across))
    across = across / np.linalg.norm(across, axis=-1, keepdims=True)
    look = np.cross(centre / np.linalg.norm(centre, axis=-1, keepdims=True), across)
    near = KDTree(places[known]).query(centre, k=400)[1]
    away = places[known][near] - centre[:, :, None]
    axes = zip((look, across), sigmas_km, strict=True)
    sigmas = [np.einsum("spkx,spx->spk", away, axis) / sigma_km for axis, sigma_km in axes]
    weight = np.exp(-(sigmas[0] ** 2 + sigmas[1] ** 2) / 2) * area[known][near]
    total = weight.sum(-1) + 1e-9
    lopsided = np.hypot(*((weight * each).sum(-1) / total for each in sigmas))
    is_whole = (total > 0.9 * 2 * np.pi * sigmas_km.prod()) & (lopsided < 0.08)
    return (weight * fine.tb_k[known][near]).sum(-1) / total, is_whole


def misses_k(product: xr.Dataset, truth: Scans, scored: Any) -> np.ndarray:
    """The product under each scored footprint, where it says that they lie, less the truth."""
    crs = pyproj.CRS.from_cf(product.crs.attrs)
    to_map = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    image_k, x, y = product.tb.values, product.x.values, product.y.values

    def scene(lon_deg: np.ndarray, lat_deg: np.ndarray) -> np.ndarray:
        east, north = to_map(lon_deg, lat_deg)
        cells = (north - y[0]) / (y[1] - y[0]), (east - x[0]) / (x[1] - x[0])
        return map_coordinates(image_k, cells, order=1, cval=np.nan)

    pointing_km = (product.tb.attrs.get(f"pointing_{axis}_km", 0) for axis in ("look", "scan"))
    places = moved(truth.lon_deg, truth.lat_deg, *pointing_km)
    flat = (each[scored].ravel() for each in (*places, look_azimuth_deg(*places)))
    return observe(scene, *flat, truth.widths_km, (17, 17)) - truth.tb_k[scored].ravel()


def errors(product: xr.Dataset, truth: Scans, scored: tuple[slice, ...]) -> dict[str, float]:
    error_k = misses_k(product, truth, scored)
    lon_deg, lat_deg = truth.lon_deg[scored].ravel(), truth.lat_deg[scored].ravel()
    widths_km = [max(25, width_km) for width_km in truth.widths_km]
    land = observe(_is_land, lon_deg, lat_deg, 0 * lon_deg, widths_km, (15, 15))
    return {
        "coverage": float(np.isfinite(error_k).mean()),
        "rms_k": rms(error_k),
        "coast_rms_k": rms(error_k[(land > 0.02) & (land < 0.98)]),
    }


def withhold(channel: str, make: Make) -> dict[str, float]:
    """Every other scan of the low channels is blanked, and predicted from the product."""
    swath = whole_pass()
    for name in swath.data_vars:
        if str(name).startswith("fcdr_tb") and "85" not in str(name):
            swath[name][1::2] = np.nan
    product = make(swath, [channel], FINE_GRID)
    truth = read(channel, (product.tb.footprint_major_km, product.tb.footprint_minor_km))
    return errors(product, truth, np.s_[7:-7:2, 7:-7])


def sharpen(channel: str, make: Make) -> dict[str, float]:
    """37 GHz is blurred, and must be restored. The input also holds the real 85 GHz."""
    truth = read(channel, WIDTHS_37_KM)
    parts = [blurred(truth, (75, 55), (1, 1)).dataset(channel, 0.45, "_lores")]
    parts += [read(name, WIDTHS_85_KM).dataset(name, 0.7, "_hires") for name in ("85v", "85h")]
    product = make(xr.merge(parts, compat="equals"), [channel], FINE_GRID)
    return errors(product, truth, np.s_[7:-7, 7:-7])


def restore(channel: str, widths_km: tuple[float, float], make: Make) -> dict[str, float]:
    """85 GHz is blurred and thinned, and must be restored with no other channel."""
    truth = read(channel, WIDTHS_85_KM)
    product = make(blurred(truth, widths_km, (1, 2)).dataset("", 0.45), [], FINE_GRID)
    return errors(product, truth, np.s_[7:-7:2, 14:-14:2])


CASES = {
    "every other scan withheld, 19H": partial(withhold, "19h"),
    "the same, 37H": partial(withhold, "37h"),
    "37H, restored from a blur of 75 x 55 km": partial(sharpen, "37h"),
    "85H, restored from 47 x 34 km, with no finer channel": partial(restore, "85h", (47, 34)),
    "85V, restored from 69 x 43 km, likewise": partial(restore, "85v", (69, 43)),
}


def faults(make: Make) -> dict[str, float]:
    """What no scene could have. No sea between 30 and 62 N, east of 20 W, had ice that day."""
    names = "19h", "19v", "22v", "37v", "37h"
    product = make(whole_pass(), names, GRID)
    image = {name: product[f"tb_{name}"].values for name in names}
    measured = {name: read(name, (0, 0)).tb_k for name in names}
    gradient, usual = (ratio(tb_k["37v"], tb_k["19v"]) for tb_k in (image, measured))
    is_clear = (gradient <= 0.05) & (ratio(image["22v"], image["19v"]) <= 0.045)  # the filter
    is_ice = nasa_team_percent(image["19h"], image["19v"], image["37v"]) > 15
    return {
        "false sea ice (km2)": (_open_sea(product) & is_clear & is_ice).sum() * CELL_KM**2,
        "cells with 19H above 19V": (image["19h"] > image["19v"]).sum(),
        "cells with a gradient ratio outside the measured range": (
            (gradient < np.nanmin(usual)) | (gradient > np.nanmax(usual))
        ).sum(),
        "K below the coldest measurement": max(
            np.nanmin(measured[name]) - np.nanmin(image[name]) for name in ("19h", "37h")
        ),
    }


def _open_sea(product: xr.Dataset) -> np.ndarray:
    to_degrees = pyproj.Transformer.from_crs(6931, 4326, always_xy=True).transform
    x, y = np.meshgrid(product.x, product.y)
    lon_deg, lat_deg = to_degrees(x, y)
    steps_m = -2500, 0, 2500
    land = np.any([_is_land(*to_degrees(x + a, y + b)) for a in steps_m for b in steps_m], axis=0)
    return ~land & (lat_deg > 30) & (lat_deg < 62) & (lon_deg > -20)


def _is_land(lon_deg: np.ndarray, lat_deg: np.ndarray) -> np.ndarray:
    from global_land_mask import globe  # which unpacks a gigabyte

    return globe.is_land(lat_deg, lon_deg)
