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
    now_ms, folder = 1000 * time.time(), job.output.folder
    last = _last_report(folder / LAST_REPORT)
    failures = {  # the folder may have been moved since
        e["path"].replace(last.get("output_folder") or str(folder), str(folder), 1): e["reason"]
        for e in last.get("failed", ())
        if e["kind"] == "product"
    }
    lists: dict[str, list[Row]] = {key: [] for key in ("built", "out_of_date", "failed", "missing")}

    def add(key: str, path: Any, day: date | None, reason: Any, coverage: Any = None) -> None:
        entry = {"path": path and str(path), "day": day and str(day), "coverage": coverage}
        lists[key].append(entry | {"reason": reason} if reason else entry)

    with read_state(folder) as state:
        stored = StoredProducts(job, state)
        products = sorted(filter(stored.is_made, stored), key=_time_order)
        ends_ms = [each.end_ms for one in products for each in one.recipe.inputs]
        ends_ms.append(state.newest_ms(now_ms + _AHEAD_MS))
        for each in products:
            changed = ", ".join(stored.changed_settings(each))
            why = f"changed {changed}" if changed else each.facts.get("due")
            why = failures.pop(str(each.path), why)
            key = "out_of_date" if why else "built"
            add(key, each.path, each.day, why, each.facts.get("coverage"))
        for path, day, reason in find_gaps(job, products, state):
            key = "failed" if str(path) in failures else "missing"
            add(key, path, day, failures.pop(str(path), reason))
    for name, reason in failures.items():
        add("failed", name, None, reason)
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


def _time_order(product: StoredProduct) -> tuple[date, int]:
    return product.day or date.min, min(each.start_ms or 0 for each in product.recipe.inputs)


def _last_report(path: Path) -> dict[str, Any]:
    try:
        report = json.loads(path.read_bytes())
        if report["format_version"] <= REPORT_VERSION and report.keys() >= {*_OF_RUN}:
            return report
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise UnswathError(f"{path}: it cannot be read ({error.strerror}).") from None
    except (ValueError, LookupError, TypeError):
        pass
    raise UnswathError(f"{path}: it is damaged, or of a newer Unswath. The next run replaces it.")


def _history(products: Sequence[StoredProduct]) -> dict[str, list[Row]]:
    history = defaultdict(list)
    for each in products:
        if (facts := each.facts) and each.day:
            when = {"day": str(each.day), "part": facts["part"], "path": str(each.path)}
            for channel, figures in facts["channels"].items():
                history[channel].append(when | figures)
    return dict(history)


def _iso(unix_ms: int) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=unix_ms)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
