"""The limit on memory, and what a run does about it."""

import pytest

from unswath import UnswathError, reconstruct
from unswath.engine.planning import memory
from unswath.engine.planning.memory import GIB, Needs, within_memory
from unswath.engine.running.runner import Resources


def test_a_run_takes_as_many_workers_as_fit(monkeypatch, caplog):
    caplog.set_level("INFO", "unswath")
    monkeypatch.setattr(memory, "memory_limit_bytes", lambda: 5 * GIB)
    needs = Needs(whole=GIB, a_pass=0, a_tile=GIB, passes=1)
    assert within_memory(needs, Resources(2)).workers == 2 and not caplog.text
    assert within_memory(needs, Resources(8)).workers == 3
    assert "Using 3 of 8 workers" in caplog.text


def test_too_little_memory_is_refused_with_the_limit(coast, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit_bytes", lambda: 0.55 * GIB)
    with pytest.raises(UnswathError, match=r"the limit here is 0\.5 GiB: choose a coarser grid"):
        reconstruct(coast[1], "EPSG:3413@400m")


def test_very_many_tiles_are_foreseen(coast, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit_bytes", lambda: 0.6 * GIB)
    some = coast[1].select(coast[1].scan < 3)
    tiny = some.with_widths(0 * some.major_km + 2, 0 * some.minor_km + 2)
    with pytest.raises(UnswathError, match="raise --tile-size"):
        reconstruct(tiny, "EASE2_N25km", method="edge", tile_size=16)
