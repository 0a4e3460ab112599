"""Rewrite docs/reference/job_keys.md from the job file's model. A test says when that is due."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from unswath.schedule.jobfile.job import Credits, Job

PATH = Path(__file__).with_name("reference") / "job_keys.md"
HEAD = """# Job keys

<!-- `python docs/job_keys.py` writes this page. -->

[Jobs](../jobs.md) shows how to use them. A dot stands for a level of the YAML file, and paths are
relative to the job file. `format_version` is the [file's format](../jobs.md#formats).

| key | meaning | default |
|---|---|---|
"""


def page() -> str:
    return HEAD + "".join(f"| {' | '.join(row)} |\n" for row in _keys(Job, ""))


def _keys(model: type[BaseModel], prefix: str) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        if model is Credits:  # whose names are ACDD's own
            yield f"`{prefix}{name}`", f"ACDD's `{name}`", ""
            continue
        if not field.description:
            raise ValueError(f"the job key {prefix}{name} has no description")
        is_plain = isinstance(field.default, bool | int | float | str | date)
        default = f"`{field.default}`".lower() if is_plain else ""
        yield f"`{prefix}{name}`", field.description, "required" if field.is_required() else default
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _keys(kind, f"{prefix}{name}.")


if __name__ == "__main__":
    PATH.write_text(page(), encoding="utf-8")
