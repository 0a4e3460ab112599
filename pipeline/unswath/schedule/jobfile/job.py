"""The job file: what to read, how to group it, and what to write."""

import logging
import os
import re
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    InstanceOf,
    ValidationInfo,
    field_validator,
    model_validator,
)

from unswath.engine.approach import Approach, SettingError, find_approach, is_raster_name
from unswath.engine.planning.limits import TILE_SIZE_RANGE
from unswath.errors import UnswathError
from unswath.geometry.grids import GRIDS, Bbox, Grid
from unswath.geometry.mesh import Mesh
from unswath.geometry.own_grids import names_a_file, resolve_grid
from unswath.geometry.region import find_region
from unswath.ingest.like import open_like
from unswath.ingest.rasters.names import split_name
from unswath.product.formats import RASTER_SUFFIXES, is_geotiff_name
from unswath.product.metadata.choice import check_layers
from unswath.schedule.jobfile.document import KeyFault, Section, load_document
from unswath.schedule.jobfile.inputs import Inputs
from unswath.schedule.jobfile.naming import fields_in, fields_of, fill
from unswath.schedule.jobfile.values import (
    Day,
    NearbyPath,
    Number,
    Pattern,
    Text,
    beside_file,
    numbers,
    one_of,
    parse_date,
    template_beside_file,
)
from unswath.sensors.checks import check_footprint_km, check_nedt_k
from unswath.sensors.mornings import AUTO
from unswath.sensors.table import load_sensors
from unswath.solve import DEFAULT_METHOD, DEFAULT_TILE_SIZE, METHODS

FORMAT_VERSION = 2
LIMIT_MB = 1

DEFAULT_NAMES = {
    "day": "{grid}_{date}.nc",
    "direction": "{grid}_{date}_{part}.nc",
    "local_time": "{grid}_{date}_{part}.nc",
    "pass": "{grid}_{date}T{time}.nc",
    "file": "{file}_{grid}.nc",
}

log = logging.getLogger(__name__)


class Box(Section):
    west: Number = Field(description="in degrees east")
    south: Number = Field(description="in degrees north")
    east: Number = Field(description="less than `west` across the antimeridian")
    north: Number = Field(description="in degrees north")

    @classmethod
    def expand(cls, given: Any) -> Any:
        if not isinstance(limits := numbers(given), list):
            return given
        if len(limits) != 4:
            raise ValueError(f"expected [west, south, east, north], not {len(limits)} values")
        return dict(zip(cls.model_fields, limits, strict=True))


class Grouping(Section):
    by: Annotated[str, one_of(DEFAULT_NAMES)] = Field(
        default="day", description="`day`, `direction`, `local_time`, `pass` or `file`"
    )
    days: int = Field(
        default=1,
        ge=1,
        le=366,
        description="in one product, counted from `start`, or else from 1970-01-01",
    )
    # None is `auto`
    morning_starts_h: Annotated[Number, Field(ge=-12, le=12)] | None = Field(
        default=0.0, description="the local hour at which morning begins, -12 to 12, or `auto`"
    )

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"by": given} if isinstance(given, str) else given

    @field_validator("morning_starts_h", mode="before")
    @classmethod
    def _hour_or_auto(cls, given: Any) -> Any:
        if isinstance(given, str) and given.isalpha():
            if given.lower() not in (AUTO, "cetb"):
                raise ValueError(f"expected an hour from -12 to 12, or {AUTO}, not {given!r}")
            return None
        return given

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.days != 1 and self.by in ("pass", "file"):
            raise KeyFault("days", f"it does not apply to `by: {self.by}`")
        if self.morning_starts_h != 0 and self.by != "local_time":
            raise KeyFault("morning_starts_h", "it applies only to `by: local_time`")
        return self


def _word_list(given: Any) -> Any:
    # A comma between digits is a decimal one, as in 36,5V.
    return re.split(r"(?<!\d),\s*|,\s+", given) if isinstance(given, str) else given


class Output(Section):
    folder: NearbyPath = Field(description="for the products and the job's state")
    name: Pattern | None = Field(
        default=None, description="a pattern of fields, such as `{date}_{part}.nc`"
    )
    variables: Annotated[
        tuple[Text, ...], BeforeValidator(_word_list), AfterValidator(check_layers)
    ] = Field(
        default=(),
        description="layers to keep beside `tb`, such as `tb_uncertainty`; by default, all",
    )
    quicklook: bool = Field(default=False, description="write a PNG beside each product")
    catalog: bool = Field(default=False, description="keep a STAC catalogue, `catalog.json`")

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, str) and ("{" in given or given.lower().endswith(RASTER_SUFFIXES)):
            raise ValueError("give the folder and the name under the keys folder and name")
        return {"folder": given} if isinstance(given, str) else given

    @field_validator("folder")
    @classmethod
    def _is_not_a_template(cls, folder: Path) -> Path:
        if re.search(r"\{(date|last_date|time|part|channel|grid|method|file)\b", str(folder)):
            raise ValueError("fields belong in output.name, which may hold folders")
        return folder


