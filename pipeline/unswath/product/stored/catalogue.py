"""Which stored products belong together, and where each lies in space and time."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from unswath.errors import UnswathError, faults_named
from unswath.geometry.cells import Labels
from unswath.geometry.georeference import cf_raster
from unswath.geometry.grids import Grid
from unswath.geometry.matching import match_template
from unswath.geometry.region import Window, enclosing_windows
from unswath.geometry.template_files import Template
from unswath.geometry.templates import Raster, match_raster, same_projection, window_on
from unswath.ingest.choose import wants_all
from unswath.ingest.sources.patterns import matching_files
from unswath.product import formats
from unswath.product.metadata.attributes import OWN_AXES, UNKNOWN
from unswath.product.metadata.variables import ImageVariable, measured_period, variable_name
from unswath.product.model import Header
from unswath.product.stored.datasets import headers_of
from unswath.product.stored.reading import open_header
from unswath.sensors.bands import nearest, parse_band
from unswath.support.files import Stamp, stamp_of

if TYPE_CHECKING:
    import xarray as xr

Paths = str | os.PathLike | Iterable[str | os.PathLike]
Products: TypeAlias = "str | os.PathLike | xr.Dataset | Iterable[str | os.PathLike | xr.Dataset]"

MAX_PRODUCTS = 100_000
_SAME_PASS_SHARE = 0.5  # of the longer time span; channels of one pass start and end apart
_SLACK, _ORBIT = np.timedelta64(1, "m"), np.timedelta64(2, "h")
_NO_TIME = np.datetime64("NaT", "s")


class NoSeriesError(UnswathError):
    """Each product is sound, but they cannot be stacked along time."""


class Opened(NamedTuple):
    """A product's file, or one time of a Dataset, for which ``path`` is only a name."""

    path: Path
    stamp: Stamp
    header: Header
    held: "xr.Dataset | None" = None


class Image(NamedTuple):
    """One stored variable, and how to read it later, perhaps in another process."""

    path: Path
    stamp: Stamp
    name: str
    variable: ImageVariable
    window: Window
    held: Any  # a DataArray in place of the file, or None

    def read(self, part: Window) -> np.ndarray:
        return read_together([self], part)[0]


def read_together(images: Sequence[Image], part: Window) -> list[np.ndarray]:
    """The decoded values of images of one product, over a part of their window."""
    path, stamp, _, _, window, held = images[0]
    if held is not None:
        return [each.held[part.within(window)].values for each in images]
    with faults_named(path):
        if stamp_of(path) != stamp:
            raise UnswathError("it has changed since it was opened; open the products again")
        stored = formats.read_images(path, [each.name for each in images], *part.within(window))
    return [each.variable.decoded(values) for each, values in zip(images, stored, strict=True)]


class Entry(NamedTuple):
    """A product. ``images`` are by channel, and then by their names in a product of one."""

    path: Path
    header: Header
    window: Window
    images: dict[str, dict[str, Image]]
    time: np.datetime64
    start: np.datetime64
    end: np.datetime64

    @property
    def division(self) -> str:
        """The part of the day or the orbit, or "" for all of them."""
        division = self.header.attrs.get("temporal_division", "")
        return "" if division in ("pass", "file") else division

    @property
    def method_version(self) -> int:
        """A product that states none is from before any method had changed."""
        holders = [self.header.attrs, *(image.attrs for image in self.header.images.values())]
        return max(int(attrs.get("method_version", 1)) for attrs in holders)


@dataclass(frozen=True)
class Catalogue:
    """``steps`` are in the order of time. ``grid.part`` encloses every entry's window."""

    grid: Grid
    steps: list[list[Entry]]

    @property
    def window(self) -> Window:
        assert self.grid.part is not None
        return Window(*self.grid.part)

    @property
    def entries(self) -> list[Entry]:
        return [entry for step in self.steps for entry in step]

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(name for entry in self.entries for name in entry.images))

    def describe_mixed_versions(self) -> str | None:
        """A warning if a method's results changed within the record."""
        firsts: dict[str, dict[int, Path]] = {}
        for entry in self.entries:
            method = str(entry.header.attrs.get("method", UNKNOWN))
            firsts.setdefault(method, {}).setdefault(entry.method_version, entry.path)
        for method, paths in firsts.items():
            if len(paths) > 1:
                some = " and ".join(f"{number} (as in {path})" for number, path in paths.items())
                return (
                    f"These products mix versions {some} of the {method} method, which can make a "
                    "step in a record. `unswath run --upgrade` rebuilds a job's older products."
                )
        return None


