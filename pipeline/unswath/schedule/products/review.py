"""A look over the products that earlier runs left. Nearly all are left alone."""

import logging
from collections import Counter
from pathlib import Path

from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.products.recipe import Recipe
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State
from unswath.solve import Method
from unswath.support.atomic import remove

log = logging.getLogger(__name__)


def review_unplanned(folder: Path, state: State, report: Report) -> None:
    """Of those with no plan, report any whose granule has changed, and remove a renamed pass."""
    for name, written in state.products(claimed=False):
        path, recipe = folder / name, Recipe.from_json(written.recipe)
        if recipe is None:
            continue
        fates = {each.name: state.fate(each.name, each.sha256) for each in recipe.inputs}
        if "gone" in fates.values() or not path.exists():
            continue
        if changed := [file for file, fate in fates.items() if fate == "changed"]:
            log.warning(
                "%s is from an earlier %s, and this job no longer makes it", path, changed[0]
            )
        elif recipe.settings["group"]["by"] == "pass":
            # A pass is named after its start, which a late granule can move.
            heir = _heir(recipe, folder, state)
            if heir and sha256_of(path) == written.sha256:
                if not report.dry_run:
                    remove(path)
                    log.info("Removed %s: the whole pass is in %s", path, heir)
                report.removed.append({"path": str(path), "reason": f"the whole pass is in {heir}"})


def review_versions(folder: Path, state: State, method: Method) -> None:
    """Say so if the record holds products of another version of the job's method."""
    counts: Counter[int] = Counter()
    for name, written in state.products():
        recipe = Recipe.from_json(written.recipe)
        if recipe and recipe.settings["method"] == method.name and (folder / name).exists():
            counts[recipe.method_version] += 1
    some = " and ".join(f"{count:,} of version {n}" for n, count in sorted(counts.items()))
    advice = f"This Unswath makes version {method.version}, and --upgrade rebuilds older products."
    if len(counts) > 1:
        log.warning("The products mix versions of the %s method: %s. %s", method.name, some, advice)
    elif counts and method.version not in counts:
        log.info("The products of the %s method are %s. %s", method.name, some, advice)


def _heir(recipe: Recipe, folder: Path, state: State) -> str | None:
    for name, written in state.products(claimed=True):
        if recipe.inputs[0].sha256 not in written.recipe:  # far quicker than parsing it
            continue
        other = Recipe.from_json(written.recipe)
        if other and other.absorbs(recipe) and (folder / name).exists():
            return name
    return None
