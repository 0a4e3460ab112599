"""Whether a method damages a real pass, judged against an image that only averages."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from reference.observing import FWHM_PER_SIGMA

GRID, CELL_KM = "EASE2_T12.5km", 12.5
SMOOTHING_FOOTPRINTS, LEAST_FOOTPRINT_KM = 4, 35
MOVED_K = 10
LEAST_COVER = 0.8  # nearer the swath's border, the smoothing is lopsided


class Harm(NamedTuple):
    """Each figure is the worst channel's.

    ``moved_km2`` is the area where the two images, both smoothed over four footprints, are more
    than 10 K apart. Sharpening moves no heat that far. Real stripes add a little, since an average
    keeps them. No scene on Earth is above 340 K or below 50 K.
    """

    moved_km2: float
    warmest_k: float
    coldest_k: float


def measure_harm(product: xr.Dataset, average: xr.Dataset) -> Harm:
    """Both are on `GRID`, and are made from the same measurements."""
    names = [name.removesuffix("_bucket") for name in product if name.endswith("_bucket")]
    return Harm(
        max(_moved_km2(product[name], average[name]) for name in names),
        max(float(product[name].max()) for name in names),
        min(float(product[name].min()) for name in names),
    )


def _moved_km2(image: xr.DataArray, average: xr.DataArray) -> float:
    gap_k = (image - average).values
    width_km = SMOOTHING_FOOTPRINTS * max(average.footprint_major_km, LEAST_FOOTPRINT_KM)
    sigma_cells = width_km / FWHM_PER_SIGMA / CELL_KM
    total_k = gaussian_filter(np.nan_to_num(gap_k), sigma_cells)
    cover = gaussian_filter(np.isfinite(gap_k).astype("f4"), sigma_cells)
    return float(((abs(total_k) > MOVED_K * cover) & (cover > LEAST_COVER)).sum() * CELL_KM**2)
