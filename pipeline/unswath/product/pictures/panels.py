"""Maps side by side, on shared colour scales."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from unswath.geometry.matching import match_template
from unswath.geometry.region import Window
from unswath.geometry.template_files import from_xarray
from unswath.product.pictures.frame import Frame
from unswath.product.pictures.saving import new_figure, picture_format, save_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MAX_PIXELS_A_SIDE = 1500  # more could not be told apart, and would only cost memory
_PANEL_INCHES = 4.6
_PAGE_INCHES = 17.0
_PAGE_SHAPE = 0.75  # height over width


class Panel(NamedTuple):
    """Neighbours with the same ``scale`` share the first one's colours and one colour bar.

    ``limits_k`` are the ends of that scale, and ``frame`` takes the place of the page's.
    """

    title: str
    image_k: Any
    is_error: bool = False
    scale: str = ""
    limits_k: tuple[float, float] | None = None
    frame: Frame | None = None


def draw_panels(
    rows: Sequence[Sequence[Panel]], title: str, path: Path, *, shores: bool = True
) -> None:
    """Each panel's image is a `DataArray` from a product, and all cover the same cells."""
    picture_format(path)
    first: xr.DataArray = rows[0][0].image_k
    grid = match_template("", from_xarray(first), irregular=True)
    assert grid.part is not None
    frame = Frame(grid, Window(*grid.part), shores)
    stride = math.ceil(max(first.shape) / MAX_PIXELS_A_SIDE)
    thinned = [
        [
            each._replace(image_k=each.image_k.transpose(*grid.dims).values[::stride, ::stride])
            for each in row
        ]
        for row in rows
    ]
    save_figure(lay_out(thinned, frame, title)[0], path)


def in_rows(groups: Sequence[Sequence[Panel]], frame: Frame) -> list[list[Panel]]:
    """As many groups to a row as make the page most like a sheet of paper."""
    size = max(map(len, groups))

    def misfit(count: int) -> float:
        rows = math.ceil(len(groups) / count)
        blank = rows * count / len(groups) - 1
        return abs(math.log(rows * _panel_shape(frame) / (count * size) / _PAGE_SHAPE)) + blank

    count = min(range(1, len(groups) + 1), key=misfit)
    return [
        [panel for group in groups[start : start + count] for panel in group]
        for start in range(0, len(groups), count)
    ]


def lay_out(
    rows: Sequence[Sequence[Panel]], frame: Frame, title: str
) -> tuple["Figure", list[Any]]:
    """The figure, and each panel's image in it. The panels hold plain arrays."""
    cols, shape = max(map(len, rows)), _panel_shape(frame)
    width_in = min(
        _PANEL_INCHES / max(shape, 1), _PAGE_INCHES / cols, _PAGE_INCHES / len(rows) / shape
    )
    if cols == 1:
        width_in *= 1.5
    figure = new_figure(
        (width_in + 0.55) * cols + 0.5, (width_in * shape + 0.4) * len(rows) + 0.6, title
    )
    grid = figure.subplots(len(rows), cols, squeeze=False)
    ranges_k: dict[tuple[str, bool], tuple[float, float]] = {}
    images, is_mixed = [], len({panel.frame for row in rows for panel in row}) > 1
    for number, (row, axes) in enumerate(zip(rows, grid, strict=True)):
        keys = [(panel.scale, panel.is_error) for panel in row]
        for col, (panel, axis) in enumerate(zip(row, axes, strict=False)):
            low_k, high_k = ranges_k.setdefault(keys[col], panel.limits_k or range_k(panel.image_k))
            colours = (
                {"cmap": "magma", "vmin": 0}
                if panel.is_error
                else {"cmap": "viridis", "vmin": low_k}
            )
            own = panel.frame or frame
            images.append(own.show(axis, panel.image_k, panel.is_error, vmax=high_k, **colours))
            axis.set_title(panel.title, fontsize=10, parse_math=False)
            is_lowest = number == len(rows) - 1 or col >= len(rows[number + 1])
            axis.tick_params(labelleft=col == 0 or is_mixed, labelbottom=is_lowest or is_mixed)
            if keys[col + 1 : col + 2] != [keys[col]]:
                figure.colorbar(
                    images[-1], cax=axis.inset_axes((1.03, 0, 0.16 / width_in, 1)), label="K"
                )
        for axis in axes[len(row) :]:
            axis.set_visible(False)
    return figure, images


def range_k(image_k: np.ndarray) -> tuple[float, float]:
    values = image_k[np.isfinite(image_k)]
    low_k, high_k = np.percentile(values, [0.2, 99.8]) if values.size else (0, 1)
    return low_k, max(high_k, low_k + 0.1)


def _panel_shape(frame: Frame) -> float:
    return float(np.clip(frame.shape, 0.2, 3))
