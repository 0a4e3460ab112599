"""The work on one tile: footprints -> matrix -> guides -> solutions -> a patch of the grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unswath.aperture.matrix import build_matrix
from unswath.engine.tiles.guides import (
    TileImages,
    core_images,
    finer_channels,
    raster_on_lattice,
    water_on_lattice,
)
from unswath.engine.tiles.layers import TileSettings, tile_layers
from unswath.engine.tiles.placing import Placed, join_placed, overpasses
from unswath.engine.tiles.single import cell_km, single_tile
from unswath.errors import faults_named
from unswath.geometry.regrid import Patch, regrid
from unswath.geometry.tiles import Tile
from unswath.ingest.rasters.raster import GuideRaster
from unswath.product.metadata.ancillary import LAND_SEEN
from unswath.solve.interface import Inversion, Measurements, SceneStatistics
from unswath.solve.parts.guides import make_guides
from unswath.solve.parts.jitter import noise_with_jitter_k
from unswath.solve.parts.screening import with_flagged
from unswath.support.stopwatch import Stopwatch

LEAST_VARIANCE_CELLS2 = 0.25  # a narrower response would fall between the lattice's cells


class TileReport(NamedTuple):
    """For each channel of the product, the count of spikes in the tile's core, and attributes."""

    spikes: dict[str, int]
    attrs: dict[str, dict[str, float]]
    seconds: dict[str, float]


class TileResult(NamedTuple):
    """All None if no measurement reaches the tile."""

    patch: Patch | None = None
    images: TileImages | None = None
    report: TileReport | None = None


def solve_tile(
    settings: TileSettings,
    tile: Tile | None,
    passes: Sequence[Placed],
    finer: Sequence[Sequence[TileImages | None]],
    statistics: Sequence[SceneStatistics] | None,
    rasters: Sequence[GuideRaster] = (),
) -> TileResult:
    """``finer`` holds the tiles of each group that guides it."""
    watch, method, spacing = Stopwatch(), settings.method, settings.spacing
    correction, uses_coast = settings.correction, settings.approach.uses_coast
    found = _untiled(settings, passes) if tile is None else _members(settings, tile, passes)
    if found is None:
        return TileResult()
    tile, placed = found
    swath = placed.swath
    footprints = swath.lon_deg, swath.lat_deg, swath.azimuth_deg, swath.major_km, swath.minor_km
    ellipses = tile.face.ellipses(placed.vectors, *footprints)
    if not tile.holds(ellipses.row, ellipses.col, settings.halos.reach_km / spacing.cell_km).any():
        return TileResult()
    if spacing.coarsening > 1:
        ellipses = ellipses.at_least(LEAST_VARIANCE_CELLS2)
    matrix = build_matrix(ellipses, method.cut_db)
    overpass = np.zeros(len(swath), "i4") if method.solves_passes_alone else overpasses(swath)
    watch.lap("matrix")

    needs_water = uses_coast or LAND_SEEN in settings.ancillary
    water = water_on_lattice(tile.face, matrix) if needs_water else None
    channels = [
        finer_channels(tile.face, matrix, tiles, wanted)
        for tiles, wanted in zip(finer, settings.guides, strict=True)
    ]
    own_images = [raster_on_lattice(tile.face, matrix, each) for each in rasters]
    guides = make_guides(matrix, water if uses_coast else None, channels, own_images)
    watch.lap("guides")

    solutions = []
    jitter_cells = correction.jitter_km / tile.face.cell_km(ellipses.row, ellipses.col)
    for number, name in enumerate(settings.channels):
        tb_k, noise_k = placed.tb_k[number].astype("f4"), placed.noise_k[number].astype("f4")
        if correction.jitter_km:
            noise_k = noise_with_jitter_k(matrix, tb_k, noise_k, jitter_cells)
        measurements = Measurements(
            tb_k,
            noise_k,
            overpass,
            statistics[number] if statistics else None,
            guides,
            settings.approach.iterations_for(name),
            correction.jitter_km / spacing.footprint_km,
            spacing.coarsening,
            spacing.is_brief,
            spacing.is_narrow,
        )
        # A method sees only arrays, and cannot name the file.
        with faults_named(f"{swath.source}: the {method.name} method cannot solve channel {name}"):
            solution = method.solve(matrix, measurements)
        solutions.append(with_flagged(matrix, solution, placed.is_faulty[number]))
    images = (
        core_images(tile, matrix, [each.tb_k for each in solutions]) if settings.is_guide else None
    )
    watch.lap("solve")

    layers = tile_layers(settings, tile, matrix, swath, solutions, guides, water)
    own = tile.holds(ellipses.row, ellipses.col) & tile.face.near(placed.vectors, 0)
    own &= True if swath.in_margin is None else ~swath.in_margin
    asked = {settings.channels[number]: solutions[number] for number in settings.asked}
    spikes = {name: int(e.spikes[own].sum()) for name, e in asked.items() if e.spikes is not None}
    attrs = {name: _describe_inversion(each.inversion, tile) for name, each in asked.items()}
    origin, reached = matrix.origin, matrix.reached
    del matrix, guides, solutions, asked  # over half of a tile's memory, which peaks next
    patch = regrid(settings.region, tile, origin, layers, reached)
    watch.lap("regrid")
    return TileResult(patch, images, TileReport(spikes, attrs, watch.seconds))


def _members(
    settings: TileSettings, tile: Tile, passes: Sequence[Placed]
) -> tuple[Tile, Placed] | None:
    halos = settings.halos
    parts = [
        each.select(tile.members(each.vectors, halos.tile_km, halos.face_km)) for each in passes
    ]
    filled = [each for each in parts if len(each.swath)]
    return (tile, join_placed(filled)) if filled else None


def _untiled(settings: TileSettings, passes: Sequence[Placed]) -> tuple[Tile, Placed] | None:
    if not (filled := [each for each in passes if len(each.swath)]):
        return None
    whole, spacing = join_placed(filled), settings.spacing
    halo_km = settings.halos.tile_km - settings.halos.reach_km
    found = single_tile(
        whole.swath, settings.region, spacing.cell_km, spacing.footprint_km, halo_km
    )
    return found and (found[0], whole.select(found[1]))


def _describe_inversion(inversion: Inversion | None, tile: Tile) -> dict[str, float]:
    if inversion is None:
        return {}
    return {
        "band_limit_km": inversion.node_cells * cell_km(tile.face),
        "condition_number": inversion.condition_number,
        "noise_gain": inversion.noise_gain,
    }
