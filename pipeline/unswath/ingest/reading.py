"""One input's channels, as the command, Python and jobs all ask for them."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from unswath.errors import NoMeasurementsError, UnswathError
from unswath.ingest.choose import Choice, NoSuchChannelError, choose, name_channels, wants_all
from unswath.ingest.cleaning.assemble import Assembler
from unswath.ingest.cleaning.footprints import Overrides, UnknownFootprintError
from unswath.ingest.cleaning.screen import FILL
from unswath.ingest.granule import Granule, PositionsOnlyError
from unswath.ingest.passes.model import Contents
from unswath.ingest.passes.summary import Summary
from unswath.ingest.readers.formats import open_granule
from unswath.ingest.related import read_related
from unswath.ingest.siblings import SiblingChoice, lacks_guides
from unswath.ingest.sources.addresses import Source, label_of
from unswath.sensors.bands import parse_band
from unswath.sensors.checks import check_footprint_km, check_nedt_k
from unswath.sensors.file_template import sensor_file_template
from unswath.sensors.table import SensorTable, load_sensors
from unswath.swath import Swath

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reader:
    """The arguments of `open_swaths`, and which siblings the caller will use."""

    channels: Sequence[str]
    sibling_choice: SiblingChoice
    footprint_km: Any = None
    nedt_k: float | None = None
    sensor_file: str | os.PathLike | None = None
    require_footprint: bool = True

    def swaths(self, source: Source) -> list[Swath]:
        """With their siblings. It is a fault if a channel that was named is absent or dead."""
        swaths, _, lacking, _ = self._read(source)
        if lacking:
            raise min(lacking.values(), key=lambda fault: isinstance(fault, NoMeasurementsError))
        return swaths

    def swaths_of_several(self, sources: Sequence[Source]) -> list[Swath]:
        """Granule by granule. As in the command, any may lack a channel that another has."""
        swaths, granules = [], []
        for source in sources:
            try:
                found, asked, lacking, _ = self._read(source)
            except NoMeasurementsError as fault:
                found, asked, lacking = [], (), {"": fault}
            swaths += found
            granules.append(Contents({}, asked, lacking))
        check_channels(granules, may_be_absent=False)
        return swaths

    def contents(self, source: Source) -> Contents:
        """A channel that is absent or dead costs no other anything. Another granule may have it."""
        try:
            swaths, asked, lacking, others = self._read(source)
        except NoMeasurementsError as fault:
            return Contents({}, (), {"": fault})
        found = {each.channel: each for each in others} | Contents.of(swaths).swaths
        return Contents({n: each for n, each in found.items() if n not in lacking}, asked, lacking)

    def summary(self, source: Source) -> Summary | None:
        """It reads one channel. None if the input has no measurements."""
        overrides, table = replace(self._overrides(), require_footprint=False), self._table()
        with suppress(NoMeasurementsError), open_granule(source) as granule:
            assembler, named = Assembler(label_of(source), table), self._choices(granule, table)
            asked = [each for each in named.values() if isinstance(each, Choice)]
            choices = asked or name_channels(granule.channels, table)
            return Summary.of(assembler.swath(choice, overrides) for choice in choices)
        return None

    def _read(
        self, source: Source
    ) -> tuple[list[Swath], tuple[str, ...], dict[str, UnswathError], list[Swath]]:
        """What it has, the names asked for, why it lacks any, and what could help those."""
        overrides, table, label = self._overrides(), self._table(), label_of(source)
        swaths, faults = [], {}
        with open_granule(source) as granule:
            assembler, offered = Assembler(label, table), name_channels(granule.channels, table)
            for name, choice in (named := self._choices(granule, table)).items():
                try:
                    if not isinstance(choice, Choice):
                        raise choice
                    swaths.append(_filled(assembler.swath(choice, overrides)))
                except (NoSuchChannelError, NoMeasurementsError, UnknownFootprintError) as fault:
                    faults[name] = _with_advice(fault, granule, offered)
            # A fault that the user can mend says more than an empty channel does.
            unknown = [each for each in faults.values() if isinstance(each, UnknownFootprintError)]
            if wants_all(self._typed) and not swaths:
                raise [*unknown, *faults.values()][0]
            if unknown and not wants_all(self._typed):
                raise unknown[0]
            notes = tuple(_notes(faults))
            swaths = [replace(each, notes=each.notes + notes) for each in swaths]
            if hasattr(source, "attrs"):  # an object, from which its user chose
                swaths = [_noting_lost_guides(each, offered, table) for each in swaths]
            if wants_all(self._typed):
                named, faults = {n: each for n, each in named.items() if n not in faults}, {}
            swaths, others = read_related(
                swaths, faults, offered, assembler, overrides, self.sibling_choice
            )
        lacking = {name: type(fault)(f"{label}: {fault}") for name, fault in faults.items()}
        return swaths, tuple(named), lacking, others

    def _choices(
        self, granule: Granule, table: SensorTable
    ) -> dict[str, Choice | NoSuchChannelError]:
        """By their names, which a channel that is absent would have had."""
        offered, typed = granule.channels, self._typed
        if wants_all(typed) or not typed:
            return {each.name: each for each in choose(offered, typed, table)}
        named: dict[str, Choice | NoSuchChannelError] = {}
        for text in typed:
            try:
                # Asked for alone, any name would be given to a file's one nameless channel.
                [choice] = choose(offered, [text] * len(typed), table)
                named[choice.name] = choice
            except NoSuchChannelError as fault:
                absent = replace(offered[0], label=text, band=parse_band(text), number=None)
                name = name_channels([absent], table)[0].name
                named.setdefault(text if name in named else name, fault)
        return named

    @property
    def _typed(self) -> list[str]:
        return [self.channels] if isinstance(self.channels, str) else list(self.channels)

    def _overrides(self) -> Overrides:
        widths_km, nedt_k = self.footprint_km, self.nedt_k
        return Overrides(
            None if widths_km is None else check_footprint_km(widths_km, "the footprint"),
            None if nedt_k is None else check_nedt_k(nedt_k, "the noise (nedt)"),
            self.require_footprint,
        )

    def _table(self) -> SensorTable:
        return load_sensors(self.sensor_file)


def check_channels(granules: Sequence[Contents], may_be_absent: bool) -> list[str]:
    """The names asked for. A granule may lack any, but one must have each, if only as fills."""
    names = list(dict.fromkeys(name for each in granules for name in each.asked))
    for name in () if may_be_absent else names:
        causes = [each.lacking.get(name) for each in granules if name in each.asked]
        absences = [each for each in causes if isinstance(each, NoSuchChannelError)]
        if len(absences) == len(causes):
            raise absences[0]
    bare = [each for each in granules if each.lacking and each.lacking.keys() >= set(each.asked)]
    faults = {str(fault): fault for each in bare for fault in each.lacking.values()}
    empty = [each for each in faults.values() if isinstance(each, NoMeasurementsError)]
    empty.sort(key=lambda each: isinstance(each, PositionsOnlyError))
    if empty and len(bare) == len(granules):  # a sound file with none is an error only if all are
        raise empty[0]
    said = [str(each) for each in empty if not isinstance(each, PositionsOnlyError)]
    for warning in dict.fromkeys([*said, *(each.replaced for each in granules if each.replaced)]):
        log.warning("%s", warning)
    return names


def _notes(faults: dict[str, UnswathError]) -> Iterator[str]:
    for name, fault in faults.items():
        is_absent = isinstance(fault, NoSuchChannelError)
        yield (
            f"There is no channel {name}." if is_absent else f"Channel {name} is left out: {fault}"
        )


def _noting_lost_guides(swath: Swath, offered: list[Choice], table: SensorTable) -> Swath:
    on_board = sensor.channels if (sensor := table.find(swath.sensor)) else ()
    names = [each.name for each in offered]
    return replace(swath, lost_guides=lacks_guides(swath.channel, names, on_board))


def _with_advice(fault: UnswathError, granule: Granule, offered: list[Choice]) -> UnswathError:
    """For a GPM granule of a sensor that the table lacks, a sensor file to fill in."""
    is_new = not offered[0].sensor and offered[0].sensor_name and granule.format.startswith("GPM")
    if is_new and isinstance(fault, UnknownFootprintError):
        return UnknownFootprintError(f"{fault}\n{_template(offered)}")
    return fault


def _template(offered: list[Choice]) -> str:
    bands = {choice.name: choice.band for choice in offered if not choice.channel.is_subset}
    cross_track = bool(offered[0].channel.read()[0].geometry.cross_track)
    return sensor_file_template(offered[0].sensor_name, bands, cross_track)


def _filled(swath: Swath) -> Swath:
    if len(swath):
        return swath
    if list(swath.dropped) == [FILL]:
        cause = f"it holds only fill values ({swath.dropped[FILL]:,} of them)"
    else:
        counts = ", ".join(f"{reason}: {count:,}" for reason, count in swath.dropped.items())
        cause = f"all were dropped ({counts})" if counts else "it is empty"
    raise NoMeasurementsError(f"channel {swath.channel} has no valid measurements: {cause}.")
