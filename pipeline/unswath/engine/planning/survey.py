"""All that planning needs to know of a pass, in a small share of its size."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.calibration.axes import find_axes
from unswath.calibration.evidence import Evidence, pooled, search
from unswath.engine.approach import Approach
from unswath.engine.inputs import Keep
from unswath.engine.planning.spacing import choose_halos, choose_spacing
from unswath.engine.preparing import Examination, examine, treat
from unswath.geometry.region import Window
from unswath.geometry.sphere import box_keys, to_vectors
from unswath.ingest.passes.joining import Joined
from unswath.ingest.passes.model import Contents, Pass
from unswath.product.building.buckets import in_image
from unswath.product.building.crop import bucket_window, outermost
from unswath.product.building.off_grid import count_cut
from unswath.product.building.target import Target
from unswath.product.metadata.accounts import Account, account_of
from unswath.swath import Swath

CUBE_KM = 50.0

_SAMPLE_SIZE = 4096


class Coverage(NamedTuple):
    """Where one horn's measurements lie. The counts leave out the pass's margin.

    Attributes:
        vectors: One measurement from each cube of space.
        scans: The number of the first, and of the last.
        in_image, cut: How many lie in the region, and how many its CRS's limits leave out.
        times_inside, times_near: The first and the last, of those in the region and of those that
            come near it. Empty if there are none.
        rim, buckets: For a product that is cropped; see `product.building.crop`.
    """

    vectors: np.ndarray
    scans: tuple[int, int]
    has_scan_lines: bool
    size: int
    in_image: int
    cut: int
    times_inside: tuple[np.datetime64, ...]
    times_near: tuple[np.datetime64, ...]
    rim: Swath
    buckets: Window


class PassSurvey(NamedTuple):
    """By channel: a sample that holds the extremes too, and the number of its horn."""

    asked: list[str]
    samples: dict[str, Swath]
    horns: dict[str, int]
    guides: dict[str, list[str]]
    noises_k: dict[str, float]
    coverages: list[Coverage]
    sources: list[str]
    continues: bool


class Survey(NamedTuple):
    """Of one batch. ``lacking`` is that of `Joined`."""

    passes: list[PassSurvey]
    examined: list[Examination]
    accounts: list[Account]
    lacking: list[Contents]
    size_bytes: int


def survey(
    target: Target, approach: Approach, keep: Keep | None, joined: Joined
) -> tuple[Survey, Evidence, list[Pass]]:
    """With the evidence at the coasts, for which all measurements count, and the treated passes."""
    examined = [examine(each, approach) for each in joined.passes]
    evidence: Evidence = {}
    kept = (keep(each) if keep and len(each) else each for each in joined.sources)
    passes, accounts = [], [account_of(each, target.region) for each in kept if each is not None]
    for whole, found in zip(joined.passes, examined, strict=True):
        evidence = pooled(evidence, search(whole.channels, found)) if approach.calibrate else {}
        passes.append(treat(whole, found, approach, keep))
        accounts += _accounts(passes[-1], found, target)
    surveys = [_survey_pass(*pair, target, approach) for pair in zip(passes, examined, strict=True)]
    size_bytes = sum(each.__sizeof__() for each in passes)
    return Survey(surveys, examined, accounts, joined.lacking, size_bytes), evidence, passes


def _survey_pass(
    whole: Pass, examined: Examination, target: Target, approach: Approach
) -> PassSurvey:
    horns = {each.channel: n for n, horn in enumerate(whole.horns) for each in horn.channels}
    coverages = [_cover(horn.places, target, approach) for horn in whole.horns]
    return PassSurvey(
        [name for name in whole.asked if name in horns and coverages[horns[name]].size],
        {name: _sample(swath) for name, swath in whole.channels.items()},
        horns,
        {name: [each for each in examined[name].guides if each in horns] for name in horns},
        {name: examined[name].noise_k for name in horns},
        coverages,
        [name for name, _ in whole.sources],
        whole.continues,
    )


def _accounts(whole: Pass, examined: Examination, target: Target) -> Iterator[Account]:
    """What was found in each channel and its guides, under the names of the pass's granules."""
    channels, starts = whole.channels, np.array([start for _, start in whole.sources])
    for name in whole.asked:
        served = [name] * (name in channels)
        for each in served:
            served += [g for g in examined[each].guides if g in channels and g not in served]
        notes = tuple(note for each in served for note in examined[each].notes)
        for number, (source, _) in enumerate(whole.sources if served else ()):
            own = tuple(
                marks.select(_granule_of(marks.time, marks.lon_deg.size, starts) == number)
                for each in served
                for marks in channels[each].marks
            )
            said = notes + tuple(marks.label for marks in own)
            swath = replace(channels[name], source=source, notes=said, marks=own, dropped={})
            yield account_of(swath.select(np.zeros(0, int)), target.region)


