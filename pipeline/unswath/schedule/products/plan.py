"""Which products are due."""

from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from unswath.errors import UnswathError
from unswath.ingest.passes.summary import Summary
from unswath.product.metadata.variables import Period
from unswath.schedule.jobfile.job import Job
from unswath.schedule.jobfile.naming import fields_of, fill
from unswath.schedule.products.groups import ProductGroup, find_groups
from unswath.schedule.products.pieces import Extent
from unswath.schedule.products.recipe import Recipe, judge, make_recipe, shared_settings
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import InputFile, State
from unswath.support.atomic import check_folder

_LONGEST_PASS = timedelta(hours=3)


class DueProduct(NamedTuple):
    """``name`` is its path within the output folder, and ``channels`` those that it has data of."""

    name: str
    path: Path
    reason: str
    recipe: Recipe
    files: dict[InputFile, Summary | None]
    channels: list[str]
    extent: Extent
    period: Period | None


def find_due(
    job: Job, state: State, report: Report, rebuild: bool, upgrade: bool
) -> list[DueProduct]:
    """Those that are up to date, or cannot be built, go into the report."""
    settings, due = shared_settings(job), []
    for group in find_groups(state, job):
        day = group.first and group.first.date()
        if day and not (job.start or day) <= day <= (job.end or day):
            continue
        path = group.members[0][0].path  # at fault if the product cannot even be named
        try:
            name = _name(job, group)
            path = job.output.folder / name
            _claim(name, job, group, state)
            recipe = make_recipe(job, settings, group)
            is_due, reason = judge(state, name, path, recipe, rebuild, upgrade)
            if is_due:
                check_folder(path.parent)
                files = {file: state.summary(file.path) for file in sorted(dict(group.members))}
                channels = sorted({piece.channel for _, piece in group.members})
                when = group.extent, group.period
                due.append(DueProduct(name, path, reason, recipe, files, channels, *when))
            elif path.exists():
                report.skipped.append({"path": str(path), "reason": reason})
        except (UnswathError, OSError) as error:
            report.fail_product(path, error)
    return due


def _name(job: Job, group: ProductGroup) -> str:
    (file, piece), grid = group.members[0], job.grid
    fields: dict[str, Any] = {"part": piece.division, "channel": piece.channel}
    fields |= {"grid": Path(grid.name).stem if grid.part else grid.name}
    fields |= {"method": job.method, "file": file.path.stem}
    if group.first is not None:
        fields |= {"date": group.first, "time": group.first, "last_date": group.last}
    elif lacking := fields_of(job.template) - set(fields):
        raise UnswathError(f"it has no times for {{{min(lacking)}}} in output.name")
    return fill(job.template, fields)


def _claim(name: str, job: Job, group: ProductGroup, state: State) -> None:
    if not state.claim(name):
        raise UnswathError(
            f"{group.members[0][0].path} gives a second product of this name; rename that "
            "file, or change output.name"
        )
    is_pass = job.group.by == "pass"
    if is_pass and group.first and group.last and group.last - group.first > _LONGEST_PASS:
        raise UnswathError("this pass never ends: give each satellite a job of its own")
