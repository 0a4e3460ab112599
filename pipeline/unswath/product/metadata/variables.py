"""The product's variables: names, types and CF attributes."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyproj

from unswath.geometry.cells import Array, Grid
from unswath.geometry.georeference import OFFSETS, length_m
from unswath.geometry.mesh import MESH_MARK, Mesh
from unswath.geometry.region import Window
from unswath.product.metadata.ancillary import (
    CORRELATION,
    FROM_GUIDES,
    INCIDENCE,
    LAND,
    LAND_SEEN,
    SHARED_WITH,
    TIME,
)
from unswath.solve.interface import Quality

PLACES = {
    name: {"standard_name": word, "long_name": f"{word} of the cell's centre", "units": units}
    | {"coverage_content_type": "coordinate"}
    for name, word, units in (
        ("lon", "longitude", "degrees_east"),
        ("lat", "latitude", "degrees_north"),
    )
}

_CODING_ATTRS = "_FillValue", "missing_value", "scale_factor", "add_offset", "units", "calendar"
_UNITS = {1.0: "m", 1000.0: "km", 0.3048: "ft", 0.304800609601: "US_survey_foot"}
_CALENDAR = {"calendar": "standard"}
# One for all products, since CDO and others join the stored numbers under the first file's unit.
EPOCH = np.datetime64("1970-01-01")


class ImageVariable(NamedTuple):
    """An image. Cells that no chunk covers hold ``empty``, whose type is the variable's."""

    empty: np.generic
    attrs: dict[str, Any]

    @property
    def has_fill(self) -> bool:
        """Whether a reader knows what an absent chunk holds, so that empty ones can be left out."""
        return "_FillValue" in self.attrs

    @property
    def marks_empty(self) -> bool:
        """Whether ``empty`` stands for no value, unlike a count of zero."""
        return self.has_fill or "missing_value" in self.attrs

    def decoded(self, stored: np.ndarray) -> np.ndarray:
        """Values as xarray would give them."""
        is_time = " since " in str(self.attrs.get("units"))
        is_plain = not self.marks_empty or np.isnan(self.empty)
        if is_plain and not (is_time or {"scale_factor", "add_offset"} & self.attrs.keys()):
            return stored
        import xarray as xr

        known = {key: self.attrs[key] for key in _CODING_ATTRS if key in self.attrs}
        flat = xr.Dataset({"values": ("cell", stored.ravel(), known)})
        return xr.decode_cf(flat)["values"].values.reshape(stored.shape)


class Period(NamedTuple):
    """A product's place on the time axis, and a sentence on how to read it."""

    time: np.datetime64
    start: np.datetime64
    end: np.datetime64
    comment: str


