"""Named arrays with attributes: the one view that the CF reader has of NetCDF, xarray and CSV."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.granule import check_size
from unswath.ingest.readers.ranges import RANGE_KEYS, has_lost_its_scale

Attributes = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is read only on demand.

    Attributes:
        name: Its name, without the group's.
        attrs: Its attributes, under lower-case keys.
        load: Given an index, the values as stored: still packed, and with their fills.
    """

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    attrs: Attributes
    load: Callable[[tuple], Any]
    group: str = ""

    def text(self, key: str) -> str:
        return as_text(self.attrs.get(key, ""))

    def read(self, at: Mapping[str, int] | None = None) -> np.ndarray:
        """The values at the given places on some dimensions. Numbers are unpacked, fills NaN."""
        at = at or {}
        sizes = zip(self.dims, self.shape, strict=True)
        check_size(self.name, tuple(size for dim, size in sizes if dim not in at))
        loaded = self.load(tuple(at.get(dim, slice(None)) for dim in self.dims))
        stored, masked = np.asarray(loaded), getattr(loaded, "mask", False)
        if stored.dtype.kind not in "iuf":
            blank = np.datetime64("NaT") if stored.dtype.kind == "M" else ""
            return np.where(masked, blank, stored) if np.any(masked) else stored
        try:
            return unpack(stored, self.attrs, masked)
        except (TypeError, ValueError):
            raise UnswathError(
                f"the packing, fill or range attributes of {self.name} are not numbers."
            ) from None


def as_text(value: Any) -> str:
    if isinstance(value, set | frozenset | list | tuple):
        return ", ".join(sorted(map(as_text, value)))
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip()


def from_netcdf(dataset: Any) -> tuple[list[Variable], Attributes]:
    """The variables of an open `netCDF4.Dataset` and of all its groups, and its attributes."""
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    return list(_walk(dataset)), lower_keys(dataset.__dict__)


def refuse_short_classic_file(dataset: Any, size_bytes: int) -> None:
    """The library reads the missing end of a NetCDF-3 file as zeros, and says nothing."""

    def padded(length: int) -> int:
        return -(-length // 4) * 4

    def attribute_bytes(node: Any) -> int:
        sizes = {
            name: len(value) if isinstance(value, str) else np.asarray(value).nbytes
            for name, value in node.__dict__.items()
        }
        return sum(12 + padded(len(name)) + padded(size) for name, size in sizes.items())

    # The least that the header and the data can take, by the classic format's grammar.
    least = 32 + attribute_bytes(dataset) + sum(8 + padded(len(d)) for d in dataset.dimensions)
    for name, variable in dataset.variables.items():
        least += 28 + padded(len(name)) + 4 * variable.ndim + attribute_bytes(variable)
        least += math.prod(variable.shape) * variable.dtype.itemsize
    if size_bytes < least:
        raise UnswathError(
            f"it is truncated: it has {size_bytes:,} bytes of at least {least:,}. "
            "Download or copy it again."
        )


def _walk(group: Any) -> Iterator[Variable]:
    for name, stored in group.variables.items():
        # Two groups may each have a dimension of the same name.
        dims = tuple(f"{dim.group().path}/{dim.name}".lstrip("/") for dim in stored.get_dims())
        load = partial(_index, stored)
        yield make_variable(
            name, dims, stored, lower_keys(stored.__dict__), load, group.path.strip("/")
        )
    for child in group.groups.values():
        yield from _walk(child)


def make_variable(
    name: str, dims: tuple, array: Any, attrs: Attributes, load: Callable, group: str = ""
) -> Variable:
    dims, shape = tuple(map(str, dims)), tuple(array.shape)
    if array.dtype == "S1" and len(dims) > 1:  # NetCDF-3 keeps strings as rows of characters
        return Variable(name, dims[:-1], shape[:-1], attrs, partial(_join, load), group)
    return Variable(name, dims, shape, attrs, load, group)


def _index(array: Any, index: tuple) -> Any:
    return array[index] if index else array[...]


def _join(load: Callable, index: tuple) -> np.ndarray:
    characters = np.ascontiguousarray(load((*index, slice(None))))
    return characters.view(f"S{characters.shape[-1]}")[..., 0]


def lower_keys(attrs: Mapping) -> Attributes:
    return {str(key).lower(): value for key, value in attrs.items()}


def unpack(stored: np.ndarray, attrs: Attributes, masked: Any) -> np.ndarray:
    """Floats by CF's rules, with NaN for fills and for values out of range."""

    def numbers(*keys: str) -> np.ndarray:
        given = [np.ravel(attrs[key]) for key in keys if attrs.get(key) is not None]
        return np.concatenate(given).astype(float) if given else np.empty(0)

    missing = np.full(stored.shape, masked)
    for fill in numbers("_fillvalue", "missing_value"):
        missing |= stored == float(fill)
    unsigned = stored.dtype.kind == "i" and as_text(attrs.get("_unsigned", "")).lower() == "true"
    if unsigned:
        stored = stored.astype(f"u{stored.itemsize}")
    scale, offset = numbers("scale_factor"), numbers("add_offset")
    packed = stored.dtype.kind in "iu" and bool(scale.size or offset.size)
    if packed and not numbers("_fillvalue", "missing_value").size:
        # Undeclared, these would unpack to a plausible number, such as 327.67 K.
        limits = np.iinfo(stored.dtype)
        missing |= (stored == limits.max) | (stored <= limits.min + 1) & (stored < 0)
    values = stored if stored.dtype.kind == "f" else stored.astype(float)
    if scale.size or offset.size:
        values = values * (scale[0] if scale.size else 1) + (offset[0] if offset.size else 0)

    is_usable = stored.dtype.kind != "f" or not has_lost_its_scale(attrs)
    for key, ends in RANGE_KEYS.items() if is_usable else ():
        if (bounds := numbers(key)).size == len(ends):
            # CF wants the range in stored counts, but some writers give it in unpacked units.
            in_counts = not packed or np.asarray(attrs[key]).dtype.kind in "iu"
            if unsigned and in_counts:
                bounds = bounds % 256**stored.itemsize
            compared = stored if in_counts else values
            for end, bound in zip(ends, bounds, strict=True):
                missing |= compared > bound if end else compared < bound
    return np.where(missing, np.nan, values)
