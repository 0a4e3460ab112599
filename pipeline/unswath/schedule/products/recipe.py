"""What a product is made from, and whether the one on disk is still the one to have."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from unswath.errors import UnswathError
from unswath.geometry.cells import Labels
from unswath.geometry.mesh import Mesh
from unswath.ingest.passes.summary import covers
from unswath.product.formats import read_header
from unswath.product.model import PRODUCT_MARKS
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.jobfile.job import Job
from unswath.schedule.products.groups import ProductGroup
from unswath.schedule.products.guides import GuideFile
from unswath.schedule.records.state import State, Written, name_of, stamp_of

ATTRIBUTE = "job_recipe"

_RECIPE_FORMAT = 1  # raise it only if every stored product must be built again
_JOB_KEYS = {"guides": "guide"}  # a reason to rebuild names the key that changed
_GUIDE_FILES = "guide_files"
OWN_SETTINGS = {"period", _GUIDE_FILES}  # which differ among one job's products
_DAMAGED = "its recipe is damaged"


class UsedFile(NamedTuple):
    """A granule, and the span of its measurements in this product in Unix ms."""

    name: str
    sha256: str
    start_ms: int | None
    end_ms: int | None

    @property
    def is_sound(self) -> bool:
        times_ms = [ms for ms in (self.start_ms, self.end_ms) if ms is not None]
        are_times = all(type(ms) is int and ms.bit_length() < 64 for ms in times_ms)
        return are_times and _is_text(self.name) and _is_text(self.sha256)

    def stands_in_for(self, other: "UsedFile") -> bool:
        """Whether it is ``other`` under a new name, or another version of the same orbit."""
        if (
            self.start_ms is None
            or self.end_ms is None
            or other.start_ms is None
            or other.end_ms is None
        ):
            return self.sha256 == other.sha256
        return covers((self.start_ms, self.end_ms), (other.start_ms, other.end_ms))


class Recipe(NamedTuple):
    settings: dict[str, Any]
    inputs: list[UsedFile]
    method_version: int  # no setting, since a new release must rebuild nothing unasked

    def to_json(self) -> str:
        return json.dumps(self._asdict() | {"inputs": [each._asdict() for each in self.inputs]})

    @classmethod
    def from_json(cls, text: Any) -> "Recipe | None":
        """None if it is damaged."""
        try:
            stored = json.loads(text)
            settings, version = stored["settings"], stored.get("method_version", 1)
            inputs = [UsedFile(**each) for each in stored["inputs"]]
            texts = settings["method"], settings["group"]["by"]
        except (ValueError, KeyError, TypeError, RecursionError):
            return None
        is_sound = (
            type(version) is int
            and all(map(_is_text, texts))
            and inputs
            and all(each.is_sound for each in inputs)
        )
        return cls(settings, inputs, version) if is_sound else None

    @property
    def files(self) -> set[tuple[str, str]]:
        return {(each.name, each.sha256) for each in self.inputs}

    def guided_by(self, guides: Sequence[GuideFile]) -> "Recipe":
        """With the name and the hash of each file; a missing one has no hash."""
        files = [[each.file.name, each.sha256] for each in guides]
        return self._replace(settings=self.settings | {_GUIDE_FILES: files}) if files else self

    def rehashed(self, new_hashes: Mapping[Any, Any]) -> "Recipe":
        """With the new hashes of guides whose images are as they were."""
        with suppress(KeyError, TypeError, ValueError):
            files = [[name, new_hashes.get(old, old)] for name, old in self.settings[_GUIDE_FILES]]
            return self._replace(settings=self.settings | {_GUIDE_FILES: files})
        return self

    def absorbs(self, other: "Recipe") -> bool:
        """Whether this product holds all of the other's measurements, and more."""
        return (
            self.settings == other.settings
            and self.files > other.files
            and all(any(mine.stands_in_for(its) for mine in self.inputs) for its in other.inputs)
        )


class Verdict(NamedTuple):
    build: bool
    reason: str


def shared_settings(job: Job) -> dict[str, Any]:
    """Every setting that changes what is in a product, and no other."""
    keys = {"region", "method", "group", "footprint_km", "nedt_k", "tile_size"}
    grid, cells = job.grid, job.grid.name
    if grid.part is not None:  # a template counts by its cells, so a new copy rebuilds nothing
        cells = f"{grid.crs}, origin {grid.origin}, step {grid.step}, cells {tuple(grid.part)}"
    if isinstance(grid, Mesh):
        cells = f"{grid.rows} by {grid.cols} {'points' if grid.of_points else 'cells'}"
    settings = job.model_dump(include=keys) | {
        "channels": sorted({name.upper() for name in job.channels}),
        "attributes": job.attributes.model_dump(exclude_none=True),
        "sensor_file": job.sensor_file and sha256_of(job.sensor_file),
        "grid": cells,
        **({"like": _checksum(grid.labels)} if grid.labels else {}),
        "product_format": _RECIPE_FORMAT,
        # Keys that came after the first release appear only when they are used.
        **job.model_dump(include={"lonlat", "land_fraction"}, exclude_defaults=True),
        **job.output.model_dump(include={"variables"}, exclude_defaults=True),
        **{_JOB_KEYS.get(key, key): value for key, value in job.approach.departures().items()},
    }
    return json.loads(json.dumps(settings))  # so that they compare equal to stored ones


def _checksum(labels: Labels) -> str:
    checksum = hashlib.sha256(json.dumps([labels.dims, labels.is_transposed]).encode())
    for name, (_, values, attrs) in sorted(labels.arrays.items()):
        checksum.update(
            f"{name} {attrs.get('units', '1')}".encode() + values.astype("<f8").tobytes()
        )
    return checksum.hexdigest()


