"""New `attributes` for products that are otherwise up to date, with no granule and no solve."""

import logging
from datetime import date
from typing import Any

from unswath.errors import UnswathError
from unswath.product.formats import read_header, set_attributes
from unswath.product.metadata.attributes import describe_titles
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.jobfile.job import Days, Job
from unswath.schedule.products.recipe import ATTRIBUTE, Recipe, as_written
from unswath.schedule.products.stored import REWRITING, StoredProduct, StoredProducts
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State
from unswath.support.atomic import DiskFullError, check_room, write_fault

_FORMER = "former_sha256"  # among its facts

log = logging.getLogger(__name__)


def relabel_all(job: Job, stored: StoredProducts, state: State, report: Report) -> None:
    """``last_days`` sets no limit here, or a service could never reach its older products."""
    wanted, days = job.attributes.model_dump(exclude_none=True), Days(job.start, job.end)
    products = sorted(filter(stored.is_made, stored), key=lambda each: each.day or date.min)
    # A product may have guided later ones, which know it by the hash that it had then.
    hashes = {old: each.written.sha256 for each in products for old in each.facts.get(_FORMER, ())}
    for product in products:
        name, path, written, old = product
        given = old.settings.get("attributes")
        recipe = old._replace(settings=old.settings | {"attributes": wanted}).rehashed(hashes)
        if recipe == old or not (days.holds(product.day) and isinstance(given, dict)):
            continue
        removed = given.keys() - wanted.keys()
        # Only its granules know the platform.
        if "platform" in removed or set(stored.changed_settings(product)) - {"attributes"}:
            continue
        try:
            if sha256_of(path) != written.sha256:  # a damaged product must be built anew
                continue
            if report.dry_run:
                written = written._replace(recipe=recipe.to_json())
            else:
                former = [*product.facts.get(_FORMER, ()), written.sha256]
                facts = written.facts and written.facts | {_FORMER: former}
                state.store_product(name, written._replace(stamp=REWRITING, facts=facts))
                _rewrite(product, recipe, dict.fromkeys(removed))
                written = as_written(path, recipe, facts)
                hashes |= dict.fromkeys(former, written.sha256)
                log.info("Updated the attributes of %s", path)
            report.updated.append({"path": str(path), "reason": "changed attributes"})
        except DiskFullError:
            raise
        except (UnswathError, OSError) as error:
            report.fail_product(path, error)
        state.store_product(name, written)


def _rewrite(product: StoredProduct, recipe: Recipe, removed: dict[str, Any]) -> None:
    try:  # the copy of a folder would not tell a full disk from other faults
        check_room(product.path, 2 * product.facts.get("size_bytes", 1))
    except OSError as error:
        raise write_fault(product.path, error) from None
    header = read_header(product.path)
    tb = header.images[next(iter(header.channels.values()))["tb"]]
    usual = describe_titles(header.attrs, "antenna" in tb.attrs["long_name"])
    attrs = {key: usual.get(key) for key in removed} | recipe.settings["attributes"]
    set_attributes(product.path, attrs | {ATTRIBUTE: recipe.to_json()})
