"""The inputs of a product. Each is read where it is needed, and need not stay in memory."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from unswath.engine.running.cluster import connect
from unswath.engine.running.runner import Resources
from unswath.errors import UnswathError
from unswath.ingest import mend_edits
from unswath.ingest.passes.model import Contents, granules_of
from unswath.ingest.passes.summary import Summary
from unswath.ingest.reading import Reader
from unswath.ingest.sources.addresses import Source, files_of, is_on_disk, label_of, paired
from unswath.swath import Swath

Keep = Callable[[Swath], Swath | None]  # selects the measurements that belong to the product


@dataclass(frozen=True)
class Input:
    """One granule. Its functions must pickle.

    Attributes:
        summary: If that is not yet known, the function that gives it.
    """

    read: Callable[[], Contents]
    summary: Summary | Callable[[], Summary | None] | None

    @classmethod
    def holding(cls, contents: Contents) -> "Input":
        return cls(partial(Contents, *contents), contents.summary)


class JobRequest(NamedTuple):
    """What a job asks beyond the command: a part of its granules, and channels that they may lack.

    The ``channels`` get variables of their own names, which are empty if no input has them.
    The ``notes`` go into the product's comment.
    """

    keep: Keep | None = None
    channels: Sequence[str] = ()
    notes: Sequence[str] = ()


def swath_inputs(swaths: Sequence[Swath]) -> list[Input]:
    if not all(isinstance(swath, Swath) for swath in swaths):
        raise UnswathError("reconstruct takes swaths: open each input with unswath.open_swath")
    return [Input.holding(each) for each in granules_of([mend_edits(swath) for swath in swaths])]


def file_inputs(paths: Sequence[Path], reader: Reader, resources: Resources) -> list[Input]:
    """Pipes, URLs, and files that a cluster's workers cannot see are read here, once."""
    can_read_again = all(map(is_on_disk, paths))
    if resources.scheduler is not None and can_read_again:
        paths = [path.absolute() for path in paths]
        stamps = partial(_stamps, paths)
        with connect(resources.scheduler, resources.worker_wait_s) as cluster:
            can_read_again = not reader.sensor_file and cluster.all_workers_give(stamps, stamps())
    sources = sorted(paired(paths), key=label_of)
    if not can_read_again:
        return [Input.holding(reader.contents(source)) for source in sources]
    return [
        Input(partial(_read, reader, each, _stamps(files_of(each))), partial(reader.summary, each))
        for each in sources
    ]


def _read(reader: Reader, source: Source, stamps: list[tuple[int, int] | None]) -> Contents:
    contents = reader.contents(source)
    if _stamps(files_of(source)) != stamps:
        raise UnswathError(f"{label_of(source)}: it changed while the product was being made")
    return contents


def _stamps(paths: Sequence[Path]) -> list[tuple[int, int] | None]:
    stats = [os.stat(path) if os.access(path, os.R_OK) else None for path in paths]
    return [stat and (stat.st_size, int(stat.st_mtime)) for stat in stats]