def make_recipe(job: Job, settings: dict[str, Any], group: ProductGroup) -> Recipe:
    """``settings`` are those of `shared_settings`."""
    if job.is_per_channel:
        settings = settings | {"channels": [group.members[0][1].channel]}
    if group.period and job.group.days > 1:
        settings = settings | {"period": str(group.period.start)}
    spans: dict[tuple[str, str], list[int]] = {}
    for granule, piece in group.members:
        span = spans.setdefault((name_of(granule.path), granule.sha256), [])
        span += [ms for ms in (piece.start_ms, piece.end_ms) if ms is not None]
    inputs = [
        UsedFile(*file, min(span, default=None), max(span, default=None))
        for file, span in sorted(spans.items())
    ]
    return Recipe(settings, inputs, job.approach.method.version)


def recipe_in(path: Path) -> Recipe | None:
    return Recipe.from_json(_attributes(path).get(ATTRIBUTE))


def as_written(path: Path, recipe: Recipe | None, facts: dict[str, Any] | None = None) -> Written:
    return Written(recipe.to_json() if recipe else "", stamp_of(path), sha256_of(path), facts)


def judge(
    state: State, name: str, path: Path, wanted: Recipe, rebuild: bool, upgrade: bool
) -> Verdict:
    """Whether to build. Raises if that would overwrite what could not be made again."""
    written = state.product(name)
    old = Recipe.from_json(written.recipe) if written else None
    if not path.exists():
        if written is None or written.stamp is None:
            same = old and not rebuild and old[:2] == wanted[:2]
            return Verdict(False, "no image") if same else Verdict(True, "new")
        return Verdict(True, "the product is missing")
    reasons = ["--rebuild"] if rebuild else []
    if written is None or written.stamp is None:
        attrs = _attributes(path)
        old = Recipe.from_json(attrs.get(ATTRIBUTE))
        if old is None and not attrs.keys() >= {ATTRIBUTE, *PRODUCT_MARKS}:
            raise UnswathError(
                f"{path}: something that no job wrote has this name. Move it away, or change "
                "output.name."
            )
        written = as_written(path, old)
        state.store_product(name, written)
    elif old is None:  # the product's own copy may still say what would be lost
        old = recipe_in(path)
        reasons.append(_DAMAGED)
    if old is None:
        if missing := sorted(_names_used(path) - {each.name for each in wanted.inputs}):
            raise kept_error(path, [_DAMAGED], missing)
        return Verdict(True, _DAMAGED)
    if (stamp := stamp_of(path)) != written.stamp:
        if sha256_of(path) == written.sha256:
            state.store_product(name, written._replace(stamp=stamp))
        else:
            reasons.append("the product is not as it was written")

    keys = old.settings.keys() | wanted.settings.keys()
    if changed := sorted(k for k in keys if _differs(k, old, wanted)):
        reasons.append(f"changed {', '.join(changed)}")
    elif upgrade and old.method_version < wanted.method_version:
        reasons.append(f"made by version {old.method_version} of {old.settings['method']}")
    known = {each.name for each in old.inputs}
    arrived = sorted(file for file, _ in wanted.files - old.files)
    for label, is_known in (("new input", False), ("changed input", True)):
        if files := [file for file in arrived if (file in known) == is_known]:
            reasons.append(f"{label} {some_of(files)}")

    left = [each for each in old.inputs if (each.name, each.sha256) not in wanted.files]
    newcomers = [each for each in wanted.inputs if (each.name, each.sha256) not in old.files]
    lost = [
        each.name
        for each in left
        if state.fate(each.name, each.sha256) == "gone"
        and not any(i.stands_in_for(each) for i in newcomers)
    ]
    if lost and (used := _names_used(path)):  # which lack those that a newer version replaced
        lost = [name for name in lost if name in used]
    if lost and reasons:
        raise kept_error(path, reasons, lost)
    if lost:
        return Verdict(False, f"kept, though {some_of(lost)} is missing or unreadable")
    if left and not reasons:
        reasons.append(f"no longer uses {some_of([each.name for each in left])}")
    return Verdict(bool(reasons), "; ".join(reasons) or "up to date")


def _differs(key: str, old: Recipe, wanted: Recipe) -> bool:
    """A guide that has been cleared away is no reason to make its products worse."""
    was, now = old.settings.get(key), wanted.settings.get(key)
    if key != _GUIDE_FILES or not (now and isinstance(was, list) and len(was) == len(now)):
        return was != now
    return any(
        before != [name, sha256]
        and (sha256 or not isinstance(before, list) or before[:1] != [name])
        for before, (name, sha256) in zip(was, now, strict=True)
    )


def kept_error(path: Path, reasons: list[str], lost: list[str]) -> UnswathError:
    return UnswathError(
        f"{path}: it is out of date ({'; '.join(reasons)}), but was kept, because it holds "
        f"data from {some_of(lost)}, now missing or unreadable. Restore that, or delete the "
        "product to have it made from what is left."
    )


def _attributes(path: Path) -> dict[str, Any]:
    try:
        return read_header(path).attrs
    except UnswathError:
        return {}


def _names_used(path: Path) -> set[str]:
    try:
        return set(filter(_is_text, json.loads(_attributes(path)["input_files"])))
    except (ValueError, KeyError, TypeError):
        return set()


def _is_text(value: object) -> bool:
    """JSON can also hold half a surrogate pair, which SQLite refuses."""
    return isinstance(value, str) and value == value.encode(errors="replace").decode()


def some_of(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
