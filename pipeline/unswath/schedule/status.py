"""How a job stands, from its job file and its records. No granule or product is opened."""

import json
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from unswath.errors import UnswathError
from unswath.schedule.jobfile.job import Job
from unswath.schedule.products.gaps import find_gaps
from unswath.schedule.products.pieces import DAY_MS
from unswath.schedule.products.stored import StoredProduct, StoredProducts
from unswath.schedule.records.health import Row, sudden_changes
from unswath.schedule.records.report import FORMAT_VERSION as REPORT_VERSION
from unswath.schedule.records.state import LAST_REPORT, read_state
from unswath.version import __version__

FORMAT_VERSION = 1

_AHEAD_MS = 2 * DAY_MS  # a later time is a granule's bad clock, and must not hide a dead feed
_OF_RUN = "status", "exit_code", "error", "started", "seconds", "granules_downloaded", "failed"


def find_status(job: Job, max_age_h: float | None) -> dict[str, Any]:
    """See docs/status.md for the keys."""
    now_ms, (last, saved_ns) = 1000 * time.time(), _last_report(job.output.folder / LAST_REPORT)
    with read_state(job.output.folder) as state:
        stored = StoredProducts(job, state)
        products = sorted(filter(stored.is_made, stored), key=lambda each: each.day or date.min)
        ends_ms = [each.end_ms for one in products for each in one.recipe.inputs]
        ends_ms.append(state.newest_ms(now_ms + _AHEAD_MS))
        lists = _sort_out(products, stored, last, saved_ns)
        failed = {Path(entry["path"]) for entry in lists["failed"]}
        lists["missing"] = [
            _entry(path and str(path), day, None) | {"reason": reason}
            for path, day, reason in find_gaps(job, products, state)
            if path not in failed
        ]
    newest_ms = max((ms for ms in ends_ms if ms and ms < now_ms + _AHEAD_MS), default=None)
    age_h = newest_ms and (now_ms - newest_ms) * 24 / DAY_MS
    history = _history(products)
    return {
        "format_version": FORMAT_VERSION,
        "software_version": __version__,
        "last_run": {key: last.get(key) for key in _OF_RUN} if last else None,
        "newest_measurement": newest_ms and _iso(newest_ms),
        "age_hours": age_h and round(age_h, 2),
        "stale": max_age_h is not None and (age_h is None or age_h > max_age_h),
        **lists,
        "channels": history,
        "changes": sudden_changes(history),
    }


def _last_report(path: Path) -> tuple[dict[str, Any], int]:
    """With the time at which it was saved."""
    try:
        saved_ns, report = path.stat().st_mtime_ns, json.loads(path.read_bytes())
        if report["format_version"] <= REPORT_VERSION and report.keys() >= {*_OF_RUN, "planned"}:
            return report, saved_ns
    except FileNotFoundError:
        return {}, 0
    except OSError as error:
        raise UnswathError(f"{path}: it cannot be read ({error.strerror}).") from None
    except (ValueError, LookupError, TypeError):
        pass
    raise UnswathError(f"{path}: it is damaged, or of a newer Unswath. The next run replaces it.")


def _sort_out(
    products: Sequence[StoredProduct], stored: StoredProducts, last: dict[str, Any], saved_ns: int
) -> dict[str, list[Row]]:
    failures = {e["path"]: e["reason"] for e in last.get("failed", ()) if e["kind"] == "product"}
    planned = {entry["path"]: entry["reason"] for entry in last.get("planned", ())}
    lists: dict[str, list[Row]] = {"built": [], "out_of_date": [], "failed": []}
    for each in products:
        path, changed = str(each.path), stored.changed_settings(each)
        entry = _entry(path, each.day, (each.written.facts or {}).get("coverage"))
        failure = failures.pop(path, None)
        if changed or failure:  # an earlier image is still there
            reason = failure or f"changed {', '.join(changed)}"
            lists["out_of_date"].append(entry | {"reason": reason})
        elif path in planned and each.path.stat().st_mtime_ns <= saved_ns:
            lists["out_of_date"].append(entry | {"reason": planned[path]})
        else:
            lists["built"].append(entry)
    lists["failed"] = [_entry(path, None, None) | {"reason": why} for path, why in failures.items()]
    return lists


def _history(products: Sequence[StoredProduct]) -> dict[str, list[Row]]:
    history = defaultdict(list)
    for each in products:
        if (facts := each.written.facts) and each.day:
            when = {"day": str(each.day), "part": facts["part"], "path": str(each.path)}
            for channel, figures in facts["channels"].items():
                history[channel].append(when | figures)
    return dict(history)


def _entry(path: Any, day: date | None, coverage: float | None) -> Row:
    return {"path": path, "day": day and str(day), "coverage": coverage}


def _iso(unix_ms: int) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=unix_ms)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
