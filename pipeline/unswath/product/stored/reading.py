"""Open a stored product, in any format, and say what it holds."""

import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from unswath.errors import UnswathError, faults_named
from unswath.product import formats
from unswath.product.metadata.attributes import FORMAT_VERSION, UNKNOWN
from unswath.product.model import PRODUCT_MARKS, Header

if TYPE_CHECKING:
    import xarray as xr


def open_header(path: Path) -> Header:
    """The header of a product of one time that this version can read."""
    with faults_named(path):
        header = formats.read_header(path)
        if not header.attrs.keys() >= PRODUCT_MARKS:
            raise UnswathError(
                "this is not a whole Unswath product; `unswath reconstruct` makes one"
            )
        if (version := header.attrs["format_version"]) > FORMAT_VERSION:
            raise UnswathError(
                f"it has product format {version}, and this Unswath reads up to {FORMAT_VERSION}; "
                "install a newer one"
            )
        if "time" in header.arrays and (times := header.arrays["time"].values.size) != 1:
            raise UnswathError(f"it holds {times} times; select one")
        if not header.channels:
            raise UnswathError("it holds no brightness temperature")
    return header


def open_product(path: Path) -> "xr.Dataset":
    """The product in memory, without the time axis of length 1 that a job's products have."""
    header = open_header(path)
    with faults_named(path):
        values = formats.read_images(path, list(header.images), slice(None), slice(None))
    product = header.to_dataset(dict(zip(header.images, values, strict=True)))
    return product.isel(time=0, missing_dims="ignore")


def describe_product_file(path: Path) -> str:
    header = open_header(path)
    attrs, (rows, cols) = header.attrs, (header.arrays[dim].values.size for dim in header.plane)
    lines = [
        f"{path}: Unswath product, format {attrs['format_version']}, "
        f"made by version {attrs['software_version']}",
        f"  grid      {attrs['grid']}, {rows} rows by {cols} columns",
        f"  method    {attrs.get('method', UNKNOWN)}",
        f"  sensor    {attrs.get('instrument', UNKNOWN)}",
        f"  platform  {attrs.get('platform', UNKNOWN)}",
        f"  inputs    {', '.join(json.loads(attrs.get('input_files', '[]')))}",
    ]
    if "time_coverage_start" in attrs:
        lines.append(f"  times     {attrs['time_coverage_start']} to {attrs['time_coverage_end']}")
    names_line = ", ".join(header.images)
    lines += textwrap.wrap(
        names_line, 100, initial_indent="  variables ", subsequent_indent=" " * 12
    )
    for channel, names in header.channels.items():  # one at a time, for the sake of memory
        wanted = [names[base] for base in ("tb", "tb_uncertainty") if base in names]
        with faults_named(path):
            stored = formats.read_images(path, wanted, slice(None), slice(None))
        tb, *error = (header.images[n].decoded(v) for n, v in zip(wanted, stored, strict=True))
        seen = np.isfinite(tb)
        line = f"  {channel:<9} {seen.sum():,} cells"
        if seen.any():
            line += f", {tb[seen].min():.1f} to {tb[seen].max():.1f} K"
            line += "".join(f", median error {np.nanmedian(each[seen]):.2f} K" for each in error)
        lines.append(line)
    return "\n".join(lines)
