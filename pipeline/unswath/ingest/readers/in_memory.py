"""xarray objects, seen as the CF reader sees a NetCDF file."""

from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.readers.ranges import unpacked_range
from unswath.ingest.readers.variables import Attributes, Variable, lower_keys, make_variable


def groups_of(source: Any) -> dict[str, Any]:
    """The Datasets in an xarray object by their paths."""
    if isinstance(source, dict):  # as xarray.open_groups returns
        if not all(hasattr(each, "data_vars") for each in source.values()):
            raise UnswathError("expected a path or an xarray object. Put the arrays in a Dataset.")
        return {f"/{str(path).strip('/')}": data for path, data in source.items()}
    if hasattr(source, "subtree"):
        # One branch of a tree keeps the attributes of the root, which name the instrument.
        root = type(source.to_dataset())(attrs=source.root.attrs)
        return {"/": root} | {node.path: node.to_dataset() for node in source.subtree}
    if hasattr(source, "data_vars"):
        return {"/": source}
    if not hasattr(source, "variable"):
        raise UnswathError("expected a path, or an xarray Dataset, DataArray or DataTree.")
    name = source.attrs.get("name") or source.name or "tb"
    attrs = {"standard_name": "brightness_temperature", **source.attrs}
    return {"/": source.drop_vars(name, errors="ignore").assign_attrs(attrs).to_dataset(name=name)}


def as_variables(groups: dict[str, Any]) -> tuple[list[Variable], Attributes]:
    """The variables of every group, with those that Satpy keeps in attributes."""
    variables = []
    for path, data in groups.items():
        # As in NetCDF, a dimension belongs to the highest group that has it.
        above = [str(each) for each in reversed(PurePosixPath(path).parents) if str(each) in groups]
        homes = {
            dim: next((each for each in above if groups[each].sizes.get(dim) == size), path)
            for dim, size in data.sizes.items()
        }
        dims = {dim: f"{home}/{dim}".lstrip("/") for dim, home in homes.items()}
        for name, array in data.variables.items():
            variables += _with_attachments(str(name), array, dims, path.strip("/"))
    # What the root does not say, such as the instrument, may be said by all of its branches alike.
    own = [lower_keys(data.attrs) for data in groups.values() if data.data_vars]
    agreed = {
        k: v for k, v in (own or [{}])[0].items() if all(str(o.get(k)) == str(v) for o in own)
    }
    return variables, agreed | (lower_keys(groups["/"].attrs) if "/" in groups else {})


def _with_attachments(name: str, array: Any, dims: dict[Any, str], group: str) -> list[Variable]:
    def variable(name: str, own_dims: tuple, values: Any, attrs: Attributes) -> Variable:
        if any(
            array.sizes.get(dim) != size for dim, size in zip(own_dims, values.shape, strict=False)
        ):
            raise UnswathError(
                f"{name} has the shape {values.shape}, but the values that it belongs to have "
                f"{array.shape}. Cut both alike."
            )
        named = tuple(dims[dim] for dim in own_dims)
        return make_variable(name, named, values, attrs, partial(load_part, name, values), group)

    attrs = {"coordinates": array.encoding.get("coordinates", ""), **lower_keys(array.attrs)}
    if {"scale_factor", "add_offset"} & array.encoding.keys():
        attrs |= unpacked_range(attrs, lower_keys(array.encoding))
    attached = []
    area: Any = attrs.get("area")
    if hasattr(area, "area_extent"):
        raise UnswathError(f"{name} is already resampled to a map, and is not a swath.")
    if hasattr(area, "lons"):
        on = _dims_of_positions(array, area.lons)
        for role, values in (("longitude", area.lons), ("latitude", area.lats)):
            attached.append(variable(f"{role}_{name}", on, values, {}))
        attrs["coordinates"] = f"longitude_{name} latitude_{name}"
    if isinstance(linked := attrs.get("ancillary_variables"), list | tuple):
        names: list[str] = []
        for each in linked:
            if hasattr(each, "dims") and set(each.dims) <= set(array.dims):
                own = f"{each.attrs.get('name') or each.name}_of_{len(names)}"
                attached.append(variable(own, each.dims, each, lower_keys(each.attrs)))
                names.append(own)
            elif isinstance(each, str):
                names.append(each)
        attrs["ancillary_variables"] = " ".join(names)
    return [*attached, variable(name, array.dims, array, attrs)]


def _dims_of_positions(array: Any, lons: Any) -> tuple:
    """By their own names, or else as Satpy's y and x, whichever way round their shape fits."""
    if hasattr(lons, "dims") and set(lons.dims) <= set(array.dims):
        return tuple(lons.dims)
    if not {"y", "x"} <= set(array.dims):
        return tuple(array.dims[: lons.ndim])
    return ("x", "y") if lons.shape[0] != array.sizes["y"] else ("y", "x")


def load_part(name: str, array: Any, index: tuple) -> np.ndarray:
    """Part of an array, with its mask if it has one, which `numpy.asarray` would discard."""
    try:
        part = array[index] if index else array[...]
        part = part.data if hasattr(part, "dims") else part
        return part.compute() if hasattr(part, "compute") else part
    except MemoryError:
        raise
    except Exception as error:  # a lazy array's faults come from whichever library is behind it
        raise OSError(f"{name}: {error}") from None