def choose_channels(products: Sequence[Opened], *given: str | Sequence[str] | None) -> list[str]:
    """The channels that the user means; all of them by default."""
    typed = [str(text) for e in given if e for text in ([e] if isinstance(e, str) else e)]
    channels = list(dict.fromkeys(name for each in products for name in each.header.channels))
    if not typed or wants_all(typed):
        return channels
    bands, chosen = {name: parse_band(name) for name in channels}, []
    for text in typed:
        band, key = parse_band(text), text.strip().lower()
        found = [name for name in channels if key in (name.lower(), variable_name("tb", name))]
        found = found or (list(nearest(band, bands)) if band else [])
        if len(found) != 1:
            cause = "could be several channels" if found else "is no channel"
            where = products[0].path if len(products) == 1 else "these products"
            raise UnswathError(f"{text!r} {cause} of {where}. Choose from {', '.join(channels)}.")
        chosen += found
    return list(dict.fromkeys(chosen))


def open_each(products: Products) -> list[Opened]:
    """Reads only headers. Text that names no file is a pattern, and each file comes once."""
    is_one = isinstance(products, str | os.PathLike) or hasattr(products, "dims")
    listed: Any = [products] if is_one or not isinstance(products, Iterable) else products
    found: dict[str | int, Any] = {}
    for given in listed:
        if isinstance(given, str | os.PathLike):
            for name in matching_files(os.path.expanduser(given)):
                found.setdefault(os.path.realpath(name), Path(name))
        else:
            found[id(given)] = given
        if len(found) > MAX_PRODUCTS:
            raise UnswathError(f"there are over {MAX_PRODUCTS:,} products, which is the limit")
    opened: list[Opened] = []
    for number, each in enumerate(found.values(), 1):
        if isinstance(each, Path):
            opened.append(Opened(each, stamp_of(each), open_header(each)))
            _share_places(opened[-1].header, opened[0].header)
            continue
        with faults_named(label := Path(f"Dataset {number}")):
            for header, held in headers_of(each):
                opened.append(Opened(label, None, header, held))
                _share_places(header, opened[0].header)
    if not opened:
        raise UnswathError("there is no product to open")
    return opened


def make_catalogue(products: Sequence[Opened]) -> Catalogue:
    files, headers = [each.path for each in products], [each.header for each in products]
    if odd := [each.path for each in products if each.header.is_on_mesh != headers[0].is_on_mesh]:
        raise NoSeriesError(f"{odd[0]} and {files[0]} are not on the same cells of one template")
    grid, windows = (_one_mesh if headers[0].is_on_mesh else _one_grid)(files, headers)
    return Catalogue(grid, _steps([_entry(*each) for each in zip(products, windows, strict=True)]))


def _share_places(header: Header, first: Header) -> None:
    """A mesh's places are as large as an image, so only one copy is held."""
    for name, own in header.arrays.items():
        its = first.arrays.get(name)
        if (
            its
            and set(own.dims) & set(first.plane)
            and np.array_equal(own.values, its.values, own.values.dtype.kind == "f")
        ):
            header.arrays[name] = own._replace(values=its.values)


def _has_cells_of(header: Header, first: Header) -> bool:
    """After `_share_places`."""
    places = (name for name, each in first.arrays.items() if set(each.dims) & set(first.plane))
    return all(
        name in header.arrays and header.arrays[name].values is first.arrays[name].values
        for name in places
    )


def _one_mesh(files: list[Path], headers: list[Header]) -> tuple[Grid, list[Window | None]]:
    first = headers[0]
    for path, header in zip(files, headers, strict=True):
        if not _has_cells_of(header, first):
            raise NoSeriesError(f"{path} and {files[0]} are not on the same cells of one template")
    with faults_named(files[0]):
        template = Template(first.arrays, [], {"crs"})
        mesh = match_template(str(first.attrs["grid"]), template, irregular=True)
    return mesh, [Window(0, 0, mesh.rows, mesh.cols)] * len(files)


def _one_grid(files: list[Path], headers: list[Header]) -> tuple[Grid, list[Window | None]]:
    """The grid that encloses them all, and where each lies on it."""
    rasters = []
    for path, header in zip(files, headers, strict=True):
        with faults_named(path):
            rasters.append(cf_raster(header.arrays, {"crs"}))
    with faults_named(files[0]):
        first = match_raster(str(headers[0].attrs["grid"]), rasters[0])
    for path, header, raster in zip(files, headers, rasters, strict=True):
        if not (window_on(first, raster) and same_projection(first, raster)):
            names = header.attrs["grid"], first.name
            which = "" if names[0] == names[1] else " ({} and {})".format(*names)
            raise NoSeriesError(f"{path} and {files[0]} are not on one grid{which}")
    grid, head = _enclosing_grid(first, rasters), headers[0]
    has_own_axes = head.attrs["format_version"] == 2 or OWN_AXES in head.attrs
    if has_own_axes and all(_has_cells_of(each, head) for each in headers):
        axes = {dim: head.arrays[dim] for dim in head.plane}
        grid = replace(grid, labels=Labels(head.plane, axes))
    return grid, [window_on(grid, raster) for raster in rasters]


