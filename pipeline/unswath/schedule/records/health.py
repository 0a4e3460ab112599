"""Sudden changes in what a job's products measure of each channel."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

Row = dict[str, Any]

_USUAL_COUNT, _LEAST_USUAL_COUNT = 14, 2  # earlier products that say what is usual
_SCATTERS = 7  # median deviations, which is nearly five sigma
_ERRORS = 4  # of a fit's standard errors


class Figure(NamedTuple):
    """A change must exceed ``step`` and ``share`` of the usual value. ``form`` prints a value."""

    words: str
    form: str
    step: float
    share: float = 0.0
    error: str = ""


FIGURES = {
    "pointing_look_km": Figure(
        "pointing along the look", "{:+.1f} km", 2, 0, "pointing_look_error_km"
    ),
    "pointing_scan_km": Figure(
        "pointing along the scan", "{:+.1f} km", 2, 0, "pointing_scan_error_km"
    ),
    "noise_k": Figure("noise", "{:.2f} K", 0.2, 0.5),
    "screened_share": Figure("screened share", "{:.1%}", 0.03),
    "measurements": Figure("count of measurements", "{:,.0f}", 0.5),
}


def sudden_changes(history: dict[str, list[Row]]) -> list[Row]:
    """From each channel's rows, in time order. Mornings and evenings, say, are judged apart."""
    changes = []
    for channel, rows in history.items():
        by_part = defaultdict(list)
        for row in rows:
            by_part[row["part"]].append(row)
        for own in by_part.values():
            for name in FIGURES:
                changes += [{"channel": channel, **each} for each in _episodes(name, own)]
    return sorted(changes, key=lambda each: (each["day"], each["channel"]))


def _episodes(name: str, rows: Sequence[Row]) -> Iterator[Row]:
    """``until`` is the day on which it was usual again. One that lasts becomes the usual."""
    usual: list[Row] = []
    unusual: list[Row] = []
    for row in (each for each in rows if each[name] is not None):
        if len(usual) >= _LEAST_USUAL_COUNT and _departs(name, row, usual):
            if len(unusual := [*unusual, row]) == _USUAL_COUNT:
                yield _episode(name, usual, unusual, None)
                usual, unusual = unusual, []
            continue
        if unusual:
            yield _episode(name, usual, unusual, row["day"])
        usual, unusual = [*usual[1 - _USUAL_COUNT :], row], []
    if unusual:
        yield _episode(name, usual, unusual, None)


def _departs(name: str, row: Row, usual: Sequence[Row]) -> bool:
    figure, middle = FIGURES[name], median(each[name] for each in usual)
    if name == "measurements":  # the orbit alone changes their count, so only silence tells
        return middle > 0 and row[name] == 0
    scatter = median(abs(each[name] - middle) for each in usual)
    error = max(row.get(figure.error, 0), median(each.get(figure.error, 0) for each in usual))
    least = max(figure.step, figure.share * middle, _SCATTERS * scatter, _ERRORS * error)
    return abs(row[name] - middle) > least


def _episode(name: str, usual: Sequence[Row], unusual: Sequence[Row], until: str | None) -> Row:
    first = unusual[0]
    return {
        "figure": name,
        "day": first["day"],
        "path": first["path"],
        "usual": median(each[name] for each in usual),
        "value": first[name],
        "until": until,
    }
