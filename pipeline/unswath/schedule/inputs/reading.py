"""Read a granule as a job asks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from unswath.errors import UnswathError
from unswath.ingest.choose import NoSuchChannelError
from unswath.ingest.passes.model import Contents
from unswath.ingest.passes.summary import Summary
from unswath.ingest.reading import Reader
from unswath.ingest.sources.addresses import Source, paired
from unswath.schedule.records.state import InputFile, stamp_of
from unswath.sensors.table import load_sensors
from unswath.swath import Swath

Stamps = Mapping[Path, str]


class ChangedFileError(UnswathError):
    """A file is not the one that the run found: it has changed, or this worker sees another."""


@dataclass(frozen=True)
class GranuleReader:
    """``companions`` are the files among the inputs that hold a granule's positions."""

    reader: Reader
    companions: Mapping[Path, list[Path]] = field(default_factory=dict)
    unpaired: Sequence[Path] = ()

    def among(self, paths: Sequence[Path]) -> "GranuleReader":
        """With these inputs too, which may complete the pairs of earlier ones."""
        halves = [path for path in paths if path.name.startswith(("SATMS_", "GATMO_"))]
        inputs = paired([*self.unpaired, *halves])
        pairs = {each[0]: list(each[1:]) for each in inputs if isinstance(each, tuple)}
        unpaired = [each for each in inputs if not isinstance(each, tuple)]
        return GranuleReader(self.reader, {**self.companions, **pairs}, unpaired)

    def just_for(self, files: Iterable[InputFile]) -> "GranuleReader":
        """Small enough to send with a task, however large the archive."""
        paths = (file.path for file in files if file.path in self.companions)
        return GranuleReader(self.reader, {path: self.companions[path] for path in paths})

    def files_of(self, files: Iterable[InputFile]) -> list[Path]:
        """With their companions."""
        return [each for file in files for each in (file.path, *self.companions.get(file.path, ()))]

    def stamps(self, files: Iterable[InputFile]) -> Stamps:
        """What a process must see, if it is to read these as this one would."""
        own = self.reader.sensor_file and Path(self.reader.sensor_file)
        table = {own: stamp_of(own)} if own else {}
        return {file.path: file.stamp for file in files} | table

    def read_unchanged(self, path: Path, stamps: Stamps) -> Contents:
        check_stamps(stamps)
        contents = self.reader.contents(self._source(path))
        check_stamps(stamps)
        return contents

    def offered(self, path: Path) -> tuple[list[Swath], Summary | None]:
        """What the granule brings to each channel: itself, or the help of another horn's file."""
        contents = self.reader.contents(self._source(path))
        swaths, table = contents.wanted, load_sensors(self.reader.sensor_file)
        absent = {n: e for n, e in contents.lacking.items() if isinstance(e, NoSuchChannelError)}
        for name in absent:
            for guide in filter(len, contents.swaths.values()):
                if (sensor := table.find(guide.sensor)) and name in sensor.channels:
                    swaths.append(replace(guide, channel=name))
                    break
        if absent and not swaths and len(absent) == len(contents.asked):
            raise next(iter(absent.values()))
        return swaths, contents.summary

    def _source(self, path: Path) -> Source:
        return [path, *self.companions[path]] if path in self.companions else path


def check_stamps(stamps: Stamps) -> None:
    """A stamp holds the change time, so not even a copy under the same name passes."""
    for path, stamp in stamps.items():
        with suppress(OSError):
            if stamp_of(path) == stamp and os.access(path, os.R_OK):
                continue
        raise ChangedFileError(f"{path} changed during the run")
