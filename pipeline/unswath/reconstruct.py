"""The stages in order: swath -> footprints -> tiles -> matrix -> solution -> product."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from unswath import limits
from unswath.channels import merge, sharing_geometry
from unswath.errors import UnswathError
from unswath.execute import Progress, available_cores, compute
from unswath.geometry.grids import Bbox, find_grid
from unswath.geometry.region import Region, describe_bbox, enclosing_windows, find_region
from unswath.ingest import drop_repeats
from unswath.plan import Plan, check_size, plan_tiles
from unswath.product.attributes import describe_measurements, describe_product
from unswath.product.buckets import Buckets, fill_buckets
from unswath.product.model import Product
from unswath.product.mosaic import Mosaic, render_all
from unswath.product.variables import Variable, describe_images, variable_name
from unswath.solve import BUCKET, DEFAULT_METHOD, DEFAULT_TILE_SIZE, find_method
from unswath.stopwatch import Stopwatch
from unswath.swath import Swath
from unswath.tile_task import TileResult, seconds_since

if TYPE_CHECKING:
    import xarray as xr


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
    plans = [
        plan_tiles(group, region, chosen, tile_size, workers, epoch)
        for group in sharing_geometry(channels)
    ]
    crop = crop and box is None
    check_size(plans, region, crop, in_memory)
    watch.lap("plan")

    tasks = [task for plan in plans for task in plan.tasks]
    results = iter(compute(tasks, workers, scheduler, progress))
    watch.lap("tiles")

    mosaics: dict[str | None, Mosaic] = {}
    images: dict[str, Variable] = {}
    for plan in plans:
        tiles: list[TileResult] = [next(results) for _ in plan.tasks]
        for number, buckets in enumerate(_baselines(plan, region, epoch)):
            channel = plan.channels[number]
            label = channel.channel if len(channels) > 1 else None
            patches = None if chosen.name == BUCKET else [tile.patches[number] for tile in tiles]
            mosaics[label] = Mosaic(region, buckets, patches, chosen.has_error)
            images |= describe_images(channel.channel, label, chosen.has_error, epoch)
            spikes = sum(tile.spikes[number] for tile in tiles)
            facts = describe_measurements(inputs[channel.channel], channel, spikes)
            for tile in tiles:
                facts |= tile.attrs[number]
            images[variable_name("tb", label)].attrs.update(facts)
        for tile in tiles:
            watch.add_parts("tiles", tile.seconds)
    window = (
        enclosing_windows([each.extent for each in mosaics.values()]) if crop else region.window
    )
    chunks = render_all(mosaics, window, workers)
    if not chunks:
        raise _no_overlap(swaths, region, box)
    watch.lap("assemble")

    settings = {
        "grid": region.grid.name,
        "method": chosen.name,
        "bbox": "none" if box is None else describe_bbox(box),
        "tile_size": np.int32(tile_size),
    }
    attrs = describe_product([swath for parts in inputs.values() for swath in parts], settings)
    return Product(region.grid, window, images, chunks, attrs)


def _baselines(plan: Plan, region: Region, epoch: np.datetime64 | None) -> Iterator[Buckets]:
    first, wanted = plan.channels[0], plan.wanted
    row, col = region.grid.to_cells(first.lon_deg[wanted], first.lat_deg[wanted])
    seconds = None if epoch is None else seconds_since(epoch, first)[wanted]
    for channel in plan.channels:
        copies = np.ones(wanted.size) if channel.copies is None else channel.copies[wanted]
        yield fill_buckets(region, row, col, channel.tb_k[wanted], copies, seconds)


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
