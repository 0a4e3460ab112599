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
from unswath.schedule.products.stored import StoredProduct, StoredProducts
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State
from unswath.support.atomic import DiskFullError

log = logging.getLogger(__name__)


def relabel_all(job: Job, stored: StoredProducts, state: State, report: Report) -> None:
    """``last_days`` sets no limit here, or a service could never reach its older products."""
    wanted, days = job.attributes.model_dump(exclude_none=True), Days(job.start, job.end)
    due = [each for each in stored if stored.changed_settings(each) == ["attributes"]]
    new_hashes: dict[str | None, str | None] = {}  # a product may have guided later ones
    for product in sorted(due, key=lambda each: each.day or date.min):
        name, path, written, old = product
        given = old.settings.get("attributes")
        if not (stored.is_made(product) and days.holds(product.day) and isinstance(given, dict)):
            continue
        removed = given.keys() - wanted.keys()
        recipe = old._replace(settings=old.settings | {"attributes": wanted}).rehashed(new_hashes)
        try:
            # Only its granules know the platform, and a damaged product must be built anew.
            if "platform" in removed or sha256_of(path) != written.sha256:
                continue
            if report.dry_run:
                written = written._replace(recipe=recipe.to_json())
            else:
                state.forget_product(name)  # after a kill, the file says which recipe it has
                _rewrite(product, recipe, dict.fromkeys(removed))
                written = as_written(path, recipe)._replace(facts=written.facts)
                new_hashes[product.written.sha256] = written.sha256
                log.info("Updated the attributes of %s", path)
            report.updated.append({"path": str(path), "reason": "changed attributes"})
        except DiskFullError:
            raise
        except (UnswathError, OSError) as error:
            report.fail_product(path, error)
        state.store_product(name, written)


def _rewrite(product: StoredProduct, recipe: Recipe, removed: dict[str, Any]) -> None:
    header = read_header(product.path)
    tb = header.images[next(iter(header.channels.values()))["tb"]]
    usual = describe_titles(header.attrs, "antenna" in tb.attrs["long_name"])
    attrs = {key: usual.get(key) for key in removed} | recipe.settings["attributes"]
    set_attributes(product.path, attrs | {ATTRIBUTE: recipe.to_json()})
