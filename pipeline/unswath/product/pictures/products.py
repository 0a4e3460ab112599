"""`unswath.plot`: a page of one product, a page of several, or an animation."""

import io
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.grids import Bbox
from unswath.geometry.region import Window, as_bbox, describe_bbox, find_region
from unswath.product.pictures.frame import Frame
from unswath.product.pictures.panels import MAX_PIXELS_A_SIDE, Panel, in_rows, lay_out, range_k
from unswath.product.pictures.saving import picture_format, save_figure
from unswath.product.stored.catalogue import (
    Catalogue,
    Entry,
    NoSeriesError,
    Products,
    choose_channels,
    make_catalogue,
    open_each,
)
from unswath.product.stored.layers import StoredLayers
from unswath.support.atomic import check_destination, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PANELS = 48
MAX_FRAMES = 2000
_FRAME_MS = 400
_SAMPLED_STEPS = 16  # for a colour scale that suits the whole series
_CHANNELS_WITH_ERRORS = 2
_TRAITS = "method", "grid", "platform"  # attributes that tell one panel from another


class View:
    """The catalogue's images over the box, thinned to what a picture can show."""

    def __init__(self, catalogue: Catalogue, bbox: Bbox | None = None) -> None:
        self.catalogue, whole = catalogue, catalogue.window
        window = whole if bbox is None else _window_of(catalogue, bbox)
        self.frame = Frame(catalogue.grid, window)
        stride = math.ceil(max(window.shape) / MAX_PIXELS_A_SIDE)
        self._cells = [slice(each.start, each.stop, stride) for each in window.within(whole)]
        self._layers: dict[tuple[str, str], StoredLayers] = {}

    def read(self, step: int, channel: str, base: str = "tb") -> np.ndarray:
        if (channel, base) not in self._layers:
            self._layers[channel, base] = StoredLayers(self.catalogue, channel, base)
        return self._layers[channel, base][step, *self._cells]

    def range_k(self, channel: str) -> tuple[float, float]:
        held = [
            n
            for n, step in enumerate(self.catalogue.steps)
            if any(channel in e.images for e in step)
        ]
        sample = held[:: math.ceil(len(held) / _SAMPLED_STEPS)]
        return _shared_range_k([self.read(step, channel) for step in sample])


def plot(
    products: Products,
    output: str | os.PathLike | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    channel: str | None = None,
    bbox: Sequence[float] | None = None,
) -> "Figure":
    """Draw one product beside its baseline, or several side by side, as `unswath plot` does.

    Several may differ in time, method or grid. Each channel has one colour scale for them all.

    Args:
        products: A path, a pattern, a Dataset from `reconstruct` or `open_products`, or a list.
        output: A file to write: ``.png``, ``.jpg``, ``.pdf``, ``.svg``, or ``.gif`` to animate.
        channels, channel: Such as ``37V``; by default, all.
        bbox: Show only this box: west, south, east and north, in degrees.

    Returns:
        A Matplotlib figure, which pyplot does not know of. For an animation, its last frame.

    Raises:
        UnswathError: A product cannot be read, or there are too many maps for one page.

    >>> import unswath
    >>> from unswath.simulate import conical_orbit, make_scene, observe
    >>> swath = observe(make_scene("coast"), conical_orbit(scans=4, start_deg=60))
    >>> both = [unswath.reconstruct(swath, "EASE2_N25km", method=m) for m in ("bucket", "ave")]
    >>> [axis.get_title() for axis in plot(both).axes]
    ['37V bucket', '37V ave']
    """
    path = None if output is None else Path(output).expanduser()
    is_animation = path is not None and picture_format(path, "gif") == "gif"
    box, opened = as_bbox(bbox), open_each(products)
    if path is not None:
        check_destination(path, [each.path for each in opened])
    names = choose_channels(opened, channels, channel)
    try:
        catalogues = [make_catalogue(opened)]
    except NoSeriesError:
        if is_animation:
            raise
        catalogues = [make_catalogue([e]) for e in opened if e.header.channels.keys() & names]
    times = sum(len(each.steps) for each in catalogues)
    if path is not None and is_animation:
        if times > MAX_FRAMES:
            raise UnswathError(f"there are {times:,} times, and an animation holds {MAX_FRAMES:,}")
        return _animate(View(catalogues[0], box), names, path)
    maps = sum(len(each.steps) for each in catalogues for name in names if name in each.channels)
    if times > 1 and maps > MAX_PANELS:
        raise UnswathError(
            f"{path or 'the page'} needs {maps:,} maps, over the limit of {MAX_PANELS}: "
            "end the name in .gif for an animation, or give fewer products or a --channel"
        )
    views = [View(each, box) for each in catalogues]
    if times == 1:
        groups = [_beside_baseline(views[0], name, len(names)) for name in names]
    else:
        groups = [[panel] for name in names for panel in _side_by_side(views, name)]
    figure = draw_page(groups, views)
    if path is not None:
        save_figure(figure, path)
    return figure


