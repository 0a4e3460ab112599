"""The products that a job's period has room for, and that are not there."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

from unswath.schedule.jobfile.job import Job, today
from unswath.schedule.jobfile.naming import fill
from unswath.schedule.products.pieces import DIVISIONS
from unswath.schedule.products.stored import StoredProduct
from unswath.schedule.records.state import State


class Gap(NamedTuple):
    """The names of passes and files cannot be foreseen, so their gaps are days with no ``path``."""

    path: Path | None
    day: date
    reason: str


def find_gaps(job: Job, products: Sequence[StoredProduct], state: State) -> Iterator[Gap]:
    """A job that follows a feed runs up to today, and any other up to its last product."""
    days = [each.day for each in products if each.day]
    follows_feed = job.last_days or job.inputs.cache
    first = job.days.first or min(days, default=None)
    last = job.end or (today() if follows_feed else max(days, default=None))
    if first is None or last is None:
        return
    count = (min(last, today()) - first).days + 1
    period = [first + timedelta(number) for number in range(0, count, job.group.days)]
    if job.group.by in ("pass", "file"):
        yield from (Gap(None, day, "no product") for day in sorted(set(period) - set(days)))
        return
    names = {each.name for each in products}
    for day, part, channel in product(
        period, DIVISIONS.get(job.group.by, [""]), _channels(job, products)
    ):
        start = datetime(day.year, day.month, day.day)
        dates = {"date": start, "time": start, "last_date": start + timedelta(job.group.days - 1)}
        name = fill(job.template, job.name_fields | dates | {"part": part, "channel": channel})
        if name not in names:
            written, path = state.product(name), job.output.folder / name
            reason = "not built" if written is None else "deleted" if written.stamp else "no image"
            yield Gap(path, day, "not recorded" if path.exists() else reason)


def _channels(job: Job, products: Sequence[StoredProduct]) -> list[str]:
    """As the products spell them, which the job file may not."""
    if not job.is_per_channel:
        return [""]
    seen = {name for each in products for name in each.recipe.settings.get("channels", ())}
    typed = {name.upper() for name in job.channels} - {"ALL"}
    return sorted(typed if typed and (seen <= typed or typed <= seen) else seen or {"all"})
