"""`unswath.reconstruct`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from unswath.engine.approach import GuideLike, find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.running.cluster import WORKER_WAIT_S, Scheduler
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_lazy_dataset, make_product
from unswath.geometry.own_grids import GridLike
from unswath.product.building.target import find_target
from unswath.solve import DEFAULT_METHOD, DEFAULT_TILE_SIZE
from unswath.swath import Swath

if TYPE_CHECKING:
    import xarray as xr


def reconstruct(
    swath: Swath | Sequence[Swath],
    grid: GridLike = None,
    *,
    like: GridLike = None,
    method: str = DEFAULT_METHOD,
    bbox: Sequence[float] | None = None,
    lonlat: bool = False,
    tile_size: int = DEFAULT_TILE_SIZE,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    calibrate: bool | None = None,
    guide: GuideLike = None,
    resolution_km: float | None = None,
    iterations: int | None = None,
    land_fraction: bool = False,
    variables: Sequence[str] | None = None,
    lazy: bool = False,
    worker_wait_s: float = WORKER_WAIT_S,
) -> "xr.Dataset":
    """Solve for the scene on a map grid, and return what `unswath reconstruct` would write.

    Args:
        swath: One swath or several. Those of one channel go into one image.
        grid: A name such as ``EASE2_N6.25km``, or a CRS and a spacing: ``EPSG:3413@10km``,
            ``EPSG:4326@0.25deg``. Or something to match cell for cell: a GeoTIFF, NetCDF or Zarr
            path, a pyresample `AreaDefinition`, an odc-geo `GeoBox`, or a georeferenced array.
        like: In place of ``grid``, a template whose dimensions and coordinates the product takes.
            Any of those, a grid with a longitude and a latitude for each cell, or a swath; see
            docs/grids.md.
        method: See docs/methods.md.
        bbox: West, south, east and north, in degrees. West > east crosses the antimeridian.
        lonlat: Add each cell's longitude and latitude, as the coordinates ``lon`` and ``lat``.
        tile_size: Cells of the solver's lattice along a tile's side.
        workers: Local threads; by default, one for each core.
        scheduler: Where to solve the tiles: a Dask `Client`, a cluster, or its address.
        calibrate: Fit the pointing and the footprint at the coasts. By default, `guided` does.
        guide: For `guided`: ``auto`` (the default), ``none``, ``coast``, a channel, or a
            raster: a path, ``FILE:VARIABLE`` or a `DataArray`. Or a list of them.
        resolution_km: Give every channel this Gaussian resolution, as a half-power width.
        iterations: For `rsir`; by default, NSIDC's count for the channel.
        land_fraction: Add each cell's share of land, and the share that each channel sees.
        variables: The layers to keep beside ``tb``, such as ``tb_uncertainty``; by default, all.
        lazy: Calibrate and plan now, and return Dask arrays, which solve only the tiles that are
            asked for, on whichever scheduler computes them.
        worker_wait_s: How long a cluster may have no running worker.

    Returns:
        ``tb`` and ``tb_uncertainty`` in K on the grid's rows and columns, with the other variables
        of docs/reconstruct.md.

    Raises:
        UnswathError: The request or the input is at fault. The message says how.

    >>> from unswath.simulate import conical_orbit, make_scene, observe
    >>> swath = observe(make_scene("coast"), conical_orbit(scans=20, start_deg=60))
    >>> reconstruct(swath, grid="EASE2_N12.5km").tb.dims
    ('y', 'x')
    """
    inputs = swath_inputs([swath] if isinstance(swath, Swath) else list(swath))
    target = find_target(
        grid,
        bbox,
        like=like,
        in_memory=True,
        lonlat=lonlat,
        land_fraction=land_fraction,
        variables=variables,
    )
    approach = find_approach(method, tile_size, calibrate, guide, resolution_km, iterations)
    resources = Resources(workers, scheduler, worker_wait_s=worker_wait_s)
    with resources.connected():
        if lazy:
            return make_lazy_dataset(inputs, target, approach, resources)
        return make_product(inputs, target, approach, resources).to_dataset()