class Credits(Section):
    """The ACDD attributes that only the producer can know."""

    title: Text | None = None
    summary: Text | None = None
    institution: Text | None = None
    project: Text | None = None
    platform: Text | None = None
    license: Text | None = None
    acknowledgement: Text | None = None
    references: Text | None = None
    naming_authority: Text | None = None
    product_version: Text | None = None
    creator_name: Text | None = None
    creator_email: Text | None = None
    creator_url: Text | None = None
    publisher_name: Text | None = None
    publisher_email: Text | None = None
    publisher_url: Text | None = None


class Days(NamedTuple):
    """From the first to the last. None is no limit."""

    first: date | None
    last: date | None

    def holds(self, day: date | None) -> bool:
        """What has no time belongs to any days."""
        return day is None or (self.first or day) <= day <= (self.last or day)


def today() -> date:
    return datetime.now(UTC).date()


class Job(Section):
    inputs: Inputs = Field(description="a pattern, a list of patterns, or the keys below")
    channels: Annotated[tuple[Text, ...], BeforeValidator(_word_list)] = Field(
        default=(), description="names, or `all`; by default, the file's only one"
    )
    like: InstanceOf[Grid] | None = Field(
        default=None, description="a template whose dimensions and coordinates products take"
    )
    grid: InstanceOf[Grid] = Field(
        default=None,
        validate_default=True,
        description="a grid's name or a file to match; give either this or `like`",
    )
    region: Box | None = Field(
        default=None,
        description="a box, or a list of its four limits; a grid made from a projection needs one",
    )
    method: Annotated[str, one_of(METHODS)] = Field(
        default=DEFAULT_METHOD, description="how to solve; `edge` by default in format 1"
    )
    calibrate: bool | None = Field(
        default=None, description="fit the pointing and the footprint; by default, `guided` does"
    )
    guide: Annotated[tuple[Text, ...], BeforeValidator(_word_list)] = Field(
        default=(),
        description="for `guided`: `none`, or a list of `auto`, `coast`, channels and files, "
        "whose names may hold fields such as `{date}` or `{date-1}`",
    )
    resolution_km: Number | None = Field(
        default=None, description="one Gaussian half-power width for all channels"
    )
    iterations: int | None = Field(
        default=None, description="for `rsir`; by default, NSIDC's count"
    )
    group: Grouping = Field(
        default=Grouping(),
        description="what makes one product; `group: pass` is short for `by: pass`",
    )
    start: Day | None = Field(default=None, description="the earliest `{date}` to build")
    end: Day | None = Field(default=None, description="the latest `{date}` to build")
    last_days: int | None = Field(
        default=None,
        ge=1,
        le=36_600,
        description="build only so many days, up to today in UTC or to `end`",
    )
    output: Output = Field(description="the keys below, or just the folder")
    attributes: Credits = Field(
        default=Credits(), description="ACDD attributes to add to each product"
    )
    footprint_km: Annotated[tuple[Number, ...], BeforeValidator(numbers)] | None = Field(
        default=None, description="major and minor half-power widths, in place of the input's"
    )
    nedt_k: Annotated[Number, AfterValidator(lambda k: check_nedt_k(k, "the noise"))] | None = (
        Field(default=None, description="the noise, in place of the input's")
    )
    sensor_file: NearbyPath | None = Field(
        default=None, description="your own sensors and stored calibrations"
    )
    lonlat: bool = Field(default=False, description="add each cell's longitude and latitude")
    land_fraction: bool = Field(
        default=False,
        description="add each cell's share of land, and the share that each channel sees",
    )
    tile_size: int = Field(
        default=DEFAULT_TILE_SIZE,
        ge=TILE_SIZE_RANGE[0],
        le=TILE_SIZE_RANGE[1],
        description="cells of the solver's lattice along a tile's side",
    )

    @classmethod
    def upgrade(cls, given: dict[str, Any], version: int | None) -> dict[str, Any]:
        if given.get("method") or (version or 1) > 1:
            return given
        if version is None:
            log.warning(
                "The job file has no format_version and no method, so it keeps edge, the first "
                "default. Add `format_version: 2` to build every product with %s, or "
                "`method: edge` to keep it and end this note.",
                DEFAULT_METHOD,
            )
        # A running record must not change under its owner because the default did.
        return given | {"method": "edge"}

    @property
    def approach(self) -> Approach:
        settings = self.calibrate, self.guide, self.resolution_km, self.iterations
        return find_approach(self.method, self.tile_size, *settings)

    @property
    def days(self) -> Days:
        """Those to build, by the clock as it is now."""
        first = self.start
        if self.last_days:
            recent = min(self.end or today(), today()) - timedelta(self.last_days - 1)
            first = max(self.period_start(recent), first or date.min)
        return Days(first, self.end)

    def period_start(self, day: date) -> date:
        """The first day of the product that holds this one."""
        return day - timedelta((day - (self.start or date(1970, 1, 1))).days % self.group.days)

    def between(self, start: str | date | None, end: str | date | None) -> "Job":
        """With these in place of its own keys. A start also takes the place of ``last_days``."""
        chosen: dict[str, date | None] = {} if start is None else {"last_days": None}
        for key, day in (("start", start), ("end", end)):
            try:
                chosen |= {} if day is None else {key: parse_date(day)}
            except ValueError as error:
                raise UnswathError(f"--{key}: {error}") from None
        job = self.model_copy(update=chosen)
        if job.start and job.end and job.end < job.start:
            raise UnswathError(f"the end, {job.end}, is before the start, {job.start}")
        return job

    @property
    def guide_files(self) -> list[str]:
        """Absolute paths that may hold fields, and may end in ``:VARIABLE``."""
        return sorted(filter(os.path.isabs, self.guide))

    @property
    def bbox(self) -> Bbox | None:
        box = self.region
        return None if box is None else (box.west, box.south, box.east, box.north)

    @property
    def template(self) -> str:
        return self.output.name or DEFAULT_NAMES[self.group.by]

    @property
    def name_fields(self) -> dict[str, Any]:
        """Those that all its products share."""
        grid = self.grid
        return {"grid": Path(grid.name).stem if grid.part else grid.name, "method": self.method}

    @property
    def is_per_channel(self) -> bool:
        return "channel" in fields_of(self.template)

    @field_validator("like", "grid", mode="before")
    @classmethod
    def _name_or_template(cls, text: Any, info: ValidationInfo) -> Grid:
        """``grid`` ends as the cells to fill, whichever key gave them."""
        like = info.data.get("like")
        if like and text is None:
            return like
        if like or text is None:
            fault = "this key is missing" if text is None else "like gives the grid too"
            raise ValueError(f"{fault}; give either grid or like")
        if not isinstance(text, str):
            raise ValueError("expected one name or file here")
        is_like = info.field_name == "like"
        is_file = names_a_file(text.replace("\\", "/"), Path(str(info.context)))
        return (open_like if is_like else resolve_grid)(
            beside_file(text, info) if is_file else text
        )

    @field_validator("guide")
    @classmethod
    def _files_beside_job(cls, guides: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        found = []
        for text in guides:
            if "{" in text or is_raster_name(text, Path(str(info.context))):
                text = template_beside_file(text, info)
                if not (fields_in(text) or (path := split_name(fill(text, {})).path).exists()):
                    raise ValueError(f"{path}: there is no such file")
            found.append(text)
        return tuple(found)

    @field_validator("footprint_km")
    @classmethod
    def _two_widths(cls, widths_km: tuple[float, ...]) -> tuple[float, float]:
        if len(widths_km) != 2:
            raise ValueError(f"expected [major, minor], not {len(widths_km)} values")
        return check_footprint_km((widths_km[0], widths_km[1]), "the footprint")

    @field_validator("sensor_file")
    @classmethod
    def _is_a_sensor_table(cls, path: Path) -> Path:
        load_sensors(path)
        return path

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        try:
            _ = self.approach
        except SettingError as error:
            raise KeyFault(error.key, str(error)) from None
        if self.start and self.end and self.end < self.start:
            raise KeyFault("end", f"it is before the start, {self.start}")
        has_edges = self.grid.name in GRIDS or self.grid.in_degrees or self.grid.part
        if self.region is None and not has_edges:
            raise KeyFault("grid", "a grid made from a CRS has no edges, so it needs a region")
        try:
            find_region(self.grid, self.bbox)
        except UnswathError as error:
            raise KeyFault("region", str(error)) from None
        if isinstance(self.grid, Mesh) and is_geotiff_name(Path(self.template)):
            raise KeyFault("output.name", "GeoTIFF holds only regular grids; use .nc")
        try:
            _check_template(self.template, self.group)
        except ValueError as error:
            raise KeyFault("output.name", str(error)) from None
        if not self.is_per_channel and any("channel" in fields_in(e) for e in self.guide_files):
            raise KeyFault("guide", "{channel} has a meaning only if output.name has it too")
        return self


def _check_template(template: str, group: Grouping) -> None:
    """Refuse a name that two products of this job would share."""
    used, by = fields_of(template), group.by
    has_parts = by in ("direction", "local_time")
    for field, applies in (("part", has_parts), ("file", by == "file")):
        if applies and field not in used:
            raise ValueError(f"it needs {{{field}}}, or products would overwrite each other")
        if field in used and not applies:
            raise ValueError(f"{{{field}}} has no meaning with `by: {by}`")
    if by == "file":
        return
    first = datetime(2001, 1, 1)
    moments = {first, first.replace(month=2), first.replace(year=2002), first + timedelta(days=1)}
    if by == "pass":
        moments |= {first.replace(hour=1), first.replace(minute=30)}
    names = {
        fill(template, dict.fromkeys(used, "") | dict.fromkeys(("date", "last_date", "time"), at))
        for at in moments
    }
    if len(names) < len(moments):
        needed = "{date} and {time}, to the minute" if by == "pass" else "the whole {date}"
        raise ValueError(f"it needs {needed}, or products would overwrite each other")


def load_job(path: Path) -> Job:
    """Read and check a job file. Its paths come back absolute, except the input patterns."""
    return load_document(path, Job, FORMAT_VERSION, LIMIT_MB)
