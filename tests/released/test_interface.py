"""Every public name, argument, command, flag and job key of a release still works as it did.

`interface_*.json` lists what each release added or changed: for a callable, each parameter's name
and kind and whether it is optional; for a flag, its number of values and whether it is required or
repeatable. A job key inside another is written with dots.
"""

import inspect
import json
import pkgutil
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from unswath.cli import main

RELEASES = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("interface_*.json")]
NAMES = [entry for release in RELEASES for entry in release["names"].items()]
COMMANDS = [entry for release in RELEASES for entry in release["commands"].items()]
JOB_KEYS = sorted({key for release in RELEASES for key in release.get("job_keys", ())})


@pytest.mark.parametrize(("name", "released"), NAMES, ids=[name for name, _ in NAMES])
def test_a_released_name_takes_its_released_arguments(name, released):
    found = pkgutil.resolve_name(name)
    assert not inspect.ismodule(found)
    if released is None:
        return
    now = inspect.signature(found).parameters
    for place, (argument, kind, optional) in enumerate(released):
        assert now[argument].kind.name == kind
        assert kind == "KEYWORD_ONLY" or list(now)[place] == argument
        assert not optional or now[argument].default is not inspect.Parameter.empty
    for added in now.keys() - {argument for argument, _, _ in released}:
        assert now[added].default is not inspect.Parameter.empty


@pytest.mark.parametrize(("name", "released"), COMMANDS, ids=[name for name, _ in COMMANDS])
def test_a_released_command_takes_its_released_flags(name, released):
    parameters = main.commands[name].params
    options = {
        flag: p
        for p in parameters
        if isinstance(p, click.Option)
        for flag in (*p.opts, *p.secondary_opts)
    }
    flags = {flag: shape for flag, shape in released.items() if flag.startswith("-")}
    for flag, (values, required, repeatable) in flags.items():
        assert options[flag].nargs == values
        assert options[flag].required <= required and options[flag].multiple >= repeatable
    assert not [flag for flag, p in options.items() if p.required and flag not in flags]

    arguments = [p for p in parameters if isinstance(p, click.Argument)]
    shapes = [shape for word, shape in released.items() if word not in flags]
    for argument, (values, required, _) in zip(arguments, shapes, strict=True):
        assert argument.nargs in (values, -1) and argument.required <= required


def refusal(folder, key):
    """What `run` says of a job that is sound, but for a value at this key that suits none."""
    job = section = {"inputs": {"files": "*.nc"}, "grid": "EASE2_N25km", "output": {"folder": "o"}}
    *outer, last = key.split(".")
    for name in outer:
        section = section.setdefault(name, {})
    section[last] = [[]]
    (path := folder / "job.yaml").write_text(json.dumps({"format_version": 2} | job))
    result = CliRunner().invoke(main, ["run", str(path), "--dry-run"])
    assert result.exit_code == 1
    return result.output


@pytest.mark.parametrize("key", JOB_KEYS)
def test_a_released_job_key_is_still_known(tmp_path, key):
    assert f"{key}_typo: unknown key" in refusal(tmp_path, f"{key}_typo")
    assert "unknown key" not in refusal(tmp_path, key)
