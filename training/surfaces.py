"""Random rasters of what a radiometer's channels see, around real shorelines.

A scene is a stack of fields. Each channel is a sum of them, with its own weights, so that a guide
can be right about one thing and wrong about the next.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from unswath.coastline import water_fractions
from unswath.geometry.lattice import Face
from unswath.geometry.sphere import to_lonlat
from unswath.simulate import scenes

LOW, MIDDLE, HIGH = range(3)  # about 19, 37 and 90 GHz
# Typical kelvin in H and V, of open water, young ice, old ice, bare land, snow and glaciers
_SURFACES_K = np.array(
    [
        [[108, 236, 200, 264, 232, 180], [182, 251, 224, 275, 250, 215]],
        [[138, 231, 176, 265, 210, 182], [207, 245, 192, 274, 224, 206]],
        [[185, 219, 186, 270, 203, 186], [240, 231, 198, 277, 211, 200]],
    ]
)
_CLOUD_SHARES = np.array([[0.4, 0.2], [0.75, 0.36], [1.0, 0.35]])
_PATTERNS = "clouds", "coast", "coast", "floes", "floes", "floes", "fronts"


class Scene(NamedTuple):
    """``weights`` has the shape (band, polarisation, field), and ``mapped`` is the map's water."""

    fields: np.ndarray
    weights: np.ndarray
    mapped: np.ndarray


def make_scene(rng: np.random.Generator, pixels: int, pixel_km: float, fp_pixels: float) -> Scene:
    """``fp_pixels`` is the width of the footprint that will observe it."""

    def texture(low: float, high: float) -> np.ndarray:
        field = _cut(
            rng, _stored_texture(round(rng.uniform(low, high) * 5), rng.integers(2)), pixels
        )
        return (field - field.mean()) / field.std()

    def blur(field: np.ndarray, footprints: float) -> np.ndarray:
        return gaussian_filter(field, footprints * fp_pixels, truncate=2.5)

    kind = rng.choice(["temperate", "polar", "pattern"], p=[0.38, 0.42, 0.2])
    mapped, true = _shores(
        rng, pixels, pixel_km, rng.random() < (0.3 if kind == "pattern" else 0.9)
    )
    if kind == "pattern":  # the map has nothing to do with it
        true = np.zeros_like(true)
    elif rng.random() < 0.12:  # a lake has shrunk, or the land is flooded
        moved = blur(true.sum(0), rng.uniform(0.2, 0.8)) + 0.1 * texture(3.4, 4.4)
        moved = moved > (rng.uniform(0.6, 0.95) if rng.random() < 0.6 else rng.uniform(0.05, 0.35))
        true = np.where(texture(4.5, 5) > -0.5, np.stack([moved, 0 * moved]), true).astype("f4")
    if kind != "pattern" and rng.random() < 0.6:  # marshes, rivers and tidal flats are on no map
        coastal = 4 * (beside := blur(true.sum(0), rng.uniform(0.1, 0.4))) * (1 - beside)
        wet = rng.uniform(0.03, 0.25) * (texture(2.2, 3.2) + rng.uniform(-0.5, 0.7))
        wet = (wet * (coastal + rng.uniform(0, 0.3))).clip(-0.5, 0.8)
        dry = 1 - true.sum(0)
        true[0] += np.where(wet > 0, wet * dry, 0.3 * wet * true[0] * coastal)
    sea, lake = true
    land = 1 - sea - lake
    ice = lake_ice = old = snow = glacier = np.zeros_like(land)
    if kind == "polar":
        shore = blur(land, rng.uniform(0.15, 0.8))
        # Fast ice clings to some shores, and the wind opens polynyas off others.
        pack = texture(3.0, 4.4) + rng.uniform(-0.8, 3) + 3 * shore * (texture(4, 5) + rng.normal())
        ice = (pack * np.exp(rng.uniform(0.3, 3.5))).clip(0, 1)
        ice *= (np.abs(texture(3.8, 5)) > rng.uniform(0, 0.04)) | (texture(4, 5) < 0)
        ice *= (1 - rng.uniform(0, 0.25) * texture(2.8, 3.8)).clip(0, 1) ** (rng.random() < 0.5)
        lake_ice = (texture(4, 5) * 5 + rng.uniform(-2, 12)).clip(0, 1)
        old = (rng.uniform(-0.8, 0.9) + rng.uniform(0.2, 0.9) * texture(2.8, 3.8)).clip(0, 1)
        snow = (rng.uniform(0, 1.1) + rng.uniform(0.1, 0.5) * texture(2.6, 3.6)).clip(0, 1)
        if rng.random() < 0.45:  # ice caps, which are coldest inland, and may float out to sea
            height = shore + rng.uniform(0.05, 0.3) * texture(3.2, 4.4) - rng.uniform(0.2, 0.85)
            glacier = (height * np.exp(rng.uniform(0.5, 2.5))).clip(0, 1)
            glacier *= land if rng.random() < 0.7 else (shore > 0.02)
    frozen = sea * ice + lake * lake_ice
    water = sea + lake - frozen
    shares = np.stack([water, frozen * (1 - old), frozen * old, land * (1 - snow), land * snow])
    shares = np.concatenate([shares * (1 - glacier), glacier[None]])
    solid = 1 - shares[0]

    def size(low: float, high: float) -> float:
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    def each_channel(spread: float) -> np.ndarray:
        """Factors that V and H nearly share."""
        return np.exp(rng.normal(0, spread, (3, 1)) + rng.normal(0, spread / 3, (3, 2)))

    surfaces_k = _SURFACES_K + rng.normal(0, 6, 6) + rng.normal(0, 7, (3, 1, 6))
    surfaces_k += rng.normal(0, 3, surfaces_k.shape)
    surfaces_k[..., 0] += _CLOUD_SHARES**2 * rng.uniform(-35, 0 if kind == "polar" else 45)
    parts = list(zip(shares, np.moveaxis(surfaces_k - 220, -1, 0), strict=True))
    only = np.eye(3)[..., None]
    ground = solid if kind != "pattern" else 0.15 * solid
    cloud = np.logaddexp(0, 2 * texture(2.9, 4) + rng.uniform(-2, 2)) * (1 - 0.88 * solid)
    storm = np.maximum(texture(2.8, 3.6) - rng.uniform(1, 2.5), 0) * (rng.random() < 0.3)
    parts += [
        (ground * texture(2.6, 3.4), size(1, 8) * each_channel(0.4)),
        (ground * texture(2.4, 3.2), size(0.7, 9) * each_channel(0.2) * (only[2] + only[1] / 4)),
        (ground * texture(2.6, 3.4), size(0.5, 6) * each_channel(0.5) * (only[0] + only[1] / 2)),
        (cloud, size(0.7, 14) * _CLOUD_SHARES * each_channel(0.15)),
        (shares[0] * texture(3.4, 4.6), size(0.5, 4) * each_channel(0.3) * [1, 0.4]),  # wind
        (storm, size(10, 50) * _storm_shares(rng) * each_channel(0.3)),
    ]
    if kind == "pattern":
        one, other = (_cut(rng, _stored_pattern(n), pixels) for n in rng.integers(56, size=2))
        alike = rng.choice([0, 1], p=[0.3, 0.7])
        seen = alike * rng.choice([-1, 1]) * size(0.3, 1.3)
        parts += [
            (one, each_channel(0.25) * (only[0] + only[1] + only[2] * seen)),
            (other, each_channel(0.25) * only[2] * (1 - alike)),
        ]
    fields, weights = zip(*parts, strict=True)
    return Scene(np.array(fields, "f4"), np.stack(weights, axis=-1).astype("f4"), mapped)


