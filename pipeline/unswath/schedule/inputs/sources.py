"""Find a job's granules, and fetch those of a manifest."""

import glob
import logging
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from unswath.errors import UnswathError, without_secrets
from unswath.geometry.region import find_region
from unswath.ingest.sources.stores import is_store
from unswath.product.formats import is_product
from unswath.schedule.inputs.manifest import RemoteFile, download, find_mismatch, list_files
from unswath.schedule.jobfile.job import Job
from unswath.schedule.publishing.marks import is_published
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import FOLDER, State, digest, stamp_of
from unswath.support.atomic import DiskFullError, check_folder

log = logging.getLogger(__name__)


class NoMatchError(UnswathError):
    """None of the patterns matches a file."""


def find_granules(
    job: Job, job_path: Path, state: State, report: Report, stack: ExitStack
) -> Iterator[Path]:
    """Simulated, fetched and matched ones. ``stack`` keeps what a dry run simulates."""
    inputs, output = job.inputs, job.output.folder
    if made := inputs.simulate:
        from unswath.simulate.granules import FINISHED, write_granules

        folder = output / FOLDER / f"simulated-{digest(made, job.grid.name, job.bbox)[:8]}"
        if not (folder / FINISHED).exists():
            if report.dry_run:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="unswath-")))
            region = find_region(job.grid, job.bbox)
            write_granules(folder, region, made.first_day, made.orbits, made.scene, made.seed)
        yield from sorted(folder.glob("*.nc"))
    if inputs.manifest:
        files = list_files(inputs.manifest, inputs.datasets, inputs.download_to)
        yield from fetch_files(files, state, report)
    for path in match_files(inputs.files, job_path):
        # A wide pattern may take in the job's own products, pictures and catalogue.
        if path.is_relative_to(output) and state.granule(path) is None:
            name = path.relative_to(output).as_posix().encode(errors="replace").decode()
            if state.product(name) or is_product(path) or is_published(path):
                continue
        yield path


def match_files(patterns: Sequence[str], job_path: Path) -> Iterator[Path]:
    """The files that the patterns match, from the job's folder, whose own name is not a pattern."""
    folder, idle = job_path.absolute().parent, []
    for pattern in patterns:
        literal = os.path.isfile(folder / pattern)
        names = [pattern] if literal else glob.iglob(pattern, root_dir=folder, recursive=True)
        matched = False
        for name in names:
            path = folder / name
            if any(is_store(folder / above) for above in Path(name).parents[:-1]):
                continue  # a store is one granule, or one product
            if not path.is_dir() or is_store(path):
                matched = True
                yield path.parent.resolve() / path.name
        if not matched:
            hint = "; it is a folder, so add /*" if os.path.isdir(folder / pattern) else ""
            idle.append(f"no file matches {folder / pattern}{hint}")
    if idle and len(idle) == len(patterns):
        raise NoMatchError(f"{job_path}: inputs: {idle[0]}")
    for message in idle:
        log.warning("%s", without_secrets(message))


def fetch_files(files: Mapping[Path, RemoteFile], state: State, report: Report) -> Iterator[Path]:
    """The manifest's files that are in place and sound, after fetching those that were not."""
    for path, file in files.items():
        verified = False
        with suppress(OSError):
            verified = state.granule(path) == (path, stamp_of(path), file.sha256)
        if not verified and (mismatch := find_mismatch(file, path)):
            if report.dry_run:
                check_folder(path.parent)
                log.info("Would fetch %s: %s. The plan below leaves it out.", path, mismatch)
                continue
            try:
                download(file, path)
            except DiskFullError:
                raise
            except UnswathError as error:
                report.fail("granule", path, str(error))
                continue
        yield path
