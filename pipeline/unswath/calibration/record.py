"""`unswath.calibrate`: one steady calibration from any number of granules."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from unswath.calibration.channel import ChannelCalibration
from unswath.calibration.correction import judge
from unswath.calibration.evidence import Evidence, Subject, fit_key, pooled, search, subject_of
from unswath.calibration.lag import find_lag
from unswath.calibration.result import Calibration
from unswath.errors import UnswathError
from unswath.ingest import mend_edits
from unswath.ingest.passes.joining import join
from unswath.ingest.passes.model import Contents, Pass, granules_of
from unswath.ingest.passes.summary import find_batches
from unswath.ingest.reading import Reader, check_channels
from unswath.ingest.siblings import SiblingChoice
from unswath.ingest.sources.addresses import is_on_disk, paired
from unswath.sensors.table import load_sensors, read_sensor_file
from unswath.swath import Swath

_AFRESH = SiblingChoice(partner=True, with_stored=False)


def calibrate(
    swaths: Any,
    channels: Sequence[str] = ("all",),
    *,
    footprint_km: tuple[float, float] | None = None,
    sensor_file: str | os.PathLike | None = None,
) -> Calibration:
    """Fit the pointing and the footprint of each channel of each platform at the coasts.

    Args:
        swaths: A `Swath` or anything that `open_swath` reads, or a list or iterator of them. Those
            of a list are joined into passes, of which only one is held at a time.
        channels: Which to read from a file.
        footprint_km: Where to start from, for a file whose footprint is unknown.
        sensor_file: Sensors of your own. `Calibration.write` carries its entries over.

    Returns:
        The figures. Print it, or use its ``to_dict()``, ``write("sensor.toml")`` or ``figure()``.

    >>> from unswath.simulate import conical_orbit, make_scene, observe
    >>> swath = observe(make_scene("clouds"), conical_orbit(scans=20))
    >>> calibrate(swath).to_dict()["calibrations"][0]["determined"]
    False
    """
    load_sensors(sensor_file)
    reader = Reader(channels, _AFRESH, footprint_km, None, sensor_file)
    evidence, stated_km, lags_km = _gather(_passes(swaths, reader))
    if not stated_km:
        raise UnswathError("there are no measurements to calibrate")
    keys = {subject: fit_key(subject, evidence.get(subject)) for subject in stated_km}
    distinct = {key: subject for subject, key in keys.items()}
    findings = {key: judge(evidence.get(each), False) for key, each in distinct.items()}
    fits = [
        ChannelCalibration(
            subject,
            findings[keys[subject]],
            np.median([each[1] for each in spreads_km], axis=0),
            bool(np.ptp(np.concatenate(spreads_km), axis=0).max() < 0.01),
            evidence.get(subject),
            lags_km.get(subject, []),
        )
        for subject, spreads_km in stated_km.items()
    ]
    return Calibration(fits, {} if sensor_file is None else read_sensor_file(sensor_file))


def _gather(
    passes: Iterable[Pass],
) -> tuple[Evidence, dict[Subject, list[np.ndarray]], dict[Subject, list[float]]]:
    evidence: Evidence = {}
    stated_km: dict[Subject, list[np.ndarray]] = {}
    lags_km: dict[Subject, list[float]] = {}
    for whole in passes:
        channels = {
            n: replace(s, correction=None, fixed_footprint=False) for n, s in whole.channels.items()
        }
        evidence = pooled(evidence, search(channels, whole.asked))
        for swath in filter(len, map(channels.__getitem__, whole.asked)):
            spread_km = np.percentile([swath.major_km, swath.minor_km], [0, 50, 100], axis=1)
            stated_km.setdefault(subject_of(swath), []).append(spread_km)
            if swath.to_and_fro:
                lags_km.setdefault(subject_of(swath), []).append(find_lag(swath).km)
    return evidence, stated_km, lags_km


def _passes(given: Any, reader: Reader) -> Iterator[Pass]:
    """Granules are joined as for a product, unless an iterator gives them one at a time."""
    is_several = isinstance(given, list | tuple | set | Iterator) and not hasattr(given, "read")
    sources = given if is_several else [given]
    lacking: list[Contents] = []
    for some in ([each] for each in sources) if isinstance(sources, Iterator) else [list(sources)]:
        held = granules_of([mend_edits(each) for each in some if isinstance(each, Swath)])
        files = paired([each for each in some if not isinstance(each, Swath)])
        if len(files) == 1 or not all(is_on_disk(each) for each in files):
            held, files = held + [reader.contents(each) for each in files], []
        summaries = [each.summary for each in held] + [reader.summary(each) for each in files]
        for batch in find_batches(summaries):
            granules = [
                held[n] if n < len(held) else reader.contents(files[n - len(held)])
                for n in batch.windows
            ]
            joined = join(batch, granules)
            lacking += joined.lacking
            yield from joined.passes
    check_channels(lacking, may_be_absent=False)
