"""A product as Dask arrays: the tasks of every pass in one graph, which its user computes."""

import uuid
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from unswath.engine.loop import PassReading
from unswath.engine.planning.overview import Overview
from unswath.engine.running.graph import Graph
from unswath.engine.tasks import Tasks
from unswath.product.model import Product

if TYPE_CHECKING:
    import xarray as xr


def lazy_dataset(overview: Overview, tasks: Tasks, product: Product) -> "xr.Dataset":
    import dask.array

    passes, graph = PassReading(overview, tasks), Graph()
    for which in passes.order:
        tasks.add_pass(graph, which, passes.take(graph, which))
    sources = {(n, each.block): each.key for each in tasks.add_outputs(graph) for n in each.names}
    arrays = _dask_arrays(graph, sources, product)
    # To decode times, xarray looks at two corners, which would solve their tiles. So it gets the
    # epoch alone, and the seconds are added afterwards.
    times = [name for name, image in product.images.items() if "calendar" in image.attrs]
    dataset = product.header.to_dataset(
        arrays | {name: dask.array.zeros_like(arrays[name]) for name in times}
    )
    for name in times:
        dataset[name].variable.data += arrays[name].astype("m8[s]")
    return dataset


def _dask_arrays(graph: Graph, sources: dict[Any, Any], product: Product) -> dict[str, Any]:
    """Each variable as it is stored, with a chunk for each block."""
    import dask.array
    from dask.highlevelgraph import HighLevelGraph

    window, side, token = product.window, product.block_cells, uuid.uuid4().hex
    chunks = dask.array.empty(window.shape, chunks=side).chunks
    tasks: dict[Any, Any] = graph.tasks
    shared, arrays = f"reconstruct-{token}", {}
    for name, image in product.images.items():
        own = f"{name}-{token}"
        layer: dict[Any, Any] = {}
        for row, col in np.ndindex(*map(len, chunks)):
            block = window.block(row, col, side)
            layer[own, row, col] = (
                partial(_pick, name, block.shape, image.empty),
                sources.get((name, block)),
            )
        layers = HighLevelGraph({shared: tasks, own: layer}, {shared: set(), own: {shared}})
        arrays[name] = dask.array.Array(
            layers, own, chunks, meta=np.empty((0, 0), image.empty.dtype)
        )
    return arrays


def _pick(
    name: str, shape: Sequence[int], empty: np.generic, variables: dict[str, np.ndarray] | None
) -> np.ndarray:
    if variables and name in variables:
        return variables[name].astype(empty.dtype, copy=False)
    return np.full(shape, empty)