def _enclosing_grid(first: Grid, rasters: list[Raster]) -> Grid:
    windows = [window for raster in rasters if (window := window_on(first, raster))]
    whole = enclosing_windows(windows)
    y, x = replace(first, centres=None).axes(*whole)
    for window, raster in zip(windows, rasters, strict=True):  # to the last bit, where known
        rows, cols = window.within(whole)
        y[rows], x[cols] = raster.y, raster.x
    return match_raster(first.name, Raster(rasters[0].crs, x, y, first.step))


def _entry(product: Opened, window: Window | None) -> Entry:
    assert window is not None
    path, stamp, header, held = product

    def image(name: str) -> Image:
        array = None if held is None else held[name]
        return Image(path.absolute(), stamp, name, header.images[name], window, array)

    images = {
        channel: {base: image(name) for base, name in names.items()}
        for channel, names in header.channels.items()
    }
    with faults_named(path):
        return Entry(path, header, window, images, *_times(header))


def _times(header: Header) -> tuple[np.datetime64, np.datetime64, np.datetime64]:
    """A job's product has a time axis. Any other stands at the middle of its measurements."""
    if "time" in header.arrays:
        axis = header.arrays["time"]
        bounds = header.arrays.get("time_bounds", axis)
        time = ImageVariable(np.float64("nan"), axis.attrs).decoded(axis.values.ravel())
        ends = ImageVariable(np.float64("nan"), axis.attrs | bounds.attrs).decoded(
            bounds.values.ravel()
        )
        if time.dtype.kind != "M":
            raise UnswathError("its time has no units")
        return time.astype("M8[s]")[0], ends.astype("M8[s]")[0], ends.astype("M8[s]")[-1]
    try:
        period = measured_period(header.attrs)
    except (KeyError, ValueError, AttributeError):
        raise UnswathError("its time coverage cannot be read") from None
    return period[:3] if period else (_NO_TIME, _NO_TIME, _NO_TIME)


def _steps(entries: list[Entry]) -> list[list[Entry]]:
    """Products of one time, whether split by channel or into separate boxes, make one step."""
    untimed = [entry for entry in entries if np.isnat(entry.time)]
    if untimed and (len(untimed) < len(entries) or _clash(untimed)):
        raise NoSeriesError(
            f"{untimed[0].path} has no times, as its input had none, so it has no place in a series"
        )
    if untimed:
        return [untimed]
    steps: list[list[Entry]] = []
    for entry in sorted(entries, key=lambda entry: entry.time):
        last = steps[-1] if steps else []
        is_simultaneous = any(entry.time == other.time for other in last)
        if is_simultaneous and (pair := _clash([*last, entry])):
            channel = min(pair[0].images.keys() & pair[1].images.keys())
            raise NoSeriesError(
                f"{pair[0].path} and {pair[1].path} both hold {channel} at {entry.time}; "
                "leave one out"
            )
        if is_simultaneous or (last and _same_pass(last[0], entry) and not _clash([*last, entry])):
            last.append(entry)
        else:
            steps.append([entry])
    return steps


def _clash(entries: list[Entry]) -> tuple[Entry, Entry] | None:
    """Two that would fill the same cells of one channel."""
    for one, other in combinations(entries, 2):
        if one.images.keys() & other.images.keys() and one.window.overlap(other.window).cells:
            return one, other
    return None


def _same_pass(one: Entry, other: Entry) -> bool:
    if one.division or other.division:  # calendar periods are equal or not at all
        return False
    platforms = {each.header.attrs.get("platform", UNKNOWN) for each in (one, other)} - {UNKNOWN}
    shared = min(one.end, other.end) - max(one.start, other.start) + _SLACK
    longest = max(one.end - one.start, other.end - other.start) + _SLACK
    # Two boxes under one pass are seen one after the other.
    is_alike = one.header.attrs.get("input_files") == other.header.attrs.get("input_files")
    is_together = (is_alike and shared > -_ORBIT) or shared / longest > _SAME_PASS_SHARE
    return len(platforms) < 2 and bool(is_together)
