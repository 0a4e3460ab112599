"""A product's description: all of it but the values of its images, which come in blocks."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from unswath.geometry.grids import Grid
from unswath.geometry.mesh import MESH_MARK
from unswath.geometry.region import Window
from unswath.geometry.template_files import place_role
from unswath.product.metadata.attributes import describe_extent
from unswath.product.metadata.variables import (
    PLACES,
    Array,
    ImageVariable,
    Period,
    describe_coordinates,
    fitting_mapping,
    plain_name,
    variable_name,
)
from unswath.solve.interface import Quality

if TYPE_CHECKING:
    import xarray as xr

CHUNK_CELLS = 256
PRODUCT_MARKS = {"format_version", "software_version", "grid"}  # global attributes


class Stored(NamedTuple):
    """A variable as a file lists it."""

    name: str
    dims: tuple[str, ...]
    dtype: np.dtype
    attrs: dict[str, Any]
    load: Callable[[], np.ndarray]


class Header(NamedTuple):
    """All of a product but its images' values, in the same form for every format."""

    attrs: dict[str, Any]
    arrays: dict[str, Array]
    images: dict[str, ImageVariable]
    is_transposed: bool = False  # images are stored with their columns first

    @classmethod
    def of_stored(cls, attrs: dict[str, Any], variables: Iterable[Stored]) -> "Header":
        """Loads the small variables, and only describes the images."""
        header = cls(attrs, {}, {})
        for name, dims, dtype, own, load in sorted(variables, key=lambda each: len(each.dims) > 1):
            is_place = header.is_on_mesh and "grid_mapping" not in own and place_role(name, own)
            if len(dims) < 2 or name == "time_bounds" or is_place:
                header.arrays[name] = Array(dims, load(), own)
            elif set(dims[-2:]) == set(header.plane):
                header.images[name] = ImageVariable(empty_value(name, dtype, own), own)
                if name.startswith("tb"):
                    header = header._replace(is_transposed=dims[-2:] != header.plane)
        return header

    @property
    def is_on_mesh(self) -> bool:
        return "crs" in self.arrays and MESH_MARK in self.arrays["crs"].attrs

    @property
    def plane(self) -> tuple[str, str]:
        """The dimension of the rows, and that of the columns."""
        axes = {str(each.attrs.get("axis")): name for name, each in self.arrays.items()}
        usual = ("y", "x") if "y" in self.arrays else ("lat", "lon")
        return axes.get("Y", usual[0]), axes.get("X", usual[1])

    @property
    def channels(self) -> dict[str, dict[str, str]]:
        """Each channel's images, by the names that they have in a product of one channel."""
        channels = {}
        for name, image in self.images.items():
            channel = image.attrs.get("channel")
            if channel and name == "tb":
                channels[channel] = {each: each for each in self.images if each not in PLACES}
            elif channel and name == variable_name("tb", channel):
                channels[channel] = {}
        # The longest name first, because the images of 89V-A look like some of 89V's.
        left = [name for name in self.images if "tb" not in self.images]
        for channel in sorted(channels, key=len, reverse=True):
            channels[channel] |= {base: n for n in left if (base := plain_name(n, channel))}
            left = [name for name in left if name not in channels[channel].values()]
        listed = str(self.attrs.get("channels", "")).split()  # a Zarr store keeps no order
        return {name: channels[name] for name in (*listed, *channels) if name in channels}

    def dims_of(self, name: str) -> tuple[str, ...]:
        timed = "time" in self.arrays and self.arrays["time"].dims and name not in PLACES
        plane = self.plane[::-1] if self.is_transposed else self.plane
        return ("time", *plane) if timed else plane

    def to_dataset(self, values: Mapping[str, Any]) -> "xr.Dataset":
        """What xarray gives for a NetCDF file with these images. Dask arrays stay lazy."""
        import xarray as xr

        variables = {}
        for name, image in self.images.items():
            dims, stored = self.dims_of(name), values[name].astype(image.empty.dtype, copy=False)
            stored = stored.T if self.is_transposed else stored
            variables[name] = xr.Variable(dims, stored[(None,) * (len(dims) - 2)], image.attrs)
        variables |= {name: xr.Variable(*array) for name, array in self.arrays.items()}
        dataset = xr.decode_cf(xr.Dataset(variables, attrs=self.attrs))
        for variable in dataset.variables.values():
            if variable.chunks is None:  # xarray would decode it anew at each use
                variable.load()
        for name in self.images:
            encoding = dataset[name].encoding
            encoding.update(zlib=True, complevel=1, shuffle=True)
            if dataset[name].dtype.kind == "i":  # once padded or averaged, it is saved as floats
                encoding.pop("dtype", None)
        for name in self.arrays:
            dataset[name].encoding["_FillValue"] = None
        return dataset


def empty_value(name: str, dtype: np.dtype, attrs: Mapping[str, Any]) -> np.generic:
    """What a stored image holds where nothing was observed."""
    usual = Quality.NOT_OBSERVED if name.startswith("quality_flag") else 0
    return dtype.type(attrs.get("_FillValue", attrs.get("missing_value", usual)))


def read_part(stored: Any, rows: slice, cols: slice, is_transposed: bool) -> np.ndarray:
    """Of a stored image, with the rows first and no time axis."""
    times = (0,) * (stored.ndim - 2)
    return stored[*times, cols, rows].T if is_transposed else stored[*times, rows, cols]


# Takes a block of some images, as they are stored. Each image of each block comes at most once, in
# any order and from any thread. What never comes is empty.
Write = Callable[[Window, dict[str, np.ndarray]], None]


@dataclass(frozen=True, eq=False)
class Product:
    """Images over ``window`` of a grid.

    With a ``period``, the images gain a leading time axis of length 1. ``labels`` are scalars;
    see `describe_label`.

    Attributes:
        block_cells: A block's side. Blocks start at the window's top left, and its edges cut them.
    """

    grid: Grid
    window: Window
    images: dict[str, ImageVariable]
    attrs: dict[str, Any]
    period: Period | None = None
    labels: dict[str, Array] = field(default_factory=dict)
    block_cells: int = CHUNK_CELLS

    @property
    def header(self) -> Header:
        arrays = describe_coordinates(self.grid, self.window, self.period) | self.labels
        images = {
            name: image._replace(attrs=fitting_mapping(image.attrs, arrays["crs"]))
            for name, image in self.images.items()
        }
        own = [name for name, each in arrays.items() if each.dims == self.grid.dims]
        if places := own or [name for name in PLACES if name in images]:
            linked = {"coordinates": " ".join(["crs", *places])}
            images = {
                name: image if name in places else image._replace(attrs=image.attrs | linked)
                for name, image in images.items()
            }
        attrs = self.attrs | describe_extent(self.grid, self.window)
        is_transposed = bool(self.grid.labels and self.grid.labels.is_transposed)
        return Header(attrs, arrays, images, is_transposed)
