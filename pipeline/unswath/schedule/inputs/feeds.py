"""Where a job's granules come from: a server's folders, a bucket, or NASA's Earthdata."""

import fnmatch
import glob
import logging
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple, Protocol
from urllib.parse import unquote

from unswath.errors import UnswathError
from unswath.ingest.sources import transfer
from unswath.schedule.jobfile.job import Job, today
from unswath.schedule.jobfile.naming import fill
from unswath.support.text import is_web

MAX_GRANULES = 200_000  # in one listing; a day of ATMS has 2,700
_MAX_DEPTH = 12
# Hidden names are refused too, which covers "..", and the cache's own temporary files.
_UNSAFE_NAME = re.compile(r"^\.|^$|[/\\\x00-\x1f]|^[a-zA-Z]:")
_DAY = timedelta(1)

log = logging.getLogger(__name__)


class RemoteGranule(NamedTuple):
    """``path`` is its place in the cache, and ``day`` the last on which it may have begun.

    One that a pattern names in full is not looked for in a listing, so it ``may_be_absent``.
    """

    url: str
    path: Path
    day: date
    exact_bytes: int | None = None
    may_be_absent: bool = False


class Feed(Protocol):
    """Both of its lists are of the granules that may have measurements on some UTC days."""

    name: str

    def listed(self, first: date, last: date) -> list[RemoteGranule]: ...
    def cached(self, first: date, last: date) -> list[Path]: ...
    def size_bytes(self, granule: RemoteGranule) -> int | None: ...
    def copy(self, granule: RemoteGranule, path: Path) -> None: ...


def feeds_of(job: Job) -> list[Feed]:
    if (cache := job.inputs.cache) is None:
        return []
    feeds: list[Feed] = [FolderFeed(url, cache) for url in job.inputs.url]
    if job.inputs.earthdata:
        from unswath.schedule.inputs.earthdata import EarthdataFeed

        feeds.append(EarthdataFeed(job, cache))
    return feeds


def place_in(cache: Path, names: Sequence[str]) -> Path | None:
    """None, with a warning, if a remote name could lead anywhere else."""
    if any(_UNSAFE_NAME.search(name) or len(name.encode(errors="replace")) > 255 for name in names):
        log.warning("The remote name %r is not a plain one, and is passed over.", "/".join(names))
        return None
    return cache.joinpath(*names)


def days_begun(first: date, last: date) -> list[date]:
    """A granule is filed under the day on which it begins, and may run into the next."""
    return [first + _DAY * number for number in range(-1, (last - first).days + 1)]


class FolderFeed:
    """An address whose folders and names may be patterns. The cache has the server's own layout."""

    def __init__(self, url: str, cache: Path) -> None:
        self.name, self._cache = url, cache
        scheme, _, rest = url.partition("://")
        host, _, self._template = rest.partition("/")
        self._root, self._is_web = f"{scheme.lower()}://{host}", is_web(url)
        self._listings: dict[str, dict[str, transfer.Listed]] = {}

    def listed(self, first: date, last: date) -> list[RemoteGranule]:
        granules = []
        for pattern, day in self._patterns(first, last).items():
            parts = pattern.split("/")
            is_named = not glob.has_magic(parts[-1])
            for url, names, size_bytes in self._matches(self._root, (), parts):
                if path := place_in(self._cache, names):
                    granules.append(RemoteGranule(url, path, day, size_bytes, is_named))
                if len(granules) > MAX_GRANULES:
                    raise UnswathError(
                        f"it matches over {MAX_GRANULES:,} files, which is the limit."
                    )
        return granules

    def cached(self, first: date, last: date) -> list[Path]:
        names = (
            name
            for pattern in self._patterns(first, last)
            for name in glob.iglob(self._plain(pattern), root_dir=self._cache, recursive=True)
        )
        return [self._cache / name for name in names if (self._cache / name).is_file()]

    def size_bytes(self, granule: RemoteGranule) -> int | None:
        return granule.exact_bytes or transfer.size_bytes(granule.url)

    def copy(self, granule: RemoteGranule, path: Path) -> None:
        transfer.copy(granule.url, path, expected_bytes=granule.exact_bytes)

    def _patterns(self, first: date, last: date) -> dict[str, date]:
        """Each with the last day that it stands for, as a month's folder stands for many."""
        patterns = {}
        for day in days_begun(first, last):
            if (pattern := self._fill(day)) not in patterns:
                while day < today() and self._fill(day + _DAY) == pattern:
                    day += _DAY
                patterns[pattern] = day
        return patterns

    def _fill(self, day: date) -> str:
        return fill(self._template, {"date": datetime.combine(day, time())})

    def _plain(self, text: str) -> str:
        return unquote(text) if self._is_web else text

    def _matches(
        self, folder: str, names: tuple[str, ...], parts: list[str]
    ) -> Iterator[tuple[str, tuple[str, ...], int | None]]:
        """Not fsspec's own `glob`, to which a server that is down is an empty one."""
        part, *rest = parts
        if not glob.has_magic(part):
            url, path = f"{folder}/{part}", (*names, self._plain(part))
            yield from self._matches(url, path, rest) if rest else [(url, path, None)]
            return
        if part == "**":
            yield from self._matches(folder, names, rest or ["*"])
            rest = parts
        if folder not in self._listings:
            found = sorted(transfer.list_folder(folder))
            self._listings[folder] = {each.name: each for each in found if each.name[0] != "."}
        for name in fnmatch.filter(listing := self._listings[folder], self._plain(part)):
            _, link, is_folder, size_bytes = listing[name]
            url, path = f"{folder}/{link}", (*names, name)
            if not (rest or is_folder):
                yield url, path, size_bytes
            # A page may link to a folder without its last slash.
            elif (
                rest
                and len(path) < _MAX_DEPTH
                and (is_folder or (self._is_web and "." not in name))
            ):
                yield from self._matches(url, path, rest)
