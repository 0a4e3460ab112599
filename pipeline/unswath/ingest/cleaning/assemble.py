"""From a reader's blocks to one `Swath`: the steps that every format has in common."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from unswath.ingest.choose import Choice
from unswath.ingest.cleaning.bursts import BURST, find_bursts
from unswath.ingest.cleaning.clock import RETIMED
from unswath.ingest.cleaning.footprints import (
    STAND_IN_KM,
    Overrides,
    UnknownFootprintError,
    footprint_km,
    incidence_deg,
    noise_k,
)
from unswath.ingest.cleaning.locate import Located, locate, spread
from unswath.ingest.cleaning.marking import UNTIMED, Places, Tally
from unswath.ingest.cleaning.repeats import drop_own_repeats
from unswath.ingest.cleaning.screen import FILL, screen_temperatures
from unswath.ingest.granule import Block, Geometry
from unswath.sensors.platforms import platform_in_file_name, platform_name
from unswath.sensors.table import ChannelFacts, SensorTable
from unswath.swath import HORN_ARRAYS, Swath, are_same

_UNDIRECTED = (
    "have no look direction, and get a round footprint of equal area. An azimuth in the input "
    "would sharpen the image."
)


@dataclass
class Assembler:
    """Builds the swaths of one input, and locates each geometry once however many share it."""

    source: str
    table: SensorTable
    _located: dict[Geometry, Located] = field(default_factory=dict)
    _built: list[Swath] = field(default_factory=list)

    def swath(self, choice: Choice, overrides: Overrides) -> Swath:
        """One channel's valid measurements, of which there may be none."""
        tally = Tally()
        blocks = choice.channel.read()
        parts = [self._arrays(block, choice, overrides, tally) for block in blocks]
        arrays: dict[str, Any] = parts[0]
        if len(parts) > 1:
            filled = [part for part in parts if part["tb_k"].size] or parts
            common = set.intersection(*map(set, filled))
            arrays = {name: np.concatenate([part[name] for part in filled]) for name in common}
        astray = arrays.pop("astray")
        swath = Swath(
            **arrays,
            channel=choice.name,
            sensor=choice.sensor_name,
            platform=self._platform(choice),
            source=self.source,
            version=choice.channel.version,
            to_and_fro=all(self._located[block.geometry].sweeps is not None for block in blocks),
            **tally.fields(arrays["tb_k"].size),
        )
        self._built.append(self._sharing(drop_own_repeats(swath, astray)))
        return self._built[-1]

    def _sharing(self, swath: Swath) -> Swath:
        """With the very arrays of an earlier channel where they are equal, as for V and H."""
        for other in self._built:
            if are_same(swath.lon_deg, other.lon_deg):
                theirs = {name: getattr(other, name) for name in HORN_ARRAYS}
                equal = {n: a for n, a in theirs.items() if are_same(a, getattr(swath, n))}
                swath = replace(swath, **equal)
        return swath

    def _arrays(
        self, block: Block, choice: Choice, overrides: Overrides, tally: Tally
    ) -> dict[str, np.ndarray]:
        place = self._locate(block.geometry, choice)
        places, notes = _places(place, is_list=block.tb_k.ndim == 1), tally.notes
        notes += (*place.notes, *block.notes)
        keep = np.ones(block.tb_k.size, bool)
        # Each measurement is counted once, under its first reason.
        for reason, mask in _screen(block, place, choice.name):
            tally.drop(reason, mask & keep, places)
            keep &= ~mask
        if choice.sensor and choice.sensor.has_bursts:
            burst = _bursts(block, place, keep, choice.facts) & keep
            tally.drop(BURST, burst, places)
            keep &= ~burst
        if place.time is not None:
            tally.note(UNTIMED, np.isnat(place.time) & keep, places)
        if place.retimed is not None:
            tally.note(RETIMED, place.retimed & keep, places)
        for label, mask in block.noted.items():
            tally.note(label, spread(mask, block.tb_k.shape) & keep, places)

        all_kept = bool(keep.all())

        def picked(values: np.ndarray) -> np.ndarray:
            return values if all_kept and values.flags.writeable else values[keep]

        def kept(values: np.ndarray) -> np.ndarray:
            return picked(np.broadcast_to(values, block.tb_k.shape).astype(np.float32, "C").ravel())

        if overrides.footprint_km or not keep.any():
            widths_km = tuple(map(np.array, overrides.footprint_km or (np.nan, np.nan)))
        else:
            widths_km = self._widths_km(block, choice, overrides.require_footprint, notes)
        major_km, minor_km = map(kept, widths_km)
        azimuth_deg = picked(place.azimuth_deg).copy()
        if np.isnan(azimuth_deg).any():
            undirected = keep.copy()
            undirected[keep] = _round_off_undirected(azimuth_deg, major_km, minor_km)
            tally.note(_UNDIRECTED, undirected, places)
        facts = choice.facts and choice.facts.on(self._platform(choice))
        arrays = {
            "lon_deg": picked(place.lon_deg),
            "lat_deg": picked(place.lat_deg),
            "tb_k": kept(block.tb_k),
            "azimuth_deg": azimuth_deg,
            "major_km": major_km,
            "minor_km": minor_km,
            "nedt_k": kept(noise_k(block, facts, overrides.nedt_k, notes)),
            "scan": picked(place.scan),
            "astray": picked(place.astray),
        }
        if block.tb_k.ndim == 2:
            scans, positions = block.tb_k.shape
            arrays["position"] = picked(np.tile(np.arange(positions, dtype=np.int32), scans))
        if (angle_deg := incidence_deg(block.geometry, choice.sensor)) is not None:
            arrays["incidence_deg"] = kept(angle_deg)
        optional = {"time": place.time, "ascending": place.ascending}
        arrays |= {name: picked(a) for name, a in optional.items() if a is not None}
        if place.sweeps is None:
            return arrays
        scan, position, rank = map(picked, place.sweeps)
        order = np.argsort(rank)
        return {n: a[order] for n, a in (arrays | {"scan": scan, "position": position}).items()}

    def _platform(self, choice: Choice) -> str:
        return platform_name(choice.channel.platform) or platform_in_file_name(self.source)

    def _widths_km(
        self, block: Block, choice: Choice, required: bool, notes: list[str]
    ) -> tuple[np.ndarray, ...]:
        try:
            if found_km := footprint_km(block, choice.sensor, choice.facts, notes):
                return found_km
            raise UnknownFootprintError(self._no_footprint(choice))
        except UnknownFootprintError:
            if required:
                raise
        notes.append(f"The footprint is unknown and unused; {STAND_IN_KM:g} km stands in for it.")
        return np.array(STAND_IN_KM), np.array(STAND_IN_KM)

    def _locate(self, geometry: Geometry, choice: Choice) -> Located:
        if geometry not in self._located:
            cross_track = geometry.cross_track
            if cross_track is None and choice.sensor:
                cross_track = choice.sensor.cross_track
            self._located[geometry] = locate(geometry, cross_track)
        return self._located[geometry]

    def _no_footprint(self, choice: Choice) -> str:
        if choice.sensor:
            listed = ", ".join(choice.sensor.channels)
            cause = f"the sensor table has none for it under {choice.sensor.name} ({listed})"
        elif choice.channel.sensor:
            listed = ", ".join(self.table.names())
            cause = f"its sensor {choice.channel.sensor!r} is not in the sensor table ({listed})"
        else:
            cause = "the input names no sensor"
        return (
            f"the footprint of channel {choice.name} is unknown: {cause}. "
            "Give --footprint MAJOR MINOR in km (footprint_km in Python or a job), or a "
            "sensor file."
        )


