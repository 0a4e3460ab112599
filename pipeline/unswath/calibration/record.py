"""`unswath.calibrate`: one steady calibration from any number of granules."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from unswath.calibration.channel import ChannelCalibration
from unswath.calibration.correction import judge
from unswath.calibration.evidence import Evidence, Subject, fit_key, pooled, search, subject_of
from unswath.calibration.lag import find_lag
from unswath.calibration.result import Calibration
from unswath.errors import NoMeasurementsError, UnswathError
from unswath.ingest import mend_edits
from unswath.ingest.granule import PositionsOnlyError
from unswath.ingest.opening import read_swaths
from unswath.ingest.siblings import SiblingChoice, partner_of
from unswath.ingest.sources.addresses import paired
from unswath.ingest.versions import Edition, superseded
from unswath.sensors.table import load_sensors, read_sensor_file
from unswath.swath import Swath

log = logging.getLogger(__name__)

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
        swaths: A `Swath` or anything that `open_swath` reads, or a list or iterator of them. Only
            one is held at a time. Of two versions of a granule in a list, the newer is used.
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
    read = partial(_each_swath, swaths, channels, footprint_km, sensor_file)
    evidence, stated_km, lags_km, editions = _gather(read())
    if not isinstance(swaths, Iterator) and (older := superseded(editions)):
        newest = (each for each in read() if Edition.of(each) not in older)
        evidence, stated_km, lags_km, _ = _gather(newest)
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
    swaths: Iterable[Swath],
) -> tuple[Evidence, dict[Subject, list[np.ndarray]], dict[Subject, list[float]], list[Edition]]:
    evidence: Evidence = {}
    stated_km: dict[Subject, list[np.ndarray]] = {}
    lags_km: dict[Subject, list[float]] = {}
    editions = []
    for swath in swaths:
        swath = replace(swath, correction=None, fixed_footprint=False)
        evidence = pooled(evidence, search([(swath, partner_of(swath, swath.siblings))]))
        spread_km = np.percentile([swath.major_km, swath.minor_km], [0, 50, 100], axis=1)
        stated_km.setdefault(subject_of(swath), []).append(spread_km)
        if swath.to_and_fro:
            lags_km.setdefault(subject_of(swath), []).append(find_lag(swath).km)
        editions.append(Edition.of(swath))
    return evidence, stated_km, lags_km, editions


def _each_swath(
    given: Any,
    channels: Sequence[str],
    footprint_km: tuple[float, float] | None,
    sensor_file: str | os.PathLike | None,
) -> Iterator[Swath]:
    is_several = isinstance(given, list | tuple | set | Iterator) and not hasattr(given, "read")
    sources: Iterable[Any] = given if is_several else [given]
    empty, count = [], 0
    for source in sources if isinstance(sources, Iterator) else paired(list(sources)):
        try:
            if isinstance(source, Swath):
                found = [mend_edits(source)]
            else:
                found = read_swaths(source, channels, _AFRESH, footprint_km, None, sensor_file)
        except NoMeasurementsError as error:
            empty.append(error)
            continue
        count += 1
        yield from filter(len, found)
    if empty and not count:
        raise empty.pop()
    for skipped in empty:
        if not isinstance(skipped, PositionsOnlyError):
            log.warning("%s", skipped)
