"""A collection in NASA's Earthdata, searched by time and region through earthaccess."""

import math
import warnings
from datetime import UTC, date, datetime, time
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from unswath.errors import UnswathError
from unswath.geometry.region import find_region
from unswath.ingest.sources import transfer, web
from unswath.product.metadata.attributes import describe_extent
from unswath.schedule.inputs.feeds import MAX_GRANULES, RemoteGranule, days_begun, place_in
from unswath.schedule.jobfile.job import Job
from unswath.support.text import is_web

_ADVICE = (
    "Put a login for urs.earthdata.nasa.gov in ~/.netrc, or set EARTHDATA_TOKEN, or "
    "EARTHDATA_USERNAME and EARTHDATA_PASSWORD."
)
_MARGIN_DEG = 1.0  # a footprint outside the region may still reach into it


class EarthdataFeed:
    """The search needs no login, so a run with nothing to download uses none."""

    def __init__(self, job: Job, cache: Path) -> None:
        try:
            import earthaccess
        except ImportError:
            advice = 'install it with `pip install ".[earthdata]"` in the checkout'
            raise UnswathError(
                f"inputs.earthdata needs the package earthaccess: {advice}"
            ) from None
        collection = ".".join(filter(None, (job.inputs.earthdata, job.inputs.version)))
        self._earthaccess, self._job, self._cache = earthaccess, job, cache / collection
        self._sizes_bytes: dict[str, int] = {}
        self.name = f"Earthdata's {collection}"

    def listed(self, first: date, last: date) -> list[RemoteGranule]:
        granules = []
        for found in transfer.with_retries(lambda: self._search(first, last)):
            day, links = _first_day(found), found.data_links(access="external")
            for url in filter(is_web, links):
                name = unquote(urlsplit(url).path.rpartition("/")[2])
                if path := place_in(self._cache, [*f"{day:%Y %m %d}".split(), name]):
                    granules.append(RemoteGranule(url, path, day))
                    self._sizes_bytes[url] = round(found["size"] * 2**20 / len(links))
        return granules

    def cached(self, first: date, last: date) -> list[Path]:
        folders = (self._cache / f"{day:%Y/%m/%d}" for day in days_begun(first, last))
        return [path for folder in folders for path in folder.glob("[!.]*") if path.is_file()]

    def size_bytes(self, granule: RemoteGranule) -> int | None:
        return self._sizes_bytes[granule.url]

    def copy(self, granule: RemoteGranule, path: Path) -> None:
        if isinstance(self._login, str):
            raise transfer.LoginError(self._login)
        try:
            transfer.copy(granule.url, path, session=self._login.get_session)
        except transfer.LoginError:
            cause = "the server refused the login (401); a token may have expired."
            raise transfer.LoginError(f"{cause} {_ADVICE}") from None

    @cached_property
    def _login(self) -> Any:
        """Or why there is none. It is tried once, since failures can lock an account.

        Not `earthaccess.login`, which may prompt, and also asks whether it runs on AWS.
        """
        auth, errors = self._earthaccess.Auth(), self._earthaccess.exceptions
        for strategy in ("environment", "netrc"):
            try:
                return auth.login(strategy=strategy)
            except errors.LoginStrategyUnavailable:
                continue
            except errors.LoginAttemptFailure:
                return f"Earthdata refused the login. {_ADVICE}"
            except OSError as error:
                return f"Earthdata's login cannot be reached ({type(error).__name__})."
        return f"there is no Earthdata login. {_ADVICE}"

    def _search(self, first: date, last: date) -> list[Any]:
        inputs, earthaccess = self._job.inputs, self._earthaccess
        query = earthaccess.DataGranules(mode=earthaccess.PROD.cmr_base_url)
        query.short_name(inputs.earthdata).bounding_box(*self._bbox)
        query.temporal(
            datetime.combine(first, time.min, UTC), datetime.combine(last, time.max, UTC)
        )
        if inputs.version:
            query.version(inputs.version)
        with web.checked(query.session), warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # earthaccess warns of its own calls
            try:
                return query.get(MAX_GRANULES)
            except (KeyError, TypeError):
                raise transfer.ServerError("its answer is not a list of granules.") from None

    @cached_property
    def _bbox(self) -> tuple[float, ...]:
        job = self._job
        limits = describe_extent(job.grid, find_region(job.grid, job.bbox).window)
        names = "lon_min", "lat_min", "lon_max", "lat_max"
        west, south, east, north = job.bbox or (limits[f"geospatial_{name}"] for name in names)
        south, north = max(south - _MARGIN_DEG, -90), min(north + _MARGIN_DEG, 90)
        margin_deg = _MARGIN_DEG / math.cos(math.radians(max(-south, north)))
        if east - west + 360 * (east < west) + 2 * margin_deg >= 360:
            return -180, south, 180, north
        west, east = ((lon + 180) % 360 - 180 for lon in (west - margin_deg, east + margin_deg))
        return west, south, east, north


def _first_day(granule: Any) -> date:
    try:
        extent = granule["umm"]["TemporalExtent"]
        text = extent.get("SingleDateTime") or extent["RangeDateTime"]["BeginningDateTime"]
        return date.fromisoformat(text[:10])
    except (KeyError, TypeError, ValueError):
        raise UnswathError("it lists a granule that has no time.") from None
