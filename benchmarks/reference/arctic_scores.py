"""A product of the Arctic day against the scene, averaged over the orbits that saw each cell."""

from collections.abc import Sequence

import numpy as np
import pyproj
import xarray as xr
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial import KDTree

from reference.arctic_day import SENSORS, World, geometry, to_pixels
from reference.observing import on_sphere
from reference.scenes import EARTH_RADIUS_KM
from reference.scoring import NEAR_KM, rms
from reference.sea_ice import nasa_team_percent

CHANNELS = "19V", "19H", "37V", "37H", "89H"
_SOUTH_DEG = 56
_MOST_CELLS = 1e6


def score_day(
    world: World, sensor: str, orbits: Sequence[int], product: xr.Dataset
) -> dict[str, float]:
    """RMS errors in K, that of the NASA Team ice concentration, and the error bars' hits."""
    side_km = abs(float(product.x[1] - product.x[0])) / 1000
    some = slice(None, None, max(1, round((product.x.size * product.y.size / _MOST_CELLS) ** 0.5)))
    product = product.isel(x=some, y=some)
    crs = pyproj.CRS.from_cf(product.crs.attrs)
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    lon_deg, lat_deg = to_degrees(*np.meshgrid(product.x, product.y))
    cells = on_sphere(lon_deg, lat_deg)[north := lat_deg > _SOUTH_DEG]
    hours = np.stack([_hours_seen(sensor, orbit, cells) for orbit in orbits])
    seen = np.isfinite(hours).any(axis=0)
    hours, pixels = hours[:, seen], to_pixels(cells[seen])

    images, truths = {}, {}
    for name in CHANNELS:
        own = f"tb_{name.lower()}".replace("89", "91" if sensor == "SSMIS" else "89")
        images[name] = product[own].values[north][seen]
        scene, views_k = world.view(name, side_km / 12**0.5), np.full(hours.shape, np.nan)
        for view_k, when in zip(views_k, hours, strict=True):
            view_k[when >= 0] = scene(pixels[:, when >= 0], when[when >= 0])
        truths[name] = np.nanmean(views_k, axis=0)
    ours, true = (nasa_team_percent(k["19H"], k["19V"], k["37V"]) for k in (images, truths))
    land = map_coordinates(gaussian_filter(sum(world.shares[3:]), 2), pixels, order=1)
    figures = {name: rms(images[name] - truths[name]) for name in CHANNELS}
    figures["ice (%)"] = rms((ours - true)[land < 0.01])
    if "tb_19h_uncertainty" in product:
        sigma_k = product.tb_19h_uncertainty.values[north][seen]
        sigmas = np.abs(images["19H"] - truths["19H"]) / sigma_k
        figures |= {f"within {n} sigma": float(np.mean(sigmas <= n)) for n in (1, 2)}
    if "ice_uncertainty" in product:
        is_within = np.abs(ours - true) <= product.ice_uncertainty.values[north][seen]
        zones = {"edge": (true > 15) & (true < 85), "pack": true >= 85, "sea": true <= 15}
        figures |= {name: is_within[zone & (land < 0.01)].mean() for name, zone in zones.items()}
    return figures


def _hours_seen(sensor: str, orbit: int, cells: np.ndarray) -> np.ndarray:
    """When an orbit saw each cell, or NaN."""
    seconds, _, centre, _ = geometry(sensor, SENSORS[sensor][-1][0], orbit)
    tree = KDTree(centre.reshape(-1, 3) * EARTH_RADIUS_KM)
    _, index = tree.query(cells, distance_upper_bound=NEAR_KM)
    return np.append(seconds, np.nan)[index // centre.shape[1]] / 3600