def _storm_shares(rng: np.random.Generator) -> np.ndarray:
    """Rain warms the low band. Ice aloft cools the high one, and the middle may go either way."""
    return np.array([[rng.uniform(0.2, 1)], [rng.uniform(-0.3, 0.8)], [-1]])


def _shores(
    rng: np.random.Generator, pixels: int, pixel_km: float, has_coast: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The shares of sea and lake by the map, and as they are: a little to one side of it."""
    if not has_coast:
        water = np.zeros((2, pixels, pixels), "f4")
        water[0] = rng.random() < 0.7
        return water, water.copy()
    while True:
        face = Face(rng.choice([0, 0, 0, 1, 2, 3, 4, 5]), pixel_km)
        middle = rng.uniform(-0.35, 0.35, (2, 1, 1)) * face.diameter_cells

        def water_at(cells: np.ndarray, side: float, face=face, middle=middle) -> np.ndarray:
            places = to_lonlat(face.to_vectors(*(middle + cells)).astype("f4"))
            return water_fractions(*places, side * pixel_km)

        if 0.1 < water_at(np.zeros((2, 1, 1)), min(pixels / 3, 200 / pixel_km)).sum() < 0.93:
            break
    cells = np.indices((pixels, pixels)) - pixels / 2
    wander = np.stack([_cut(rng, _stored_texture(13, n), pixels) for n in range(2)])
    wander *= rng.uniform(0.1, 0.9) / pixel_km / wander.std()
    wander -= wander.mean(axis=(1, 2), keepdims=True)
    return water_at(cells, 1), water_at(cells + wander, 1)


def _cut(rng: np.random.Generator, raster: np.ndarray, pixels: int) -> np.ndarray:
    """A random square of a raster that repeats."""
    raster = np.rot90(raster, rng.integers(4))
    rows, cols = (rng.integers(len(raster), size=(2, 1)) + np.arange(pixels)) % len(raster)
    return raster[rows][:, cols]


@cache
def _stored_texture(slope_fifths: int, number: int) -> np.ndarray:
    rng = np.random.default_rng([slope_fifths, number])
    return scenes._texture(rng, slope_fifths / 5).astype("f4")


@cache
def _stored_pattern(number: int) -> np.ndarray:
    name = _PATTERNS[number % len(_PATTERNS)]
    return scenes.SCENES[name](np.random.default_rng(20_000 + number)).astype("f4") - 220
