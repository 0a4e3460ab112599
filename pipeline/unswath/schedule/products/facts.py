"""The few figures of each product that the state keeps, so that `status` need open no product."""

import json
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.region import find_region
from unswath.ingest.cleaning.repeats import REPEATED
from unswath.product.formats import read_header, read_images
from unswath.product.model import CHUNK_CELLS, Header
from unswath.schedule.jobfile.job import Job
from unswath.schedule.products.pieces import DIVISIONS
from unswath.schedule.records.state import State, Written

_SAMPLED_CELLS = 250_000
_DAY_S = 86_400


class FactFinder:
    def __init__(self, job: Job, state: State) -> None:
        self._job, self._state, self._region = job, state, find_region(job.grid, job.bbox)

    def record(self, name: str, written: Written, seconds: float | None = None) -> None:
        """Store the product in the state. One that cannot be read has no facts."""
        with suppress(UnswathError, OSError, LookupError, ValueError):
            facts = self._facts(self._job.output.folder / name)
            written = written._replace(facts=facts | {"seconds": seconds and round(seconds, 2)})
        self._state.store_product(name, written)

    def complete(self) -> None:
        """For the products of earlier releases, and those that the state had lost."""
        for name, written in self._state.products():
            if written.facts is None and (self._job.output.folder / name).exists():
                self.record(name, written)

    def _facts(self, path: Path) -> dict[str, Any]:
        header = read_header(path)
        names = {channel: own["tb"] for channel, own in header.channels.items()}
        files = [each for each in (path, *path.rglob("*")) if each.is_file()]
        return {
            "day": _first_day(header, self._job.group.morning_starts_h or 0),
            "part": header.attrs.get("temporal_division"),
            "coverage": self._coverage(path, list(names.values())),
            "size_bytes": sum(each.stat().st_size for each in files),
            "channels": {key: _health(header.images[name].attrs) for key, name in names.items()},
        }

    def _coverage(self, path: Path, names: list[str]) -> float | None:
        """The share of the region in which any channel has a value, unless it shows another."""
        (rows, cols), (row, col), seen = self._region.window.shape, self._cells, 0
        for top in range(0, rows, CHUNK_CELLS):
            images = read_images(path, names, slice(top, top + CHUNK_CELLS), slice(None))
            if images[0].shape != (min(CHUNK_CELLS, rows - top), cols):
                return None
            own = (row >= top) & (row < top + CHUNK_CELLS)
            seen += np.isfinite([e[row[own] - top, col[own]] for e in images]).any(axis=0).sum()
        return round(float(seen / max(row.size, 1)), 4)

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        return self._region.some_cells(_SAMPLED_CELLS)


def _first_day(header: Header, morning_starts_h: float) -> str | None:
    """The ``{date}`` of its name. A half of a local day may start before that midnight."""
    if "time_bounds" not in header.arrays:
        return None
    start_s, part = header.arrays["time_bounds"].values.min(), header.attrs["temporal_division"]
    if part in DIVISIONS["local_time"]:
        start_s += _DAY_S / 2 * (part == "morning") - 3600 * morning_starts_h
    return str(np.datetime64(int(start_s // _DAY_S), "D"))


def _health(attrs: dict[str, Any]) -> dict[str, float | None]:
    """From the attributes of one ``tb``. What was not measured is None."""
    inside = int(attrs.get("measurements_in_image", 0))
    by_reason = json.loads(attrs.get("measurements_dropped_by_reason", "{}"))
    dropped = sum(count for reason, count in by_reason.items() if reason != REPEATED)
    left_out, total = dropped + attrs.get("measurements_screened", 0), dropped + inside
    figures = {"noise_k": attrs.get("measured_noise")}
    figures["screened_share"] = left_out / total if total else None
    for axis in ("look", "scan"):
        names = f"pointing_{axis}_km", f"pointing_{axis}_error_km"
        figures |= {name: attrs[name] if attrs.get(names[1]) else None for name in names}
    rounded = {k: None if v is None else round(float(v), 4) for k, v in figures.items()}
    return {"measurements": inside, **rounded}
