"""A finished product in memory. Only chunks that hold a value take up room."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from unswath.geometry.grids import Grid
from unswath.geometry.region import Window
from unswath.product.variables import Variable, describe_axes, describe_crs

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Product:
    """Images over ``window`` of a grid; ``chunks`` holds their values by place and name."""

    grid: Grid
    window: Window
    images: dict[str, Variable]
    chunks: dict[Window, dict[str, np.ndarray]]
    attrs: dict[str, Any]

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

        variables = {
            name: xr.Variable(("y", "x"), self.image(name), variable.attrs)
            for name, variable in self.images.items()
        }
        variables["crs"] = xr.Variable((), np.int32(0), describe_crs(self.grid, self.window))
        axes = describe_axes(self.grid, self.window)
        coords = {axis: xr.Variable(axis, *described) for axis, described in axes.items()}
        dataset = xr.decode_cf(xr.Dataset(variables, coords, self.attrs)).load()
        for name in self.images:
            dataset[name].encoding.update(zlib=True, complevel=1, shuffle=True)
        for axis in axes:
            dataset[axis].encoding["_FillValue"] = None
        return dataset
