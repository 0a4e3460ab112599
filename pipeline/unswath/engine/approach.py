"""How the images are to be solved for."""

import numbers
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unswath.engine.planning import limits
from unswath.errors import UnswathError
from unswath.ingest.rasters.names import RasterSource, names_a_raster, split_name
from unswath.ingest.siblings import AUTO, COAST, SiblingChoice
from unswath.sensors.bands import frequency_ghz, parse_band
from unswath.solve import DEFAULT_METHOD, DEFAULT_TILE_SIZE, METHODS, Method, find_method

GuideLike = Any  # a word, a path, FILE:VARIABLE or a DataArray; or a list of them


class SettingError(UnswathError):
    """A fault in one setting. ``key`` is its name in Python and in job files."""

    key = ""


@dataclass(frozen=True)
class Approach:
    """A method and its settings, already checked.

    Attributes:
        guides, rasters: The guides that are words, and those that are the user's own images.
        limits_shift: Calibration was not asked for, so it may move positions only so far.
    """

    method: Method
    tile_size: int
    calibrate: bool
    guides: tuple[str, ...]
    resolution_km: float | None
    iterations: int | None
    limits_shift: bool = False
    rasters: tuple[RasterSource, ...] = ()

    @property
    def uses_coast(self) -> bool:
        return bool({AUTO, COAST} & set(self.guides))

    @property
    def sibling_choice(self) -> SiblingChoice:
        """What to read beside each channel."""
        return SiblingChoice(self.calibrate, self.guides, self.method.is_screened)

    def iterations_for(self, channel: str) -> int:
        """The user's count, or that of NSIDC's PMESDR for the channel's frequency."""
        ghz = frequency_ghz(channel) or np.inf
        return self.iterations or (25 if ghz < 20 else 20 if ghz < 25 else 15)

    def effective_resolution_km(self, footprint_km: float) -> float:
        """The half-power width of the blur that is left in an image."""
        return self.resolution_km or self.method.resolution_footprints * footprint_km

    def departures(self) -> dict[str, Any]:
        """The settings that are not the method's own defaults."""
        usual = find_approach(self.method.name)
        names = "calibrate", "guides", "resolution_km", "iterations"
        return {n: getattr(self, n) for n in names if getattr(self, n) != getattr(usual, n)}

    def describe(self) -> dict[str, Any]:
        """For the product's global attributes."""
        attrs = {"method": self.method.name, "tile_size": np.int32(self.tile_size)}
        return attrs | ({"resolution_km": self.resolution_km} if self.resolution_km else {})


def find_approach(
    method: str = DEFAULT_METHOD,
    tile_size: int = DEFAULT_TILE_SIZE,
    calibrate: bool | None = None,
    guide: GuideLike = None,
    resolution_km: float | None = None,
    iterations: int | None = None,
) -> Approach:
    """The arguments are those of `unswath.reconstruct`."""
    chosen = find_method(method)
    smallest, largest = limits.TILE_SIZE_RANGE
    if not smallest <= tile_size <= largest:
        raise UnswathError(f"the tile size must be {smallest} to {largest} cells, not {tile_size}")
    if calibrate not in (None, True, False):
        raise _fault("calibrate", f"calibrate must be True or False, not {calibrate!r}")
    if not chosen.solves:
        calibrate = False  # the buckets keep the provider's positions
    if resolution_km is not None:
        _require(chosen, "has_error", "resolution_km", "a resolution")
        resolution_km = _number("resolution_km", resolution_km, limits.MAX_RESOLUTION_KM)
    if iterations is not None:
        _require(chosen, "iterates", "iterations", "a number of iterations")
        if _number("iterations", iterations, limits.MAX_ITERATIONS) % 1:
            raise _fault("iterations", f"the iterations must be a whole number, not {iterations}")
        iterations = int(iterations)
    words, rasters = _sorted_out(guide)
    unasked, guides = chosen.calibrates and calibrate is None, _guides(chosen, words, rasters)
    calibrate = unasked or bool(calibrate)
    settings = calibrate, guides, resolution_km, iterations, unasked, rasters
    return Approach(chosen, tile_size, *settings)


def _sorted_out(guide: GuideLike) -> tuple[list[str], tuple[RasterSource, ...]]:
    """The words, and the rasters."""
    is_several = isinstance(guide, Iterable) and not (
        isinstance(guide, str) or hasattr(guide, "shape") or hasattr(guide, "coords")
    )
    words, files, arrays = set(), [], []
    for each in guide if is_several else [] if guide is None else [guide]:
        if hasattr(each, "coords"):
            arrays.append(each)
        elif np.ndim(each) > 1:
            raise _fault(
                "guide", "a plain array has no georeferencing; give a DataArray as a guide"
            )
        elif isinstance(each, os.PathLike) or is_raster_name(str(each)):
            files.append(split_name(str(each)))
        else:
            words.add(str(each).strip().lower())
    rasters = (*dict.fromkeys(files), *arrays)
    if len(rasters) > limits.MAX_RASTERS:
        raise _fault("guide", f"at most {limits.MAX_RASTERS} guides may be rasters")
    return sorted(words if words or rasters else [AUTO]), rasters


def is_raster_name(text: str, folder: Path = Path()) -> bool:
    """A guide's own words win over a file that happens to have the name."""
    return text.strip().lower() not in (AUTO, COAST, "none") and names_a_raster(text, folder)


def _guides(method: Method, words: list[str], rasters: Sequence[RasterSource]) -> tuple[str, ...]:
    if not rasters and (words == ["none"] or (words == [AUTO] and not method.takes_guides)):
        return ()
    _require(method, "takes_guides", "guide", "guides")
    if "none" in words:
        raise _fault("guide", "the guide none cannot be given with others")
    for word in words:
        if word not in (AUTO, COAST) and parse_band(word) is None:
            cause = (
                f"unknown guide {word!r}: choose auto, none, coast, a file or a channel like 85H"
            )
            raise _fault("guide", cause)
    return tuple(word if word in (AUTO, COAST) else word.upper() for word in words)


def _require(method: Method, ability: str, key: str, what: str) -> None:
    if not getattr(method, ability):
        able = ", ".join(name for name, each in METHODS.items() if getattr(each, ability))
        raise _fault(key, f"the {method.name} method does not take {what}; these do: {able}")


def _number(key: str, value: Any, limit: float) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 1 <= float(value) <= limit):
        name = key.removesuffix("_km")
        raise _fault(key, f"the {name} must be from 1 to {limit:g}, not {value!r}")
    return float(value)


def _fault(key: str, cause: str) -> SettingError:
    error = SettingError(cause)
    error.key = key
    return error
