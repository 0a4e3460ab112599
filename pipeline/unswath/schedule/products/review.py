"""A look over the products that earlier runs left. Nearly all are left alone."""

import logging
from collections import Counter
from datetime import timedelta

from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.jobfile.job import Days, Job
from unswath.schedule.products.recipe import kept_error, some_of
from unswath.schedule.products.stored import StoredProduct, StoredProducts
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State
from unswath.solve import Method
from unswath.support.atomic import remove

_NOT_MADE = "this job no longer makes it"

log = logging.getLogger(__name__)


def review_unplanned(days: Days, stored: StoredProducts, state: State, report: Report) -> None:
    """Each that this run had no plan for goes into the report. A renamed pass is removed."""
    for product in stored.listed(claimed=False):
        path, changed = product.path, stored.changed_settings(product)
        is_made, is_chosen = stored.is_made(product), days.holds(product.day)
        fates: dict[str, list[str]] = {"present": [], "changed": [], "gone": []}
        for each in product.recipe.inputs if is_chosen else ():
            fates[state.fate(each.name, each.sha256)].append(each.name)
        if not is_chosen:
            reason = "it lies outside this run's days"
        elif not is_made:
            reason = _NOT_MADE
        elif fates["gone"] and changed:
            error = kept_error(path, [f"changed {', '.join(changed)}"], fates["gone"])
            report.fail_product(path, error)
            continue
        elif fates["gone"]:
            reason = f"kept, though {some_of(fates['gone'])} is missing or unreadable"
            report.skipped.append({"path": str(path), "reason": reason})
            continue
        elif fates["changed"]:
            reason = f"it is from an earlier {fates['changed'][0]}, and {_NOT_MADE}"
            log.warning("%s %s", path, reason.removeprefix("it "))
        elif heir := _heir(product, stored):
            if not report.dry_run:
                remove(path)
                log.info("Removed %s: the whole pass is in %s", path, heir)
            report.removed.append({"path": str(path), "reason": f"the whole pass is in {heir}"})
            continue
        else:
            reason = _NOT_MADE
        is_stale = is_made and bool(changed or product.facts.get("due"))
        report.left.append({"path": str(path), "reason": reason, "out_of_date": is_stale})


def review_periods(job: Job, stored: StoredProducts) -> None:
    """Periods count from the start, so another start gives a record that overlaps itself."""
    if job.start is None or job.group.days == 1:
        return
    alike = (e for e in stored if stored.is_made(e) and "group" not in stored.changed_settings(e))
    if shift := min(((job.start - e.day).days % job.group.days for e in alike if e.day), default=0):
        log.warning(
            "Periods that count from %s may overlap those already built. To go on with those, "
            "start on %s.",
            job.start,
            job.start - timedelta(shift),
        )


def review_versions(stored: StoredProducts, method: Method) -> None:
    """Say so if the record holds products of another version of the job's method."""
    recipes = (each.recipe for each in stored)
    counts = Counter(e.method_version for e in recipes if e.settings["method"] == method.name)
    some = " and ".join(f"{count:,} of version {n}" for n, count in sorted(counts.items()))
    advice = f"This Unswath makes version {method.version}, and --upgrade rebuilds older products."
    if len(counts) > 1:
        log.warning("The products mix versions of the %s method: %s. %s", method.name, some, advice)
    elif counts and method.version not in counts:
        log.info("The products of the %s method are %s. %s", method.name, some, advice)


def _heir(product: StoredProduct, stored: StoredProducts) -> str | None:
    """A pass is named after its start, which a late granule can move."""
    recipe = product.recipe
    if recipe.settings["group"]["by"] != "pass":
        return None
    heirs = (
        each for each in stored.listed(using=recipe.inputs[0].sha256) if each.recipe.absorbs(recipe)
    )
    heir = next(heirs, None)
    return heir.name if heir and sha256_of(product.path) == product.written.sha256 else None
