"""What one input brings to a product: its channels and their guides, each once."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.calibration.lag import with_fitted_lag
from unswath.engine.approach import Approach
from unswath.engine.inputs import FoundFaults, Input, Keep
from unswath.errors import NoMeasurementsError
from unswath.ingest import drop_repeats
from unswath.ingest.cleaning.noise import with_measured_noise
from unswath.ingest.siblings import guides_of, partner_of
from unswath.screening.faults import Faults, Screener
from unswath.solve import BUCKET
from unswath.swath import Swath

_FOOTPRINTS = "lon_deg", "lat_deg", "azimuth_deg", "major_km", "minor_km", "scan"


class SwathId(NamedTuple):
    """Equal for swaths that give the same image, as a channel and its copy among siblings do."""

    channel: str
    geometry: int
    values: int


class Contents(NamedTuple):
    """An input that is sound but has no measurements has only ``absence``, which says why.

    Attributes:
        swaths: Without their siblings.
        guides, partners: Each swath's finer channels, and its other polarisation.
    """

    swaths: dict[SwathId, Swath]
    asked: list[SwathId]
    guides: dict[SwathId, tuple[SwathId, ...]]
    partners: dict[SwathId, Swath | None]
    faults: FoundFaults
    absence: NoMeasurementsError | None = None


def read_contents(source: Input, approach: Approach) -> Contents:
    contents = Contents({}, [], {}, {}, dict(source.faults))
    try:
        swaths = source.read()
    except NoMeasurementsError as error:
        return contents._replace(absence=error)
    if approach.method.name == BUCKET:  # the buckets keep the provider's positions
        swaths = [replace(swath, correction=None) for swath in swaths]
    checksums: dict[int, int] = {}  # channels share most of their arrays
    screener = Screener()

    def checksum(swath: Swath, names: Iterable[str], *rest: object) -> int:
        arrays = [getattr(swath, name) for name in names]
        for array in arrays:
            if array is not None and id(array) not in checksums:
                checksums[id(array)] = zlib.crc32(np.ascontiguousarray(array).view("u1").data)
        return zlib.crc32(repr([*(checksums.get(id(each)) for each in arrays), *rest]).encode())

    def screen(swath: Swath, siblings: tuple[Swath, ...]) -> Faults:
        if (key := (swath.channel, checksum(swath, ("lon_deg", "tb_k")))) not in contents.faults:
            contents.faults[key] = screener.faults(swath, siblings)
        return contents.faults[key]

    def include(swath: Swath, siblings: tuple[Swath, ...], is_asked: bool) -> SwathId:
        finer, notes = guides_of(replace(swath, siblings=siblings), approach.guides)
        if approach.method.is_screened:
            faults = [screen(each, siblings) for each in (swath, *finer)]
            marks = swath.marks + sum((each.marks for each in faults), ())
            swath = replace(swath, fault_k=faults[0].over(swath), marks=marks)
            notes += sum((each.notes for each in faults), ())
        if approach.calibrate:
            swath, own_notes = with_fitted_lag(swath)
            notes += own_notes
        guides = tuple(include(each, siblings, False) for each in finer)
        if approach.method.is_guided:
            swath, own_notes = with_measured_noise(swath)
            notes += own_notes + sum((with_measured_noise(each)[1] for each in finer), ())
        geometry = checksum(swath, (*_FOOTPRINTS, "time", "incidence_deg", "copies"))
        values = checksum(swath, ("tb_k", "nedt_k"), swath.correction, guides)
        which = SwathId(swath.channel, geometry, values)
        if is_asked or which not in contents.swaths:
            contents.swaths[which] = replace(swath, notes=swath.notes + notes, siblings=())
            contents.guides[which] = guides
            contents.partners[which] = partner_of(swath, siblings)
        return which

    contents.asked.extend(include(swath, (*swath.siblings, swath), True) for swath in swaths)
    return contents


def own_contents(keep: Keep | None, contents: Contents, earlier: Sequence[Contents]) -> Contents:
    """Less what the product does not keep, and what earlier inputs have already brought."""
    swaths = {}
    for which, swath in contents.swaths.items():
        if (kept := swath if keep is None else keep(swath)) is None:
            continue
        before = [
            each.swaths[other]
            for each in earlier
            for other in (each.asked if which in contents.asked else each.swaths)
            if other.channel == which.channel
        ]
        swaths[which] = drop_repeats([*before, kept])[-1]
    guides = {
        which: tuple(each for each in contents.guides[which] if len(swaths.get(each, ())))
        for which in swaths
    }
    asked = [which for which in contents.asked if which in swaths]
    return Contents(swaths, asked, guides, {}, contents.faults, contents.absence)
