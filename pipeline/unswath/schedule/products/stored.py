"""The products that earlier runs left, and how each stands to the job as it is now."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.jobfile.job import Job
from unswath.schedule.jobfile.naming import as_pattern
from unswath.schedule.products.recipe import (
    OWN_SETTINGS,
    Recipe,
    as_written,
    recipe_in,
    shared_settings,
)
from unswath.schedule.records.state import State, Written
from unswath.support.atomic import remove_leftovers

REWRITING = "rewriting"  # in place of a product's stamp: after a stop, the file knows its recipe


class StoredProduct(NamedTuple):
    name: str
    path: Path
    written: Written
    recipe: Recipe

    @property
    def facts(self) -> dict[str, Any]:
        return self.written.facts or {}

    @property
    def day(self) -> date | None:
        """Its first. None if it has no times."""
        day = self.facts.get("day")
        starts_ms = [each.start_ms for each in self.recipe.inputs if each.start_ms is not None]
        if day is None and starts_ms:  # no run of this release has seen it
            with suppress(OverflowError):
                return date(1970, 1, 1) + timedelta(milliseconds=min(starts_ms))
        return day and date.fromisoformat(day)


class StoredProducts:
    def __init__(self, job: Job, state: State) -> None:
        self._job, self._state = job, state
        self._pattern = as_pattern(job.template, job.name_fields)

    def __iter__(self) -> Iterator[StoredProduct]:
        return self.listed()

    def listed(self, claimed: bool | None = None, using: str = "") -> Iterator[StoredProduct]:
        """Those whose file is there and whose recipe is sound, in the order of their names.

        ``using`` is the hash of a granule that they must hold.
        """
        for name, written in self._state.products(claimed):
            if using not in written.recipe:  # far quicker than parsing it
                continue
            path, recipe = self._job.output.folder / name, Recipe.from_json(written.recipe)
            if recipe is not None and path.exists():
                yield StoredProduct(name, path, written, recipe)

    def adopt(self) -> None:
        """Record those that the state has lost, or that a killed run had no time to record."""
        folder = self._job.output.folder
        for path in folder.glob(self._pattern):
            name = path.relative_to(folder).as_posix()
            if not name.isprintable() or "/." in f"/{name}":
                continue
            known = self._state.product(name) or Written("", REWRITING, None)
            if known.stamp == REWRITING and (recipe := recipe_in(path)):
                self._state.store_product(name, as_written(path, recipe, known.facts))

    def tidy(self) -> None:
        """After a kill, which may even have come while one Zarr store made way for the next."""
        folder, products = self._job.output.folder, self._state.products()
        lost = {each.sha256: name for name, each in products if not (folder / name).exists()}
        locks = list(folder.rglob(".?*.????????.lock"))
        for former in (lock.with_suffix(".part") for lock in locks):
            if former.is_dir() and (name := lost.pop(sha256_of(former), None)):
                former.rename(folder / name)
        for lock in locks:
            remove_leftovers(lock.with_name(lock.name[1:].rsplit(".", 2)[0]))

    def is_made(self, product: StoredProduct) -> bool:
        """Whether the job still makes products of such a name."""
        return fnmatchcase(product.name, self._pattern)

    def changed_settings(self, product: StoredProduct) -> list[str]:
        old, wanted = product.recipe.settings, self._settings
        ignored = OWN_SETTINGS | ({"channels"} if self._job.is_per_channel else set())
        return sorted(k for k in {*old, *wanted} - ignored if old.get(k) != wanted.get(k))

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return shared_settings(self._job)
