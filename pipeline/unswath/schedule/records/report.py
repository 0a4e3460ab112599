"""What a run did: in the log as it happens, and as JSON and an exit code for a scheduler."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from unswath.errors import UnswathError, without_secrets
from unswath.support.atomic import check_destination, remove_leftovers, write_atomically
from unswath.support.signals import hold_stops, stops_interrupt
from unswath.version import __version__

FORMAT_VERSION = 1  # keys may be added, but none changes its meaning
EXIT_CODES = {"ok": 0, "error": 1, "interrupted": 1, "partial": 3, "busy": 75}

log = logging.getLogger(__name__)

Entry = dict[str, Any]


class BusyError(UnswathError):
    """Another run is at work in the same output folder."""


@dataclass
class Report:
    job: str
    dry_run: bool
    output_folder: str | None = None
    status: str = "running"
    error: str | None = None
    started: str = field(default_factory=lambda: f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}")
    granules_read: int = 0
    granules_downloaded: int = 0  # or, in a dry run, to download
    download_bytes: int = 0
    forecast_disk_bytes: int | None = None
    forecast_seconds: float | None = None
    forecast_is_rough: bool = False
    built: list[Entry] = field(default_factory=list)
    updated: list[Entry] = field(default_factory=list)
    skipped: list[Entry] = field(default_factory=list)
    left: list[Entry] = field(default_factory=list)  # of other days, or no longer made
    failed: list[Entry] = field(default_factory=list)
    planned: list[Entry] = field(default_factory=list)  # and not yet built
    removed: list[Entry] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._began_s = time.monotonic()
        self.reading_s = 0.0  # for the first reading of granules, which a dry run does too
        self._copies: list[Path] = []

    def fail(self, kind: str, path: Path | str, message: str) -> None:
        """Note a granule or a product that failed while the run goes on."""
        message = without_secrets(message)
        entry = {"path": without_secrets(str(path)), "kind": kind, "reason": message}
        if entry not in self.failed:  # two patterns may match one file
            log.error("%s", message)
            self.failed.append(entry)

    def fail_product(self, path: Path, error: Exception) -> None:
        cause = "the machine ran out of memory" if isinstance(error, MemoryError) else str(error)
        self.fail("product", path, cause if str(path) in cause else f"{path}: {cause}")

    def summary(self) -> str:
        self._each_once()
        done = self.planned if self.dry_run else self.built
        left = sum(entry["out_of_date"] for entry in self.left)
        rest = f"{len(self.skipped)} up to date" + f", {left} left out of date" * bool(left)
        if not (done or self.updated or self.failed or self.removed or self.granules_downloaded):
            nothing = "no measurement falls in the job's region and dates"
            return f"Nothing to do: {rest if self.skipped else nothing}."
        verbs = ("to build", "to update") if self.dry_run else ("built", "updated")
        updated = f"{len(self.updated)} {verbs[1]}, " * bool(self.updated)
        fetching = " beside those of the downloads" * (
            self.dry_run and self.granules_downloaded > 0
        )
        return f"{len(done)} {verbs[0]}{fetching}, {updated}{rest}, {len(self.failed)} failed."

    def to_dict(self) -> dict[str, Any]:
        self._each_once()
        return {
            "format_version": FORMAT_VERSION,
            "software_version": __version__,
            "exit_code": EXIT_CODES.get(self.status),
            "seconds": round(time.monotonic() - self._began_s, 2),
            **asdict(self),
            "failed": sorted(self.failed, key=lambda entry: (entry["kind"], entry["path"])),
        }

    def keep_at(self, path: Path) -> None:
        """It is written now, or a killed run would leave the last one's success on show."""
        self._copies.append(path)
        self._write(path)

    def save(self) -> None:
        for path in self._copies:
            self._write(path)

    def _write(self, path: Path) -> None:
        remove_leftovers(path)
        write_atomically(path, (json.dumps(self.to_dict(), indent=2) + "\n").encode())

    def _each_once(self) -> None:
        """A product whose attributes were updated is then judged like any other."""
        failed = [entry for entry in self.failed if entry["kind"] == "product"]
        listed = {entry["path"] for entry in (*self.built, *self.planned, *failed)}
        for entries in (self.updated, self.skipped, self.left):
            entries[:] = [entry for entry in entries if entry["path"] not in listed]
            listed |= {entry["path"] for entry in entries}


@contextmanager
def reporting(job_path: Path, report_path: Path | None, dry_run: bool) -> Iterator[Report]:
    """A report that is written however the block ends. Faults are logged, and set its status."""
    report = Report(str(job_path.absolute()), dry_run)
    if report_path is not None:
        check_destination(report_path, [job_path])
        report.keep_at(report_path)
    try:
        with stops_interrupt():
            hold_stops(False)
            yield report
        report.status = "partial" if report.failed else "ok"
    except (UnswathError, OSError) as error:
        report.status = "busy" if isinstance(error, BusyError) else "error"
        report.error = str(error)
        log.error("%s", report.error)
    except KeyboardInterrupt as stop:
        report.status, report.error = "interrupted", str(stop) or "stopped by SIGINT"
        raise
    except BaseException as error:
        report.status, report.error = "error", repr(error)
        raise
    finally:
        report.save()