def _places(place: Located, is_list: bool) -> Places:
    """In a list, a row with no position has no scan number either."""
    known = ~np.logical_or.reduce([place.astray, *place.rejected.values()])
    scan = None if is_list else place.scan
    return Places(place.lon_deg, place.lat_deg, place.time, place.ascending, scan, known)


def _screen(block: Block, place: Located, channel: str) -> list[tuple[str, np.ndarray]]:
    """The reasons to leave measurements out, in order, each with its mask."""
    temperatures = screen_temperatures(block.tb_k.ravel(), channel)
    flagged = {why: spread(mask, block.tb_k.shape) for why, mask in block.rejected.items()}
    return [
        (FILL, temperatures.pop(FILL)),
        *place.rejected.items(),
        *flagged.items(),
        *temperatures.items(),
    ]


def _bursts(
    block: Block, place: Located, keep: np.ndarray, facts: ChannelFacts | None
) -> np.ndarray:
    shape = block.tb_k.shape
    if not (facts and facts.footprint_km and facts.nedt_k) or len(shape) != 2 or shape[0] < 2:
        return np.zeros_like(keep)
    tb_k = np.where(keep.reshape(shape), block.tb_k, np.nan)
    positions = place.lon_deg.reshape(shape), place.lat_deg.reshape(shape)
    return find_bursts(tb_k, *positions, facts.footprint_km[0], facts.nedt_k).ravel()


def _round_off_undirected(
    azimuth_deg: np.ndarray, major_km: np.ndarray, minor_km: np.ndarray
) -> np.ndarray:
    """In place: a circle is wrong by less than an ellipse that points the wrong way.

    Returns which were ellipses.
    """
    unknown = np.isnan(azimuth_deg)
    changed = unknown & (major_km != minor_km)
    major_km[unknown] = minor_km[unknown] = np.sqrt(major_km[unknown] * minor_km[unknown])
    azimuth_deg[unknown] = 0
    return changed
