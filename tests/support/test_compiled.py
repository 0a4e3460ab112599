"""Kernels and their cache, in a copy of the package that has one small kernel of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import unswath
from unswath.support.checksums import discard_damaged, vouch_for

KERNEL = """
from unswath.parts import FACTOR, shifted
from unswath.support.compiled import kernel

@kernel
def scaled(x):
    return FACTOR * shifted(x)
"""
PARTS = """
from unswath.support.compiled import kernel

FACTOR = 2

@kernel
def shifted(x):
    return x + 1
"""
CALL = """
from concurrent.futures import ThreadPoolExecutor

from unswath.cli.terminal import show_log
from unswath.sample import scaled

show_log()
print(*set(ThreadPoolExecutor(3).map(scaled, [10] * 3)))
"""


@pytest.fixture
def package(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    folder = shutil.copytree(Path(unswath.__file__).parent, tmp_path / "unswath", ignore=skipped)
    (folder / "sample.py").write_text(KERNEL)
    (folder / "parts.py").write_text(PARTS)
    return folder


def start(package, home):
    own = "UNSWATH_", "NUMBA_", "XDG_"
    env = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    env |= {"PYTHONPATH": str(package.parent), "HOME": str(home)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", CALL], env=env, cwd=package.parent, **pipes)


def finish(process):
    """The kernel's result, and how often the run said that it was compiling."""
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return int(out), err.count("Compiling")


def test_runs_that_start_at_once_fill_a_cache_that_an_edit_outdates(package, tmp_path):
    first = [finish(each) for each in [start(package, tmp_path) for _ in range(2)]]
    assert {result for result, _ in first} == {22}
    assert max(notices for _, notices in first) == 1
    assert finish(start(package, tmp_path)) == (22, 0)
    (package / "parts.py").write_text(PARTS.replace("= 2", "= 30").replace("+ 1", "+ 5"))
    assert finish(start(package, tmp_path)) == (450, 1)


def test_a_damaged_cache_is_compiled_anew(package, tmp_path):
    assert finish(start(package, tmp_path)) == (22, 1)
    [index] = tmp_path.rglob("parts.shifted*.nbi")
    [data] = tmp_path.rglob("sample.scaled*.nbc")
    index.write_bytes(index.read_bytes()[:40])
    data.write_bytes(bytes(data.stat().st_size))
    assert finish(start(package, tmp_path)) == (22, 1)
    assert finish(start(package, tmp_path)) == (22, 0)
    data.unlink()
    data.mkdir()  # damage that not even root can delete as a file, as in a read-only cache
    assert finish(start(package, tmp_path)) == (22, 1)


@pytest.mark.parametrize("name", ["a.f-1.py312.nbi", "a.f-1.py312.1.nbc"])
@pytest.mark.parametrize("damaged", [b"", b"co", b"\0\0\0\0", b"codd", b"codes"])
def test_any_damage_discards_that_function_alone(tmp_path, name, damaged):
    (folder := tmp_path / "unswath").mkdir()
    for each in ("a.f-1.py312.nbi", "a.f-1.py312.1.nbc", "a.g-9.py312.nbi"):
        (folder / each).write_bytes(b"code")
    vouch_for(tmp_path)
    (folder / name).write_bytes(damaged)
    discard_damaged(tmp_path)
    assert [path.name for path in folder.glob("*.nb?")] == ["a.g-9.py312.nbi"]


def test_it_runs_with_nowhere_to_write(package, tmp_path):
    # A file in a folder's place stops even root, whom permissions do not.
    for blocked in (package / "__pycache__", package / "support/__pycache__", tmp_path / "home"):
        blocked.touch()
    assert finish(start(package, tmp_path / "home")) == (22, 1)


def test_help_info_and_plot_import_no_numba(tmp_path):
    stored = Path(__file__).parents[1] / "released/v1"
    commands = [
        ["--help"],
        ["info", str(stored / "in/a.nc"), "--sensor-file", str(stored / "sensor.toml")],
        ["info", str(stored / "one_channel.nc")],
        ["plot", str(stored / "one_channel.nc"), "-o", str(tmp_path / "a.png")],
    ]
    script = (
        "import sys; from unswath.cli import main\n"
        f"for words in {commands}: main(words, standalone_mode=False)\n"
        "assert 'numba' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
