"""One pass on one block of the grid, with the detail that its guides show there."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from unswath.engine.tiles.layers import TileSettings
from unswath.geometry.blocks import BLOCK_CELLS, on_cells
from unswath.geometry.grids import Grid
from unswath.geometry.region import Window
from unswath.geometry.regrid import SHARE, Patch
from unswath.ingest.rasters.raster import GuideRaster
from unswath.product.building.land import water_in_cells
from unswath.product.building.pass_image import GAINS, GUIDES, TB, PassImage, join_patches
from unswath.product.metadata.ancillary import FROM_GUIDES
from unswath.solve.parts.grid_detail import grid_detail_k

_WHOLE_SHARE = 0.999
_SHORE_SHARE = 0.002  # a cell with less water, or less land, has no shore worth drawing


def on_block(
    settings: TileSettings,
    block: Window,
    patches: Sequence[Patch | None],
    finer: Sequence[PassImage | None],
    rasters: Sequence[GuideRaster] = (),
) -> PassImage | None:
    """``finer`` holds each guiding group on the same block."""
    image = join_patches(block, patches)
    if image is None or not settings.adds_guide_detail:
        return image
    layers, has_coast = image.layers, settings.approach.uses_coast
    gains, held = layers.pop(GAINS), layers.pop(GUIDES)
    on_grid, is_whole = np.full_like(held, np.nan), layers[SHARE][0] > _WHOLE_SHARE
    if has_coast:
        is_used = is_whole & gains.reshape(-1, *held.shape)[:, :2].any(axis=0)
        _draw_shores(settings.region.grid, image.window, held[:2], is_used, on_grid[:2])
    channels = [
        (each, n) for each, places in zip(finer, settings.guides, strict=True) for n in places
    ]
    first_raster = len(held) - len(rasters)
    of_channels = on_grid[2 * has_coast : first_raster]
    for (guide, number), values_k in zip(channels, of_channels, strict=True):
        if guide is not None and (part := image.window.overlap(guide.window)).cells:
            here, there = part.within(image.window), part.within(guide.window)
            is_known = is_whole[here] & (guide.layers[SHARE][0, *there] > _WHOLE_SHARE)
            np.copyto(values_k[here], guide.layers[TB][number, *there], where=is_known)
    for number, raster in enumerate(rasters, first_raster):
        if gains[number :: len(held)].any():
            means, covered = on_cells(settings.region.grid, image.window, partial(_means, raster))
            np.copyto(on_grid[number], means, where=is_whole & (covered > _WHOLE_SHARE))
    added_k = grid_detail_k(gains, held, on_grid)
    for name in layers.keys() & {TB, FROM_GUIDES}:
        layers[name] += added_k
    return image


def _means(raster: GuideRaster, corners: np.ndarray) -> np.ndarray:
    return np.array(raster.cell_means(corners, np.ones((BLOCK_CELLS, BLOCK_CELLS), bool)))


def _draw_shores(
    grid: Grid, window: Window, held: np.ndarray, is_used: np.ndarray, water: np.ndarray
) -> None:
    is_shore = np.abs(held - np.rint(held)) > _SHORE_SHARE
    row, col = np.nonzero((is_shore & is_used).any(axis=0))
    if row.size:
        water[:, row, col] = water_in_cells(grid, row + window.top, col + window.left)
