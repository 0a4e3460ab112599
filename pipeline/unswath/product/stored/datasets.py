"""A Dataset in memory, described as the stored products that it could have come from."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from unswath.errors import UnswathError
from unswath.product.metadata.attributes import FORMAT_VERSION, UNKNOWN
from unswath.product.metadata.variables import EPOCH, seconds_since
from unswath.product.model import Header, Stored

if TYPE_CHECKING:
    import xarray as xr

BY_TIME = "method", "platform", "temporal_division"  # attributes that a stack makes coordinates


def headers_of(dataset: Any) -> Iterator[tuple[Header, "xr.Dataset"]]:
    """For each time, its header and its images, with the rows first. No image is read."""
    import xarray as xr

    if not isinstance(dataset, xr.Dataset):
        raise UnswathError(f"a product is a path or a whole Dataset, not {type(dataset).__name__}")
    for step in range(dataset.sizes.get("time", 1)):
        one = dataset.isel(time=step, missing_dims="ignore")
        attrs = {"format_version": FORMAT_VERSION, "grid": UNKNOWN} | one.attrs
        attrs |= {name: one[name].item() for name in (*BY_TIME, "method_version") if name in one}
        if not (header := _header(attrs, one)).channels:
            raise UnswathError("it holds no brightness temperature of an Unswath product")
        one = one.transpose(..., *header.plane)  # a mesh's places too
        yield _header(attrs, one), one


def _header(attrs: dict[str, Any], one: "xr.Dataset") -> Header:
    return Header.of_stored(attrs, (_stored(str(n), each) for n, each in one.variables.items()))


def _stored(name: str, variable: Any) -> Stored:
    if variable.dtype.kind == "M":
        attrs = variable.attrs | {"units": seconds_since(EPOCH), "_FillValue": np.nan}
        return Stored(name, variable.dims, np.dtype("f8"), attrs, partial(_seconds, variable))
    fill = {"_FillValue": np.nan} if variable.dtype.kind == "f" and variable.ndim > 1 else {}
    return Stored(name, variable.dims, variable.dtype, variable.attrs | fill, variable.to_numpy)


def _seconds(variable: Any) -> np.ndarray:
    return np.asarray((variable.values - EPOCH) / np.timedelta64(1, "s"))