def _granule_of(time: np.ndarray | None, count: int, starts: np.ndarray) -> np.ndarray:
    if time is None or np.isnat(starts).any():
        return np.zeros(count, int)
    return (np.searchsorted(starts, time, "right") - 1).clip(0)


def spread_over(indices: np.ndarray, count: int) -> np.ndarray:
    """Up to ``count`` of the indices, evenly, and with no stride that could lock on to a scan."""
    if indices.size <= count:
        return indices
    golden = (np.sqrt(5) - 1) / 2
    shares = (np.arange(count) + (np.arange(count) * golden + 0.5) % 1) / count
    return np.unique(indices[(shares * indices.size).astype(int)])


def _sample(swath: Swath) -> Swath:
    arrays = [swath.lon_deg, swath.lat_deg, swath.major_km, swath.minor_km]
    extremes = [pick(array) for array in arrays for pick in (np.argmin, np.argmax)]
    chosen = np.union1d(spread_over(np.arange(len(swath)), _SAMPLE_SIZE), extremes)
    return replace(swath.select(chosen), marks=())


def _has_scan_lines(swath: Swath) -> bool:
    count = min(_SAMPLE_SIZE, len(swath) - 1)
    first_scans = np.flatnonzero(swath.scan <= np.partition(swath.scan, count)[count])
    return find_axes(swath.select(first_scans)) is not None


def _ends(swath: Swath, which: np.ndarray | bool) -> tuple[np.datetime64, ...]:
    if swath.time is None or not (time := swath.time[which & ~np.isnat(swath.time)]).size:
        return ()
    return time.min(), time.max()


def _cover(swath: Swath, target: Target, approach: Approach) -> Coverage:
    region, vectors = target.region, to_vectors(swath.lon_deg, swath.lat_deg)
    keys = box_keys(vectors, CUBE_KM)
    changes = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    chosen = changes[np.unique(keys[changes], return_index=True)[1]]

    sample, own = _sample(swath), swath.without_margin()
    spacing = choose_spacing(sample, approach.method, region.grid, ())
    # Only buckets and footprints that touch the region count here, and any halo holds those.
    is_near = region.near(
        vectors, choose_halos(sample, spacing, region.grid, approach, False).region_km
    )
    is_near &= True if swath.in_margin is None else ~swath.in_margin
    near = swath if is_near.all() else swath.select(is_near)
    row, col = region.grid.to_cells(near.lon_deg, near.lat_deg)
    rim = outermost(region, near, row, col) if target.crop else near.select(chosen[:0])
    is_inside = in_image(region, near.lon_deg, near.lat_deg, row, col)
    return Coverage(
        vectors[:, chosen],
        (int(swath.scan.min()), int(swath.scan.max())),
        _has_scan_lines(swath),
        len(own),
        int(is_inside.sum()),
        count_cut(own, target),
        _ends(near, is_inside),
        _ends(near, True),
        replace(rim, marks=()),
        bucket_window(region, row, col),
    )
