"""The formats of a stored product: one module each, loaded when it is needed.

A module has `writing(product, path, workers)`, `is_product(path)`, `read_header(path)`,
`read_images(path, names, rows, cols)` and `set_attributes(path, attrs)`.
"""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from unswath.errors import UnswathError, faults_named
from unswath.support.atomic import check_destination, remove_leftovers
from unswath.support.files import damage_explained

if TYPE_CHECKING:
    import numpy as np

    from unswath.product.model import Header, Product, Write


class Format(NamedTuple):
    """``marks`` are how a file starts. A format with none is a folder.

    ``relative_size`` is that of a product against the same one in NetCDF.
    """

    module: str
    suffixes: tuple[str, ...]
    marks: tuple[bytes, ...]
    relative_size: float = 1.0

    def load(self) -> Any:
        return importlib.import_module(f"{__name__}.{self.module}")


FORMATS = (
    Format("netcdf", (".nc", ".nc4"), (b"\x89HDF", b"CDF")),
    Format(
        "geotiff",
        (".tif", ".tiff", ".cog", ".gtiff", ".geotiff"),
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
        relative_size=1.8,  # for its overviews, and its floats in place of integers
    ),
    Format("zarr_store", (".zarr",), ()),
)
RASTER_SUFFIXES = tuple(suffix for each in FORMATS for suffix in each.suffixes)

_OTHER_SUFFIXES = {
    "a picture; `unswath plot` draws one": ".png .jpg .jpeg .gif .webp .pdf .svg .eps .ps .mp4",
    "a table; `unswath series` writes one": ".csv .tsv .txt .xls .xlsx .parquet",
    "a compressed archive": ".zip .gz .bz2 .xz .zst .tar .tgz .7z",
    "another format": ".json .geojson .shp .gpkg .kml .kmz .vrt .jp2 .asc .grib .grib2 .grb .grb2 "
    ".npy .npz .mat .pkl .hdf .hdf4 .h4 .fits .html .xml .yaml .yml .toml",
}


def format_for(path: Path) -> Format:
    """The format that a name's suffix asks for. An unknown suffix gives NetCDF."""
    suffix = path.suffix.lower()
    for kind, suffixes in _OTHER_SUFFIXES.items():
        if suffix in suffixes.split():
            raise UnswathError(f"a product's name ends in .nc, .tif or .zarr; {suffix} is {kind}")
    return next((each for each in FORMATS if suffix in each.suffixes), FORMATS[0])


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a name that a product cannot or must not have."""
    with faults_named(f"cannot write {path}"):
        is_folder = not format_for(path).marks
    check_destination(path, inputs, is_folder)
    if is_folder and path.is_dir() and any(path.iterdir()) and not is_product(path):
        raise UnswathError(f"cannot write {path}: it is a folder that holds no Unswath product")


def writing(product: "Product", path: Path, workers: int = 1) -> "AbstractContextManager[Write]":
    """Gives the function that takes blocks. A clean exit stores them, whole or not at all.

    The suffix picks the format. The attributes are those that the product has on exit. Whatever
    has that name is replaced, so the caller must have made sure that it may be.
    """
    remove_leftovers(path)  # first, since they may be what fills the disk
    return format_for(path).load().writing(product, path, workers)


def is_product(path: Path) -> bool:
    try:
        with _reader(path) as module:
            return module.is_product(path)
    except UnswathError:
        return False


def is_geotiff_name(path: Path) -> bool:
    return any(
        each.module == "geotiff" and path.suffix.lower() in each.suffixes for each in FORMATS
    )


def read_header(path: Path) -> "Header":
    with _reader(path) as module:
        return module.read_header(path)


def read_images(path: Path, names: Sequence[str], rows: slice, cols: slice) -> "list[np.ndarray]":
    """Part of each image, as it is stored, without the time axis."""
    with _reader(path) as module:
        return module.read_images(path, names, rows, cols)


def set_attributes(path: Path, attrs: dict[str, str | None]) -> None:
    """Change global attributes, all or none of them, and nothing else. None removes one."""
    remove_leftovers(path)
    with _reader(path) as module:
        module.set_attributes(path, attrs)


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    """The module for a file's content, whatever its name: release 0.1.0 wrote NetCDF under any."""
    with damage_explained():
        if path.is_dir():
            found = [each for each in FORMATS if not each.marks]
        elif path.is_file():
            with path.open("rb") as file:
                head = file.read(4)
            found = [each for each in FORMATS if head.startswith(each.marks)]
        else:
            raise UnswathError("there is no such file")
        if not found:
            raise UnswathError("it is not NetCDF, GeoTIFF or Zarr")
        yield found[0].load()
