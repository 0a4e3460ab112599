"""The keys of a job that say where its granules come from."""

import re
from datetime import date
from string import Formatter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from unswath.schedule.jobfile.document import KeyFault, Section
from unswath.schedule.jobfile.naming import fields_in
from unswath.schedule.jobfile.values import Day, NearbyPath, Pattern, Text, listed, one_of
from unswath.simulate import SCENES


def _check_url(url: str) -> str:
    """No message quotes it, since it may hold a password."""
    if not re.fullmatch(r"[a-z][\w+.-]+://.+", url, re.IGNORECASE):
        raise ValueError("expected an address that starts with https://, s3:// or the like")
    if re.match(r"[^/]*//([^/]*@|[^/:]*:(?!\d+/).*@|.*\?.*=)", url):
        raise ValueError("it must hold no login and no query; put a login in ~/.netrc")
    host, *parts = url.partition("://")[2].split("/")
    if fields_in(url) - {"date"}:
        raise ValueError("its only field is {date}")
    if any(re.search("%[HMS]", spec or "") for _, _, spec, _ in Formatter().parse(url)):
        raise ValueError("{date} is a whole day; write * for the hours")
    if not (parts and parts[-1]):
        raise ValueError("it is a folder, so add a pattern such as *.nc")
    if re.search(r"[*?{\s]", host):
        raise ValueError("its host or bucket must be one plain name")
    if any(part[:1] in ("", ".") or "\\" in part for part in parts):
        raise ValueError("no part of its path may be empty, start with a dot, or hold a backslash")
    return url


def _check_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", text):
        raise ValueError("expected one word of letters, digits, _, . and -, as Earthdata spells it")
    return text


_Url = Annotated[Text, AfterValidator(_check_url)]
_Name = Annotated[Text, AfterValidator(_check_name)]


class Simulation(Section):
    first_day: Day = Field(default=date(2024, 1, 1), description="when the first orbit starts")
    orbits: int = Field(default=14, ge=1, le=1000, description="how many, at 14 a day")
    scene: Annotated[str, one_of(SCENES)] = Field(
        default="coast", description="the known scene that they observe"
    )
    seed: int = Field(default=0, ge=0, description="of the scene and the noise")


class Inputs(Section):
    files: Annotated[tuple[Pattern, ...], BeforeValidator(listed)] = Field(
        default=(),
        description="patterns; `**` takes in every folder below, and a Zarr store is one granule",
    )
    url: Annotated[tuple[_Url, ...], BeforeValidator(listed)] = Field(
        default=(), description="patterns on a server or in a bucket, which may hold `{date}`"
    )
    earthdata: _Name | None = Field(
        default=None, description="the short name of a collection in NASA's Earthdata"
    )
    version: _Name | None = Field(
        default=None, description="of that collection, with any leading zeros, as in `08`"
    )
    cache: NearbyPath | None = Field(
        default=None, description="the folder for what `url` or `earthdata` downloads"
    )
    keep_days: int | None = Field(
        default=None,
        ge=0,
        le=36_600,
        description="keep the downloads of only so many days, up to today; by default, all",
    )
    manifest: NearbyPath | None = Field(
        default=None, description="a manifest, whose files are fetched"
    )
    datasets: Annotated[tuple[Text, ...], BeforeValidator(listed)] = Field(
        default=(), description="which of its data sets; by default, all"
    )
    download_to: NearbyPath | None = Field(
        default=None, description="where to keep them; by default, `data` beside the manifest"
    )
    simulate: Simulation | None = Field(
        default=None, description="made-up granules, in place of real ones"
    )

    @classmethod
    def expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"files": given}

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if not self.manifest and (self.datasets or self.download_to):
            raise KeyFault("manifest", "this key is missing; datasets and download_to need it")
        if self.version and not self.earthdata:
            raise KeyFault("earthdata", "this key is missing; version needs it")
        if (self.url or self.earthdata) and not self.cache:
            raise KeyFault("cache", "this key is missing; name a folder for the downloads")
        if (self.cache or self.keep_days is not None) and not (self.url or self.earthdata):
            raise ValueError("cache and keep_days need url or earthdata")
        if not (self.files or self.cache or self.manifest or self.simulate):
            raise ValueError("give files, url, earthdata, manifest or simulate")
        if self.simulate and (self.files or self.cache or self.manifest):
            raise KeyFault("simulate", "made-up data cannot be mixed with real inputs")
        return self
