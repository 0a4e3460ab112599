"""Granules make up the same passes, however they were cut and in whichever order they come."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unswath.ingest import open_swath
from unswath.ingest.passes.joining import join
from unswath.ingest.passes.model import Contents
from unswath.ingest.passes.summary import find_batches
from unswath.simulate import conical_orbit

from .writers import cf_dataset, make_orbit, write_gpm


def passes_of(*swaths):
    """Their measurements, and the granules' own channels with what is said of them."""
    granules = [Contents.of([each]) for each in swaths]
    batches = find_batches([each.summary for each in granules])
    joined = [join(batch, [granules[n] for n in batch.windows]) for batch in batches]
    passes = [each.channels["37V"] for one in joined for each in one.passes]
    return passes, [each for one in joined for each in one.sources]


def noisy(swath, seed=0):
    return replace(swath, tb_k=np.random.default_rng(seed).normal(200, 0.5, len(swath)))


def cut(swath, first, last):
    part = swath.select((swath.scan >= first) & (swath.scan < last))
    return replace(part, scan=part.scan - first, source=f"from_{first}.nc")


PASS = noisy(conical_orbit(60, positions=12))
TWO_ORBITS = noisy(conical_orbit(6400, positions=4))


@given(st.sets(st.integers(1, 59), max_size=8), st.integers(0, 3), st.booleans(), st.randoms())
def test_pieces_give_the_whole(cuts, overlap, is_timed, random):
    whole, edges = PASS if is_timed else replace(PASS, time=None), [0, *sorted(cuts), 60]
    pieces = [cut(whole, first, last + overlap) for first, last in pairwise(edges)]
    random.shuffle(pieces)
    [found], _ = passes_of(*pieces)
    np.testing.assert_array_equal(found.tb_k, whole.tb_k)
    np.testing.assert_array_equal(found.scan - found.scan[0], whole.scan)


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize("scans", [3200, 1111, 170])
def test_a_long_track_is_cut_in_the_same_places_whatever_its_files(scans, is_timed):
    whole = TWO_ORBITS if is_timed else replace(TWO_ORBITS, time=None)
    wanted, _ = passes_of(whole)
    found, _ = passes_of(*(cut(whole, first, first + scans) for first in range(0, 6400, scans)))
    assert len(wanted) == 4 and all(100 < each.in_margin.sum() / 4 < 300 for each in wanted)
    assert sum(len(each.without_margin()) for each in wanted) == len(whole)
    for ours, theirs in zip(found, wanted, strict=True):
        np.testing.assert_array_equal(ours.tb_k, theirs.tb_k)
        np.testing.assert_array_equal(ours.in_margin, theirs.in_margin)


@pytest.mark.parametrize("platform", ["F18", ""])
@pytest.mark.parametrize(("offset_k", "shift_deg"), [(0.02, 0), (-1.5, 0.03)])
def test_two_downlinks_share_their_overlap(platform, offset_k, shift_deg):
    first, second = (replace(cut(PASS, *scans), platform=platform) for scans in ((0, 40), (30, 60)))
    second = replace(second, tb_k=second.tb_k + offset_k, lat_deg=second.lat_deg + shift_deg)
    [found], sources = passes_of(first, second)
    assert len(found) == len(PASS) and sources[1].dropped == {"repeated": 120}
    assert "shares measurements with from_0.nc" in sources[1].notes[-1]


def test_a_final_granule_beats_a_real_time_one():
    quick = replace(PASS, tb_k=PASS.tb_k + 0.3, source="1C.GPM.GMI.V07A.RT-H5")
    final = replace(cut(PASS, 20, 40), source="1C.GPM.GMI.V07A.HDF5")
    [found], _ = passes_of(quick, final)
    np.testing.assert_allclose(found.tb_k - PASS.tb_k, 0.3 * (PASS.scan // 20 != 1), atol=1e-4)


@pytest.mark.parametrize(
    "other",
    [
        noisy(PASS, 1),
        replace(PASS, tb_k=PASS.tb_k + 20),
        replace(PASS, platform="F17", tb_k=PASS.tb_k + 0.1),
        replace(PASS, time=PASS.time + np.timedelta64(1, "D"), version=("2", "")),
        replace(noisy(conical_orbit(60, positions=12, node_lon_deg=1), 1), version=("2", "")),
    ],
)
def test_other_passes_are_no_versions(other):
    own = replace(PASS, platform="F18" * bool(other.platform), version=("1", ""))
    found, _ = passes_of(own, replace(other, source="other"))
    assert [len(each) for each in found] == [len(PASS)] * 2


def granule(path, shift_k=0.0, scans=24, **header):
    orbit = make_orbit(scans)
    orbit.tb += shift_k
    write_gpm(path, orbit, **{"SatelliteName": "F18"} | header)
    return open_swath(path, "37V")


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ({"ProductVersion": "V07A"}, {"ProductVersion": "V07B"}, "ba"),
        ({"ProductVersion": "V9"}, {"ProductVersion": "V10"}, "ab"),
        ({"GenerationDateTime": "2021-02-03"}, {"GenerationDateTime": "2022-01-01"}, "ba"),
        ({}, {}, ("a_V01R00.nc", "a_V01R01.nc")),
    ],
)
def test_the_older_version_is_left_out_and_named(old, new, names, tmp_path):
    older = granule(tmp_path / names[0], **old)
    newer = granule(tmp_path / names[1], 0.3, scans=23, **new)
    for swaths in ((older, newer), (newer, older)):
        [found], [source] = passes_of(*swaths)
        np.testing.assert_array_equal(found.tb_k, newer.tb_k)
        assert f"{names[0]} is left out: {names[1]} is a newer" in source.notes[-1]


def test_without_times_the_positions_tell_a_version():
    def untimed(version, lon):
        data = cf_dataset(make_orbit(lon=lon)).assign_attrs(product_version=version)
        return replace(swath := open_swath(data, "37V"), tb_k=swath.tb_k + version / 10)

    _, sources = passes_of(untimed(1, 0), untimed(1, 0.1), untimed(2, 0))
    assert [each.version[0] for each in sources] == ["1", "2"]
