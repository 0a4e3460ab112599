"""A product that is described, and whose images are still to be solved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from unswath.geometry.region import Window
from unswath.product.formats import writing
from unswath.product.model import Product, Write

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """Each method solves anew.

    Attributes:
        solve: Computes the blocks, and hands them to its argument. The product's attributes are
            final only afterwards.
    """

    product: Product
    solve: Callable[[Write], None]

    def save(self, path: Path, workers: int = 1) -> None:
        with writing(self.product, path, workers) as write:
            self.solve(write)

    def to_dataset(self) -> "xr.Dataset":
        """What xarray gives for the NetCDF file that `save` writes."""
        images = self._compute(self.product.images)
        return self.product.header.to_dataset(images)

    def image(self, name: str) -> np.ndarray:
        """One variable over the whole window, as it is stored."""
        return self._compute([name])[name]

    def _compute(self, names: Iterable[str]) -> dict[str, np.ndarray]:
        window = self.product.window
        images = {name: np.full(window.shape, self.product.images[name].empty) for name in names}

        def place(block: Window, variables: dict[str, np.ndarray]) -> None:
            for name in variables.keys() & images.keys():
                images[name][block.within(window)] = variables[name]

        self.solve(place)
        return images
