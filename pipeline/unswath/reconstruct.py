"""The stages in order: swath -> footprints -> tiles -> matrix -> solution -> product."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import dask
import numpy as np

from unswath import limits
from unswath.channels import merge, sharing_geometry
from unswath.errors import UnswathError
from unswath.execute import Progress, available_cores, compute
from unswath.geometry.grids import Bbox, find_grid
from unswath.geometry.region import Region, Window, describe_bbox, enclosing, find_region
from unswath.geometry.sphere import to_vectors
from unswath.geometry.tiles import split_into_tiles
from unswath.ingest import drop_repeats
from unswath.layout import Layout, grid_bytes, lay_out, tile_bytes
from unswath.product.attributes import describe_measurements, describe_product
from unswath.product.buckets import fill_buckets
from unswath.product.model import Product
from unswath.product.mosaic import Mosaic
from unswath.product.variables import describe_images, variable_name
from unswath.solve import BUCKET, DEFAULT_METHOD, DEFAULT_TILE_SIZE, Method, find_method
from unswath.solve.survey import survey
from unswath.stopwatch import Stopwatch
from unswath.swath import Swath
from unswath.tile_task import Readings, TileResult, seconds_since, solve_tile

if TYPE_CHECKING:
    import xarray as xr

_DATASET_BYTES_A_CELL = 45
_SMALLER = "choose a coarser grid, a smaller --bbox or fewer channels"


class NoOverlapError(UnswathError):
    """The measurements are sound, but none falls on the grid or in the box."""


def reconstruct(
    swath: Swath | Sequence[Swath],
    grid: str,
    *,
    method: str = DEFAULT_METHOD,
    bbox: Sequence[float] | None = None,
    tile_size: int = DEFAULT_TILE_SIZE,
    workers: int | None = None,
    scheduler: str | None = None,
) -> "xr.Dataset":
    """Solve for the scene on a map grid, and return what `unswath reconstruct` would write.

    Args:
        swath: One swath or several. Those of one channel go into one image.
        grid: A name such as ``EASE2_N6.25km``, or a CRS and a spacing: ``EPSG:3413@10km``.
        method: See docs/methods.md.
        bbox: West, south, east and north, in degrees. West > east crosses the antimeridian.
        tile_size: Cells of the solver's lattice along a tile's side. It affects only the cost.
        workers: Local threads; by default, one for each core.
        scheduler: The address of a Dask scheduler to solve the tiles on.

    Raises:
        UnswathError: The request or the input is at fault. The message says how.

    >>> from unswath.simulate import conical_orbit, make_scene, observe
    >>> swath = observe(make_scene("coast"), conical_orbit(scans=20, start_deg=60))
    >>> reconstruct(swath, grid="EASE2_N12.5km").tb.dims
    ('y', 'x')
    """
    swaths = [swath] if isinstance(swath, Swath) else list(swath)
    product = make_product(
        swaths,
        grid,
        method=method,
        bbox=bbox,
        tile_size=tile_size,
        workers=workers,
        scheduler=scheduler,
        in_memory=True,
    )
    return product.to_dataset()


@dataclass(frozen=True, eq=False)
class _Group:
    """Channels that share their footprints, and the tasks that solve them."""

    channels: list[Swath]
    layout: Layout
    tasks: list[Any]


def make_product(
    swaths: Sequence[Swath],
    grid: str,
    *,
    method: str = DEFAULT_METHOD,
    bbox: Sequence[float] | None = None,
    tile_size: int = DEFAULT_TILE_SIZE,
    workers: int | None = None,
    scheduler: str | None = None,
    crop: bool = True,
    in_memory: bool = False,
    progress: Progress | None = None,
    watch: Stopwatch | None = None,
) -> Product:
    """`reconstruct`, short of the dataset.

    Args:
        crop: Without a box, trim the product to the data rather than cover the whole grid.
        in_memory: The caller will expand the product, empty cells and all.
    """
    watch = watch or Stopwatch()
    chosen, box = find_method(method), _as_bbox(bbox)
    region = find_region(find_grid(grid), box)
    workers = available_cores() if workers is None else workers
    _check_request(swaths, tile_size, workers)

    names = dict.fromkeys(swath.channel for swath in swaths)
    inputs = {name: drop_repeats([s for s in swaths if s.channel == name]) for name in names}
    channels = [merge(parts) for parts in inputs.values()]
    epoch = _first_day(channels)
    groups = [
        _plan(group, region, chosen, tile_size, workers, epoch)
        for group in sharing_geometry(channels)
    ]
    crop = crop and box is None
    _check_size(groups, region, crop, in_memory)
    watch.lap("plan")

    results = iter(
        compute([t for group in groups for t in group.tasks], workers, scheduler, progress)
    )
    watch.lap("tiles")

    mosaics, images = {}, {}
    for group in groups:
        tiles: list[TileResult] = [next(results) for _ in group.tasks]
        for number, mosaic in enumerate(_mosaics(group, tiles, region, chosen, epoch)):
            channel = group.channels[number]
            label = channel.channel if len(channels) > 1 else None
            mosaics[label] = mosaic
            images |= describe_images(channel.channel, label, chosen.has_error, epoch)
            spikes = sum(tile.spikes[number] for tile in tiles)
            facts = describe_measurements(inputs[channel.channel], channel, spikes)
            images[variable_name("tb", label)].attrs.update(facts)
        for tile in tiles:
            watch.add_parts("tiles", tile.seconds)
    window = _enclosing([m.extent for m in mosaics.values()]) if crop else region.window
    chunks = _render(mosaics, window, workers)
    if not chunks:
        raise _no_overlap(swaths, region, box)
    settings = {
        "grid": region.grid.name,
        "method": chosen.name,
        "bbox": "none" if box is None else describe_bbox(box),
        "tile_size": np.int32(tile_size),
    }
    watch.lap("assemble")
    attrs = describe_product([s for parts in inputs.values() for s in parts], settings)
    return Product(region.grid, window, images, chunks, attrs)


def _plan(
    channels: list[Swath],
    region: Region,
    method: Method,
    tile_size: int,
    workers: int,
    epoch: np.datetime64 | None,
) -> _Group:
    """One task for each tile with something in it. A task carries only its own measurements."""
    first = channels[0]
    vectors = to_vectors(first.lon_deg, first.lat_deg)
    layout = lay_out(first, vectors, region, method)
    if method.name == BUCKET:
        return _Group(channels, layout, [])
    tiles = layout.area_km2 / (tile_size * layout.spacing_km) ** 2
    advice = f"check the footprint ({layout.footprint_km:.2g} km), or raise --tile-size"
    limits.check_count(tiles, limits.MAX_TILES, "tiles", advice)
    limits.check_memory(len(channels) * grid_bytes(layout, region), _SMALLER)
    surveys = [
        survey(vectors, first.scan, c.tb_k, c.nedt_k, layout.footprint_km, layout.spacing_km)
        if method.needs_survey
        else None
        for c in channels
    ]
    wanted = np.flatnonzero(layout.wanted)
    task, tasks, fullest = dask.delayed(solve_tile, pure=False), [], 0
    scales = layout.spacing_km, tile_size, layout.reach_km, layout.halo_km
    for tile, members in split_into_tiles(vectors[:, wanted], *scales):
        own = wanted[members]
        readings = [
            Readings(c.tb_k[own], c.nedt_k[own], s) for c, s in zip(channels, surveys, strict=True)
        ]
        job = method, region, tile, layout.footprint_km, epoch, first.select(own), readings
        tasks.append(task(*job))
        fullest = max(fullest, own.size)
    at_once = min(workers, len(tasks)) * tile_bytes(layout, first, tile_size, fullest)
    limits.check_memory(at_once, "lower --tile-size or --workers")
    return _Group(channels, layout, tasks)


def _mosaics(
    group: _Group,
    tiles: Sequence[TileResult],
    region: Region,
    method: Method,
    epoch: np.datetime64 | None,
) -> list[Mosaic]:
    first, wanted = group.channels[0], group.layout.wanted
    row, col = region.grid.to_cells(first.lon_deg[wanted], first.lat_deg[wanted])
    seconds = None if epoch is None else seconds_since(epoch, first)[wanted]
    return [
        Mosaic(
            region,
            fill_buckets(region, row, col, channel.tb_k[wanted], seconds),
            None if method.name == BUCKET else [tile.patches[number] for tile in tiles],
            method.has_error,
        )
        for number, channel in enumerate(group.channels)
    ]


def _render(
    mosaics: dict[str | None, Mosaic], window: Window, workers: int
) -> dict[Window, dict[str, np.ndarray]]:
    if window.cells == 0:
        return {}
    places = [(label, chunk) for label, each in mosaics.items() for chunk in each.chunks(window)]
    with ThreadPoolExecutor(workers) as pool:
        rendered = pool.map(lambda place: mosaics[place[0]].render(place[1]), places)
    chunks: dict[Window, dict[str, np.ndarray]] = {}
    for (label, chunk), variables in zip(places, rendered, strict=True):
        for name, values in variables.items():
            chunks.setdefault(chunk, {})[variable_name(name, label)] = values
    return chunks


def _as_bbox(bbox: Sequence[float] | None) -> Bbox | None:
    if bbox is None:
        return None
    try:
        west, south, east, north = map(float, bbox)
    except (TypeError, ValueError):
        raise UnswathError(f"bbox must be west, south, east and north, not {bbox!r}") from None
    return west, south, east, north


def _check_request(swaths: Sequence[Swath], tile_size: int, workers: int) -> None:
    if not all(isinstance(swath, Swath) for swath in swaths):
        raise UnswathError("reconstruct takes swaths: open each input with unswath.open_swath")
    if empty := {s.channel for s in swaths} - {s.channel for s in swaths if len(s)}:
        raise UnswathError(f"there are no measurements of channel {min(empty)}")
    if not swaths:
        raise UnswathError("there is no swath to reconstruct")
    smallest, largest = limits.TILE_SIZE_RANGE
    if not smallest <= tile_size <= largest:
        raise UnswathError(f"the tile size must be {smallest} to {largest} cells, not {tile_size}")
    if workers < 1:
        raise UnswathError(f"there must be at least 1 worker, not {workers}")


def _check_size(groups: Sequence[_Group], region: Region, crop: bool, in_memory: bool) -> None:
    window = _enclosing([group.layout.spanned for group in groups]) if crop else region.window
    limits.check_count(window.cells, limits.MAX_IMAGE_CELLS, "cells", _SMALLER)
    dense = in_memory * _DATASET_BYTES_A_CELL * window.cells
    needed = sum(len(g.channels) * (grid_bytes(g.layout, region) + dense) for g in groups)
    limits.check_memory(needed, _SMALLER)


def _enclosing(windows: Sequence[Window]) -> Window:
    corners = [(w.top, w.left, w.bottom - 1, w.right - 1) for w in windows if w.cells]
    return enclosing(*np.array(corners).reshape(-1, 2).T)


def _first_day(channels: Sequence[Swath]) -> np.datetime64 | None:
    known = [c.time[~np.isnat(c.time)] for c in channels if c.time is not None]
    return min((times.min().astype("M8[D]") for times in known if times.size), default=None)


def _no_overlap(swaths: Sequence[Swath], region: Region, bbox: Bbox | None) -> NoOverlapError:
    sources = list(dict.fromkeys(swath.source for swath in swaths))
    names = ", ".join(sources[:3]) + (f" and {len(sources) - 3} more" if len(sources) > 3 else "")
    lat_deg = np.concatenate([swath.lat_deg for swath in swaths])
    where = "" if bbox is None else f"the box {describe_bbox(bbox)} of "
    return NoOverlapError(
        f"{names}: the swath misses {where}the grid {region.grid.name}; "
        f"it lies between latitudes {lat_deg.min():.1f} and {lat_deg.max():.1f}"
    )
