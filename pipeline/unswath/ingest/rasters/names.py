"""How the user names a raster: ``FILE``, ``FILE:VARIABLE`` or an xarray object."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from unswath.sensors.bands import parse_band

_SUFFIX = re.compile(r"\.[a-z]\w*$", re.IGNORECASE)
_FOLDER = re.compile(r"(?<!\+)[/\\]")  # but 183+/-3H is a channel


class RasterFile(NamedTuple):
    path: Path
    variable: str = ""

    @property
    def name(self) -> str:
        """As a product gives it."""
        name = f"{self.path.name}:{self.variable}" if self.variable else self.path.name
        return name.encode(errors="replace").decode()


RasterSource = Any  # a RasterFile, a DataArray or a Dataset


def names_a_raster(text: str, folder: Path = Path()) -> bool:
    """Whether it is a file's name, though the file may be missing, and not a channel's.

    >>> [names_a_raster(text) for text in ("tb_85h.nc", "ice.tif:2", "36.5V", "183+/-3H", "cost")]
    [True, True, False, False, False]
    """
    path = split_name(text, folder).path
    if _SUFFIX.search(path.name) or _FOLDER.search(text):
        return True
    return parse_band(text) is None and os.path.isfile(path)


def split_name(text: str, folder: Path = Path()) -> RasterFile:
    """A colon may also be part of the path.

    >>> split_name("T06:00/ice.nc:conc").name, split_name("ice_06:00.nc").name
    ('ice.nc:conc', 'ice_06:00.nc')
    """
    head, _, variable = text.rpartition(":")
    whole, path = (folder.absolute() / os.path.expanduser(each) for each in (text, head))
    if head and not os.path.exists(whole) and (os.path.isfile(path) or _SUFFIX.search(head)):
        return RasterFile(path, variable.strip())
    return RasterFile(whole)
