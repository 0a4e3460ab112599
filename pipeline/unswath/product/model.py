"""A finished product in memory. Only chunks that hold a value take up room."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from unswath.geometry.grids import Grid
from unswath.geometry.region import Window
from unswath.product.attributes import describe_extent
from unswath.product.variables import Period, Variable, describe_coordinates

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Product:
    """Images over ``window`` of a grid; ``chunks`` holds their values by place and name.

    With a ``period``, the images gain a leading time axis of length 1.
    """

    grid: Grid
    window: Window
    images: dict[str, Variable]
    chunks: dict[Window, dict[str, np.ndarray]]
    attrs: dict[str, Any]
    period: Period | None = None

    @property
    def dims(self) -> tuple[str, ...]:
        return ("y", "x") if self.period is None else ("time", "y", "x")

    @property
    def shape(self) -> tuple[int, ...]:
        return self.window.shape if self.period is None else (1, *self.window.shape)

    @property
    def global_attrs(self) -> dict[str, Any]:
        return self.attrs | describe_extent(self.grid, self.window)

    def image(self, name: str) -> np.ndarray:
        """One variable over the whole window, as it is stored."""
        values = np.full(self.window.shape, self.images[name].empty)
        for chunk, variables in self.chunks.items():
            if name in variables:
                values[chunk.within(self.window)] = variables[name]
        return values

    def to_dataset(self) -> "xr.Dataset":
        """What xarray gives for the file that `write_product` writes."""
        import xarray as xr

        arrays = describe_coordinates(self.grid, self.window, self.period)
        variables = {
            name: xr.Variable(self.dims, self.image(name).reshape(self.shape), variable.attrs)
            for name, variable in self.images.items()
        }
        variables |= {name: xr.Variable(*array) for name, array in arrays.items()}
        dataset = xr.decode_cf(xr.Dataset(variables, attrs=self.global_attrs)).load()
        for name in self.images:
            dataset[name].encoding.update(zlib=True, complevel=1, shuffle=True)
        for name in arrays:
            dataset[name].encoding["_FillValue"] = None
        return dataset