def draw_page(groups: Sequence[Sequence[Panel]], views: Sequence[View]) -> "Figure":
    """Under a title that says what the products share."""
    steps, frame = [step for view in views for step in view.catalogue.steps], views[0].frame
    whens = set(map(_when, steps))
    title = f"{_title(steps)}\n{whens.pop() if len(whens) == 1 else ''}".strip()
    return lay_out(in_rows(groups, frame), frame, title)[0]


def _side_by_side(views: Sequence[View], channel: str) -> list[Panel]:
    """Each is labelled by what differs, and by its file if nothing else does."""
    holders = [view for view in views if channel in view.catalogue.channels]
    shown = [(view, *each) for view in holders for each in enumerate(view.catalogue.steps)]
    steps = [step for _, _, step in shown]
    traits = [[_when(step) for step in steps]]
    traits += [[str(step[0].header.attrs.get(key, "")) for step in steps] for key in _TRAITS]
    traits = [each for each in traits if len(set(each)) > 1]
    if len(set(zip(*traits, strict=True))) < len(steps):
        names = [step[0].path.name for step in steps]
        traits.append(names if len(set(names)) == len(names) else [str(s[0].path) for s in steps])
    images = [view.read(number, channel) for view, number, _ in shown]
    limits_k = _shared_range_k(images)
    return [
        Panel(_label(channel, *words), image, False, channel, limits_k, view.frame)
        for (view, _, _), image, *words in zip(shown, images, *traits, strict=True)
    ]


def _label(channel: str, first: str, *others: str) -> str:
    return f"{channel} {first}\n{', '.join(others)}".strip().encode(errors="replace").decode()


def _shared_range_k(images: Sequence[np.ndarray]) -> tuple[float, float]:
    return range_k(np.concatenate([image[np.isfinite(image)] for image in images]))


def _window_of(catalogue: Catalogue, bbox: Bbox) -> Window:
    try:
        return find_region(catalogue.grid, bbox).window
    except UnswathError:
        where = catalogue.entries[0].path
        more = " and the other products" if len(catalogue.entries) > 1 else ""
        raise UnswathError(f"the box {describe_bbox(bbox)} lies outside {where}{more}") from None


def _beside_baseline(view: View, channel: str, count: int) -> list[Panel]:
    entry = next(entry for entry in view.catalogue.entries if channel in entry.images)
    titles = {"tb": entry.header.attrs.get("method", ""), "tb_bucket": "bucket baseline"}
    if count <= _CHANNELS_WITH_ERRORS:
        titles["tb_uncertainty"] = "uncertainty"
    return [
        Panel(f"{channel} {title}", view.read(0, channel, base), base == "tb_uncertainty", channel)
        for base, title in titles.items()
        if base in entry.images[channel]
    ]


def _animate(view: View, channels: Sequence[str], path: Path) -> "Figure":
    from PIL import Image

    groups = [[Panel(name, view.read(0, name), scale=name)] for name in channels]
    title = _title(view.catalogue.steps)
    figure, images = lay_out(in_rows(groups, view.frame), view.frame, f"{title}\n.")
    for name, image in zip(channels, images, strict=True):
        image.set_clim(view.range_k(name))
    canvas: Any = figure.canvas
    canvas.draw()
    figure.set_layout_engine("none")  # or the maps would shift from frame to frame

    def frames() -> Iterator[Any]:
        palette = None
        for number, step in enumerate(view.catalogue.steps):
            for name, image in zip(channels, images, strict=True):
                image.set_data(view.read(number, name))
            figure.suptitle(f"{title}\n{_when(step)}", parse_math=False)
            canvas.draw()
            frame = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
            palette = palette or frame.quantize(255, Image.Quantize.MAXCOVERAGE)
            yield frame.quantize(palette=palette, dither=Image.Dither.NONE)

    content, each = io.BytesIO(), frames()
    next(each).save(content, "GIF", save_all=True, append_images=each, duration=_FRAME_MS, loop=0)
    write_atomically(path, content.getbuffer())
    return figure


def _title(steps: list[list[Entry]]) -> str:
    titles, grids = (
        {str(entry.header.attrs.get(key, "")) for step in steps for entry in step}
        for key in ("title", "grid")
    )
    where = f" on {grids.pop()}" if len(grids) == 1 else ""
    return titles.pop() if len(titles) == 1 else f"Brightness temperature{where}"


def _when(step: list[Entry]) -> str:
    first = step[0]
    if np.isnat(first.time):
        return ""
    if not first.division:
        return f"{first.time.astype('M8[m]')} UTC".replace("T", " ", 1)
    # A morning may begin on the day before, so the days are counted from the middle.
    days = math.ceil((first.end - first.start) / np.timedelta64(1, "D") - 0.25)
    middle = first.start + (first.end - first.start) // 2
    span = [
        str((middle + np.timedelta64(12 * k * (days - 1), "h")).astype("M8[D]")) for k in (-1, 1)
    ]
    return f"{' to '.join(dict.fromkeys(span))} {first.division}".removesuffix(" day")
