"""Bring the state's knowledge of a job's granules up to date."""

import logging
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from unswath.engine.running.graph import Graph
from unswath.engine.running.runner import Resources, running
from unswath.errors import UnswathError
from unswath.ingest.choose import NoSuchChannelError
from unswath.ingest.cleaning.footprints import UnknownFootprintError
from unswath.ingest.passes.summary import Summary
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.inputs.reading import ChangedFileError, GranuleReader, Stamps, check_stamps
from unswath.schedule.products.pieces import Piece, Splitter
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import InputFile, State, stamp_of
from unswath.support.isolation import Crash, map_isolated

# A process takes about as long to start as to read a granule, and holds one whole.
_FILES_A_PROCESS, _MOST_PROCESSES = 4, 4
_BATCHES_A_THREAD = 4

log = logging.getLogger(__name__)


class _Contents(NamedTuple):
    """With no pieces, the content is as it was, and only the stamp is new."""

    sha256: str
    pieces: list[Piece] | None = None
    summary: Summary | None = None


class _Fault(NamedTuple):
    """It is ``of_job`` if the file is sound, and only does not suit the job."""

    message: str
    of_job: bool = False


_Finding = _Contents | Crash | _Fault


def find_changed(paths: Iterable[Path], state: State, report: Report) -> list[InputFile]:
    """The granules with a new stamp, each with its former hash. The others become inputs."""
    changed = {}  # two patterns may match one file
    for path in paths:
        try:
            stamp = stamp_of(path)
        except OSError as error:
            report.fail("granule", path, _unreadable(path, error))
            continue
        known = state.granule(path)
        if not (path.is_file() or path.is_dir()):
            report.fail("granule", path, f"{path}: it is a pipe or a device, not a file.")
        elif known and known.stamp == stamp:
            state.mark_present(path)
        else:
            changed[path] = InputFile(path, stamp, known.sha256 if known else "")
    return list(changed.values())


def index_granules(
    files: list[InputFile],
    reader: GranuleReader,
    splitter: Splitter,
    state: State,
    report: Report,
    resources: Resources,
) -> list[Path]:
    """Read them, and make each sound one an input. Returns those that may be damaged."""
    damaged = []
    if resources.scheduler is not None:
        findings = _on_cluster(files, reader, splitter, resources)
    else:
        processes = min(resources.threads, _MOST_PROCESSES, len(files) // _FILES_A_PROCESS + 1)
        findings = map_isolated(partial(_scan, reader, splitter), files, processes)
    with closing(findings):
        for done, file in enumerate(files, 1):
            log.info("Reading %s", file.path.name)
            found = next(findings)
            if isinstance(found, _Contents):
                state.store_granule(file._replace(sha256=found.sha256), found.pieces, found.summary)
                state.mark_present(file.path)
                report.granules_read += found.pieces is not None
            else:
                fault = _damaged(file.path, found.cause) if isinstance(found, Crash) else found
                report.fail("granule", file.path, fault.message)
                damaged += [] if fault.of_job else [file.path]
            if resources.progress is not None:
                resources.progress(done / len(files))
    return damaged


def _on_cluster(
    files: list[InputFile],
    reader: GranuleReader,
    splitter: Splitter,
    resources: Resources,
) -> Generator[_Finding, None, None]:
    """In waves, so that a stopped run keeps most. What a worker cannot see is read here."""
    waiting = (files[at : at + _FILES_A_PROCESS] for at in range(0, len(files), _FILES_A_PROCESS))
    while batches := list(islice(waiting, _BATCHES_A_THREAD * resources.tasks_at_once())):
        graph = Graph()
        scans = [partial(_scan, reader.just_for(each), splitter) for each in batches]
        keys = [
            graph.add("index", partial(_scan_if_seen, scan, batch, reader.stamps(batch)))
            for scan, batch in zip(scans, batches, strict=True)
        ]
        with running(resources) as runner:
            found = runner.results(graph, keys)
        for scan, batch, findings in zip(scans, batches, found, strict=True):
            yield from findings or map_isolated(scan, batch)


def _scan_if_seen(
    scan: Callable[[InputFile], _Finding], files: list[InputFile], stamps: Stamps
) -> list[_Finding]:
    try:
        check_stamps(stamps)
    except ChangedFileError:
        return []
    return list(map_isolated(scan, files))


def _scan(reader: GranuleReader, splitter: Splitter, file: InputFile) -> _Finding:
    path, is_read = file.path, False
    try:
        found = _Contents(sha256_of(path))
        if found.sha256 != file.sha256:
            swaths, summary = reader.offered(path)
            is_read = True
            found = _Contents(found.sha256, splitter.pieces(swaths), summary)
        if stamp_of(path) != file.stamp:
            return _Fault(f"{path}: it is still being written.")
        return found
    except UnswathError as error:
        is_unsuited = isinstance(error, NoSuchChannelError | UnknownFootprintError)
        return _Fault(str(error), of_job=is_read or is_unsuited)
    except OSError as error:
        return _Fault(_unreadable(path, error))
    except Exception as error:  # damage can surface anywhere in a reader
        return _damaged(path, f"{type(error).__name__}: {error}")


def _unreadable(path: Path, error: OSError) -> str:
    return f"{path}: it cannot be read ({error.strerror or error})."


def _damaged(path: Path, detail: str) -> _Fault:
    cause = f"it cannot be read, and is probably damaged ({detail}). Download it again."
    return _Fault(f"{path}: {cause}")