def measured_period(attrs: Mapping[str, Any]) -> Period | None:
    """From a product's time coverage, whose ends are cut to whole seconds."""
    if "time_coverage_start" not in attrs:
        return None
    start, end = (
        np.datetime64(attrs[f"time_coverage_{key}"].rstrip("Z")).astype("M8[s]")
        for key in ("start", "end")
    )
    end += np.timedelta64(1, "s")
    comment = "The middle of the measurements in the region, in UTC. The bounds enclose them."
    return Period(start + (end - start) // 2, start, end, comment)


def seconds_since(day: np.datetime64) -> str:
    return f"seconds since {day} 00:00:00"


def variable_name(name: str, channel: str | None) -> str:
    """The name in a product of several channels; ``None`` stands for a product of one.

    >>> variable_name("tb_uncertainty", "37V"), variable_name("num_samples", "23.8QV")
    ('tb_37v_uncertainty', 'num_samples_23p8qv')
    """
    if channel is None:
        return name
    label = channel.lower().replace(".", "p")
    label = re.sub(r"[^a-z0-9]+", "_", label).strip("_")
    return f"tb_{label}{name[2:]}" if name.startswith("tb") else f"{name}_{label}"


def plain_name(name: str, channel: str) -> str | None:
    """The inverse of `variable_name`, or None if the variable is not this channel's."""
    tb = variable_name("tb", channel)
    if name == tb or name.startswith(f"{tb}_"):
        return f"tb{name.removeprefix(tb)}"
    return name.removesuffix(tb[2:]) if name.endswith(tb[2:]) and name[:3] != "tb_" else None


def describe_label(name: str, meaning: str) -> dict[str, Array]:
    """A scalar whose name says how this product differs from others.

    Of products that it cannot put in order, xarray keeps one and says nothing. If their variables
    differ, it compares their images instead, and raises an error.
    """
    attrs = {"long_name": meaning, "comment": "Its name stops xarray from merging unlike products."}
    return {
        name: Array(
            (), np.array(0, "i1"), attrs | {"coverage_content_type": "referenceInformation"}
        )
    }


def describe_images(
    channel: str,
    label: str | None,
    has_error: bool,
    ancillary: Collection[str] = (),
    shared_with: Sequence[str] = (),
) -> dict[str, ImageVariable]:
    """One channel's variables, under their names for ``label``.

    ``shared_with`` are the channels, itself among them, whose shared error is described.
    """
    no_kelvin = np.float32(np.nan)

    def image(empty: np.generic, kind: str, long_name: str, **attrs: Any) -> ImageVariable:
        common = {"long_name": long_name, "coverage_content_type": kind}
        # As a coordinate, the CRS follows each image out of its dataset, and is not stacked.
        return ImageVariable(empty, common | {"grid_mapping": "crs", "coordinates": "crs"} | attrs)

    def kelvin(kind: str, long_name: str, standard_name: str, scale: str) -> ImageVariable:
        return image(
            no_kelvin,
            kind,
            f"{channel} {long_name}",
            standard_name=standard_name,
            units="K",
            units_metadata=f"temperature: {scale}",
            channel=channel,
            _FillValue=no_kelvin,
        )

    tb = "brightness_temperature"
    images = {"tb": kelvin("physicalMeasurement", "brightness temperature", tb, "on_scale")}
    if has_error:
        images["tb_uncertainty"] = kelvin(
            "qualityInformation",
            "standard deviation of tb minus the true cell mean",
            f"{tb} standard_error",
            "difference",
        )
    if shared_with:
        images[CORRELATION] = image(
            no_kelvin,
            "qualityInformation",
            f"correlation of the error of {channel} with the error that the channels share",
            units="1",
            comment="Two channels' errors correlate by the product of their values.",
            _FillValue=no_kelvin,
            **{SHARED_WITH: " ".join(shared_with)},
        )
    images["tb_bucket"] = kelvin("physicalMeasurement", "bucket mean (baseline)", tb, "on_scale")
    images["tb_bucket_std"] = kelvin(
        "auxiliaryInformation",
        "standard deviation of the measurements in the bucket",
        tb,
        "difference",
    )
    images["tb_bucket_std"].attrs["cell_methods"] = "area: standard_deviation"
    images["tb_bucket_count"] = image(
        np.int32(0),
        "auxiliaryInformation",
        "number of measurements centred in the bucket",
        standard_name="number_of_observations",
        units="1",
    )
    images["num_samples"] = image(
        np.int16(0),
        "auxiliaryInformation",
        "number of measurements that see the cell",
        standard_name="number_of_observations",
        units="1",
    )
    # A _FillValue would make xarray read floats, which have no bits to test. Without one, it saves
    # a padded or masked cell as a cast of NaN. On x86 that is 0, "good", in any narrower type.
    images["quality_flag"] = image(
        np.int32(Quality.NOT_OBSERVED),
        "qualityInformation",
        "reasons to doubt the cell",
        standard_name="quality_flag",
        flag_masks=np.array(list(Quality), "i4"),
        flag_meanings=" ".join(str(flag.name).lower() for flag in Quality),
    )
    if TIME in ancillary:
        # Floats, as xarray saves an average in the type that it read, and would overflow integers.
        # They have no _FillValue, since rioxarray cannot crop times that have one.
        images[TIME] = image(
            np.float64(np.nan),
            "auxiliaryInformation",
            "mean time of the measurements that see the cell",
            standard_name="time",
            units=seconds_since(EPOCH),
            calendar="proleptic_gregorian",  # in "standard", xarray cannot save an empty chunk
        )
    if FROM_GUIDES in ancillary:
        images[FROM_GUIDES] = kelvin(
            "auxiliaryInformation", "part of tb that came from the guides", tb, "difference"
        )
        del images[FROM_GUIDES].attrs["standard_name"]
    if INCIDENCE in ancillary:
        images[INCIDENCE] = image(
            np.float32(np.nan),
            "auxiliaryInformation",
            "mean incidence angle of the measurements that see the cell",
            standard_name="sensor_zenith_angle",
            units="degree",
            _FillValue=np.float32(np.nan),
        )
    if LAND_SEEN in ancillary:
        meaning = f"share of land at the effective resolution of {channel}"
        images[LAND_SEEN] = _describe_share_of_land(meaning)
    others = [variable_name(name, label) for name in images if not name.startswith("tb_bucket")][1:]
    images["tb"].attrs["ancillary_variables"] = " ".join(others)
    return {variable_name(name, label): variable for name, variable in images.items()}


def as_antenna_temperatures(images: dict[str, ImageVariable]) -> dict[str, ImageVariable]:
    """The same images, for which CF has no standard name."""
    renamed = {}
    for name, (empty, attrs) in images.items():
        attrs = attrs | {"long_name": attrs["long_name"].replace("brightness", "antenna")}
        if attrs.get("standard_name", "").startswith("brightness"):
            del attrs["standard_name"]
        renamed[name] = ImageVariable(empty, attrs)
    return renamed


def describe_land() -> dict[str, ImageVariable]:
    """The one image that all the channels share."""
    return {LAND: _describe_share_of_land("share of the cell that is neither sea nor lake")}


def _describe_share_of_land(long_name: str) -> ImageVariable:
    unknown = np.float32(np.nan)
    attrs = {"long_name": long_name, "standard_name": "land_area_fraction", "units": "1"}
    attrs |= {"coverage_content_type": "auxiliaryInformation", "grid_mapping": "crs"}
    return ImageVariable(unknown, attrs | {"coordinates": "crs", "_FillValue": unknown})


def describe_coordinates(grid: Grid, window: Window, period: Period | None) -> dict[str, Array]:
    """Every variable that is not an image."""
    time = {} if period is None else _describe_time(period)
    return time | describe_map(grid, window)


def _describe_time(period: Period) -> dict[str, Array]:
    seconds = np.array(period[:3], "M8[s]").astype("i8").astype("f8")
    attrs = {
        "standard_name": "time",
        "long_name": "time that the image stands for",
        "units": seconds_since(EPOCH),
        "axis": "T",
        "bounds": "time_bounds",
        "comment": period.comment,
        "coverage_content_type": "coordinate",
    }
    return {
        "time": Array(("time",), seconds[:1], attrs | _CALENDAR),
        "time_bounds": Array(("time", "bounds"), seconds[None, 1:], {}),
    }


def describe_map(grid: Grid, window: tuple[int, int, int, int]) -> dict[str, Array]:
    """The two axes, any other coordinates of a template, and the CRS."""
    crs = _describe_crs(grid.crs)
    if isinstance(grid, Mesh):
        assert grid.labels is not None
        if grid.labels.mapping is not None:
            crs = _describe_mapping(grid.labels.mapping)
        crs = crs | {MESH_MARK: "points" if grid.of_points else "area means"}
        return _own_coordinates(grid, window) | {"crs": Array((), np.array(0, "i4"), crs)}
    units = _UNITS.get(round(grid.unit_m, 12), f"{grid.unit_m!r} m")
    arrays = {}
    plain = ("lat", "lon") if grid.in_degrees else "yx"
    for dim, axis, kind, centres in zip(grid.dims, "yx", plain, grid.axes(*window), strict=True):
        projected = {
            "standard_name": f"projection_{axis}_coordinate",
            "long_name": f"{axis} of the cell's centre",
            "units": units,
            "coverage_content_type": "coordinate",
        }
        arrays[dim] = Array((dim,), centres, PLACES.get(kind, projected) | {"axis": axis.upper()})
    left, top = grid.x(np.array(window[1])), grid.y(np.array(window[0]))
    transform = " ".join(repr(float(n)) for n in (left, grid.step[0], 0, top, 0, grid.step[1]))
    crs = crs | {"GeoTransform": transform}
    for name, own in _own_coordinates(grid, window).items():
        usual = arrays[own.dims[0]].attrs if name in grid.dims else {}
        arrays[name] = own._replace(attrs=usual | own.attrs)
    if not grid.in_degrees:  # CF gives the offsets in the unit of the axes
        ratio = grid.unit_m / (length_m(arrays[grid.dims[1]].attrs["units"]) or grid.unit_m)
        crs |= {key: crs[key] * ratio for key in OFFSETS if key in crs}
    return arrays | {"crs": Array((), np.array(0, "i4"), crs)}


def _describe_mapping(mapping: dict[str, Any]) -> dict[str, Any]:
    attrs = {"long_name": "map projection"} | mapping
    if attrs.get("grid_mapping_name") == "rotated_latitude_longitude":
        with suppress(pyproj.exceptions.CRSError, KeyError):  # GDAL finds this one only as WKT
            attrs.setdefault("crs_wkt", pyproj.CRS.from_cf(mapping).to_wkt())
    return attrs


def fitting_mapping(attrs: dict[str, Any], crs: Array) -> dict[str, Any]:
    """An image's attributes, which must not name a grid mapping if ``crs`` holds none."""
    if crs.attrs.keys() & {"grid_mapping_name", "crs_wkt", "spatial_ref"}:
        return attrs
    return {key: value for key, value in attrs.items() if key != "grid_mapping"}


def _own_coordinates(grid: Grid, window: tuple[int, int, int, int]) -> dict[str, Array]:
    if grid.labels is None or grid.part is None:
        return {}
    spans = dict(zip(grid.dims, Window(*window).within(Window(*grid.part)), strict=True))
    return {
        name: each._replace(values=each.values[tuple(spans[dim] for dim in each.dims)])
        for name, each in grid.labels.arrays.items()
    }


@lru_cache(maxsize=16)
def _describe_crs(crs: str) -> dict[str, Any]:
    attrs = pyproj.CRS(crs).to_cf()
    if attrs.get("grid_mapping_name") == "polar_stereographic":  # CF requires what pyproj omits
        pole_deg = np.copysign(90.0, attrs.get("standard_parallel", 1))
        attrs.setdefault("latitude_of_projection_origin", pole_deg)
    # GDAL 3.6 looks up this code for the Hughes ellipsoid's CRS, and is too old to know it.
    attrs["crs_wkt"] = attrs["crs_wkt"].replace(',ID["EPSG",10345]', "")
    if pyproj.CRS(crs).is_projected:
        # CDO knows few of CF's mappings, but reads this.
        with suppress(pyproj.exceptions.ProjError):
            attrs["proj_params"] = pyproj.Proj(crs).srs
    return attrs | {"long_name": "map projection"}
