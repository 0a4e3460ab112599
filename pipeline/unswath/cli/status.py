"""`unswath status`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from unswath.cli.options import PATH

_SHOWN = 7  # the newest rows of each list; --json has all
_COLUMNS = "pointing_look_km", "pointing_scan_km", "noise_k", "screened_share"


@click.command()
@click.argument("job", metavar="JOB.yaml", type=PATH)
@click.option(
    "--max-age",
    "max_age_h",
    type=float,
    metavar="HOURS",
    help="Exit with 3 if the newest measurement is older than this, or there is none.",
)
@click.option("--json", "as_json", is_flag=True, help="Print everything, as JSON.")
def status(job: Path, max_age_h: float | None, as_json: bool) -> None:
    """Show a job's last run, its products, and the health of its channels.

    It reads only the job's records, and may be run while the job is at work.
    """
    from unswath.schedule import api

    found = api.status(job, max_age_h=max_age_h)
    lines = (*_runs(found, max_age_h), *_products(found), *_channels(found))
    text = json.dumps(found, indent=2) if as_json else "\n".join(lines)
    click.echo(click.format_filename(text))
    raise SystemExit(3 if found["stale"] else 0)


def _runs(found: dict[str, Any], max_age_h: float | None) -> Iterator[str]:
    if (run := found["last_run"]) is None:
        yield "Last run: none is recorded."
    elif run["status"] == "running":
        yield f"Last run: {run['started']}, and it is still at work or was killed."
    else:
        yield f"Last run: {run['started']}, {run['status']} after {run['seconds']:,.0f} s."
        faults = [each["reason"] for each in run["failed"] if each["kind"] != "product"]
        yield from (f"  {each}" for each in [run["error"], *faults[-_SHOWN:]] if each)
    newest = found["newest_measurement"]
    age = f"{newest}, {found['age_hours']:,.1f} hours old" if newest else "none"
    yield f"Newest measurement: {age}." + (
        f" STALE: the limit is {max_age_h:g} hours." if found["stale"] else ""
    )


def _products(found: dict[str, Any]) -> Iterator[str]:
    for key in ("built", "out_of_date", "failed", "missing"):
        yield f"\n{key.replace('_', ' ').capitalize()}: {len(found[key]):,}" + _cut(found[key])
        for each in found[key][-_SHOWN:]:
            coverage = "" if each["coverage"] is None else f"{each['coverage']:.0%} covered"
            parts = Path(each["path"] or each["day"]).name, coverage, each.get("reason")
            yield "  " + "  ".join(filter(None, parts))


def _channels(found: dict[str, Any]) -> Iterator[str]:
    from unswath.schedule.records.health import FIGURES

    for channel, rows in found["channels"].items():
        yield f"\nChannel {channel}" + _cut(rows)
        yield "  " + "".join(
            f"{each:>12}" for each in ("day", "part", "look", "scan", "noise", "screened")
        )
        for row in rows[-_SHOWN:]:
            figures = ("-" if row[k] is None else FIGURES[k].form.format(row[k]) for k in _COLUMNS)
            yield "  " + "".join(f"{each:>12}" for each in (row["day"], row["part"], *figures))
    yield f"\nSudden changes: {len(found['changes']) or 'none'}" + _cut(found["changes"])
    for each in found["changes"][-_SHOWN:]:
        figure = FIGURES[each["figure"]]
        usual, value = (figure.form.format(each[key]) for key in ("usual", "value"))
        end = f"it was usual again on {each['until']}" if each["until"] else "it has not come back"
        what = f"the {figure.words} of {each['channel']}"
        yield f"  {each['day']}: {what} went from {usual} to {value}; {end}."


def _cut(rows: list[Any]) -> str:
    return f" (the last {_SHOWN})" * (len(rows) > _SHOWN)
