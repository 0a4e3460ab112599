"""Which products are due."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from unswath.errors import UnswathError
from unswath.ingest.passes.summary import Summary
from unswath.product.metadata.variables import Period
from unswath.schedule.jobfile.job import Days, Job
from unswath.schedule.jobfile.naming import Fields, fields_in, fill
from unswath.schedule.products.groups import ProductGroup, find_groups
from unswath.schedule.products.guides import GuideFile, find_guides
from unswath.schedule.products.pieces import Extent
from unswath.schedule.products.recipe import Recipe, judge, make_recipe, shared_settings
from unswath.schedule.records.report import Entry, Report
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
    guides: list[GuideFile]

    @property
    def entry(self) -> Entry:
        inputs = [file.name for file in self.recipe.inputs]
        return {"path": str(self.path), "reason": self.reason, "inputs": inputs}

    def restamped(self, state: State) -> "DueProduct":
        """After any of its granules has been downloaded again, with the same content."""
        files = {state.granule(file.path) or file: summary for file, summary in self.files.items()}
        return self._replace(files=files)

    def settled(self) -> "DueProduct":
        """With the hashes of the guides that this run has built meanwhile."""
        guides = [each.settled() for each in self.guides]
        return self._replace(guides=guides, recipe=self.recipe.guided_by(guides))


def find_due(
    job: Job, days: Days, state: State, report: Report, rebuild: bool, upgrade: bool
) -> list[DueProduct]:
    """Those that are up to date, or cannot be built, go into the report."""
    settings, due = shared_settings(job), []
    groups: Iterable[ProductGroup] = find_groups(state, job, days)
    if job.guide_files:  # a product may guide later ones
        groups = sorted(groups, key=lambda group: group.first or datetime.min)
    due_paths: set[Path] = set()
    failed = {entry["path"] for entry in report.failed}
    # What one run's flag asks for puts no product out of date.
    note_due = (lambda *_: None) if rebuild or upgrade else state.note_due
    for group in groups:
        # A file with no times is of no day, so it comes with the run's last step.
        if not (days.holds(group.first.date()) if group.first else days.last == job.end):
            continue
        name, path = "", group.members[0][0].path  # at fault if the product cannot even be named
        try:
            fields = _fields(job, group)
            name = fill(job.template, fields)
            path = job.output.folder / name
            _claim(name, job, group, state)
            if str(path) in failed and not rebuild:  # it would not take its new attributes
                continue
            guides = find_guides(job.guide_files, fields, path, due_paths, state)
            recipe = make_recipe(job, settings, group).guided_by(guides)
            is_due, reason = judge(state, name, path, recipe, rebuild, upgrade)
            note_due(name, reason if is_due else None)
            if is_due:
                check_folder(path.parent)
                files = {file: state.summary(file.path) for file in sorted(dict(group.members))}
                channels = sorted({piece.channel for _, piece in group.members})
                when = group.extent, group.period
                due.append(DueProduct(name, path, reason, recipe, files, channels, *when, guides))
                due_paths.add(path.resolve())
            elif path.exists():
                report.skipped.append({"path": str(path), "reason": reason})
        except (UnswathError, OSError) as error:
            report.fail_product(path, error)
            note_due(name, str(error))
    return due


def _fields(job: Job, group: ProductGroup) -> Fields:
    file, piece = group.members[0]
    fields = job.name_fields | {"part": piece.division, "channel": piece.channel}
    fields["file"] = file.path.stem
    if group.first is not None:
        fields |= {"date": group.first, "time": group.first, "last_date": group.last}
    for key, templates in (("output.name", [job.template]), ("guide", job.guide_files)):
        if lacking := {field for each in templates for field in fields_in(each)} - set(fields):
            raise UnswathError(f"it has no times for {{{min(lacking)}}} in {key}")
    return fields


def _claim(name: str, job: Job, group: ProductGroup, state: State) -> None:
    if not state.claim(name):
        raise UnswathError(
            f"{group.members[0][0].path} gives a second product of this name; rename that "
            "file, or change output.name"
        )
    is_pass = job.group.by == "pass"
    if is_pass and group.first and group.last and group.last - group.first > _LONGEST_PASS:
        raise UnswathError("this pass never ends: give each satellite a job of its own")
