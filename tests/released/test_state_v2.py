"""A run state of format 2, which keeps each granule's summary. `v2_state` is never rewritten."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from unswath.cli import main


@pytest.mark.parametrize("sample", ["v2_state", "0cde49b"])
def test_it_opens_and_an_older_one_is_upgraded(sample, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name(sample), tmp_path / "record")
    result = CliRunner().invoke(main, ["run", str(folder / "job.yaml")])
    assert result.exit_code == 0 and "Nothing to do: 1 up to date" in result.output
    with closing(sqlite3.connect(folder / "out/.unswath/state.sqlite")) as state:
        assert state.execute("PRAGMA user_version").fetchone()[0] >= 2
        *_, (newest,) = state.execute("SELECT summary FROM granules ORDER BY id")
    _, _, [(start_ms, end_ms)] = json.loads(newest)
    assert 0 < end_ms - start_ms < 600_000
