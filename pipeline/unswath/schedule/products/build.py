"""One product that is due, made by the call that the command makes. It knows no state."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from unswath.engine.approach import Approach
from unswath.engine.inputs import Input, JobRequest
from unswath.engine.running.runner import Resources
from unswath.errors import NothingOnGrid, UnswathError
from unswath.ingest.choose import wants_all
from unswath.product.building.target import find_target
from unswath.product.formats import writing
from unswath.product.metadata.variables import describe_label, measured_period, variable_name
from unswath.product.model import Product
from unswath.schedule.inputs.reading import ChangedFileError, GranuleReader, check_stamps
from unswath.schedule.jobfile.job import Job
from unswath.schedule.products.pieces import Splitter
from unswath.schedule.products.plan import DueProduct
from unswath.schedule.products.recipe import ATTRIBUTE, as_written
from unswath.schedule.records.state import Written
from unswath.support.atomic import make_folder

T = TypeVar("T")

log = logging.getLogger(__name__)


class Built(NamedTuple):
    written: Written
    seconds: float


class Builder:
    def __init__(self, job: Job, reader: GranuleReader, splitter: Splitter) -> None:
        self._job, self._reader, self._splitter = job, reader, splitter
        self._target = find_target(
            job.grid,
            job.bbox,
            crop=False,
            lonlat=job.lonlat,
            land_fraction=job.land_fraction,
            variables=job.output.variables,
        )
        self._workers_see_files = True

    def estimate(self, due: DueProduct, resources: Resources) -> dict[str, float]:
        """The fields of `Cost`. Raises what building would raise before the solve."""
        from unswath.engine.planning.cost import Cost
        from unswath.engine.stages import estimate_cost

        due = due.settled()
        settings = self._target, self._approach(due), resources, due.path, self._request(due)
        try:
            cost = self._with_inputs(due, resources, lambda each: estimate_cost(each, *settings))
        except NothingOnGrid:
            cost = Cost(0, 0, 0.0)
        return cost._asdict()

    def build(self, due: DueProduct, resources: Resources) -> Built:
        began_s, path, due = time.monotonic(), due.path, due.settled()
        try:
            self._with_inputs(due, resources, partial(self._write, due, resources))
            written = as_written(path, due.recipe)
        except NothingOnGrid:  # the measurements only came close
            if path.exists():
                raise UnswathError("its inputs no longer give an image; delete it") from None
            written = Written(due.recipe.to_json(), None, None)
        return Built(written, time.monotonic() - began_s)

    def _with_inputs(
        self, due: DueProduct, resources: Resources, use: Callable[[list[Input]], T]
    ) -> T:
        """Granules are read where the work is done, unless a worker does not see them."""
        reader = self._reader.just_for(due.files)
        if self._job.is_per_channel and (
            len(self._job.channels) > 1 or wants_all(self._job.channels)
        ):
            reader = replace(reader, reader=replace(reader.reader, channels=due.channels))
        inputs = [
            Input(partial(reader.read_unchanged, file.path, reader.stamps([file])), summary)
            for file, summary in due.files.items()
        ]
        if self._workers_see_files:
            try:
                return use(inputs)
            except ChangedFileError:
                if resources.scheduler is None:
                    raise
                check_stamps(reader.stamps(due.files))  # a change here says nothing of the workers
            if self._workers_see_files:
                self._workers_see_files = False
                log.info("A worker does not see the granules, so this machine sends them.")
        return use([Input.holding(each.read()) for each in inputs])

    def _write(self, due: DueProduct, resources: Resources, inputs: list[Input]) -> None:
        # The solvers take a second to import, which a run with nothing to do can save.
        from unswath.engine.stages import make_product

        approach, path = self._approach(due), due.path
        made = make_product(inputs, self._target, approach, resources, request=self._request(due))
        make_folder(path.parent)
        product = self._labelled(made.product, due)
        with writing(product, path, resources.threads) as write:
            made.solve(write)
            product.attrs.update(self._attributes(due))  # last, so that the job's own prevail
        if "comment" in product.attrs:
            log.warning("%s: %s", path.name, product.attrs["comment"])

    def _approach(self, due: DueProduct) -> Approach:
        rasters = tuple(each.file for each in due.guides if each.sha256)
        return replace(self._job.approach, rasters=rasters)

    def _request(self, due: DueProduct) -> JobRequest:
        """So that the job's products stack, whichever channels had data this time."""
        is_named = wants_all(self._job.channels) and not self._job.is_per_channel
        missing = [each.file.name for each in due.guides if not each.sha256]
        notes = [f"The guide {name} is missing, and is left out." for name in missing]
        keep = partial(self._splitter.select, due.extent)
        return JobRequest(keep, due.channels * is_named, notes)

    def _labelled(self, product: Product, due: DueProduct) -> Product:
        labels = product.labels
        if self._job.is_per_channel:
            labels = describe_label(variable_name("channel", due.channels[0]), "the channel of tb")
        return replace(product, period=due.period or measured_period(product.attrs), labels=labels)

    def _attributes(self, due: DueProduct) -> dict[str, str]:
        return self._job.attributes.model_dump(exclude_none=True) | {
            "id": due.path.stem.replace(" ", "_"),
            ATTRIBUTE: due.recipe.to_json(),
            "temporal_division": due.extent.division or self._job.group.by,
        }
