"""What a swath file holds, in words, for `unswath info`."""

import os

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.choose import Choice, name_channels
from unswath.ingest.cleaning.assemble import Assembler
from unswath.ingest.cleaning.footprints import STAND_IN_KM, Overrides, UnknownFootprintError
from unswath.ingest.readers.formats import open_granule
from unswath.ingest.sources.addresses import Source, label_of
from unswath.sensors.table import load_sensors
from unswath.swath import Swath


def describe_swath(path: Source, *, sensor_file: str | os.PathLike | None = None) -> str:
    """The format, sensor, extent and times of an input, and a line or two on each channel.

    It also describes a file that holds only fills, or whose footprints are unknown, but
    raises `UnswathError` if no channel can be read.
    """
    table = load_sensors(sensor_file)
    with open_granule(path) as granule:
        assembler = Assembler(label_of(path), table)
        choices = name_channels(granule.channels, table)
        whole = [choice for choice in choices if not choice.channel.is_subset]
        lines: list[str] = []
        notes: list[str] = []
        faults: list[UnswathError] = []
        extent = None
        for choice in whole:
            try:
                swath, footprint = _read(assembler, choice)
            except UnswathError as fault:
                lines.append(f"  {choice.name:<11}cannot be read: {fault}")
                faults.append(fault)
                continue
            lines += _channel_lines(choice, swath, footprint)
            if len(swath):
                notes += swath.notes
                extent = extent or _extent(swath)
        if len(faults) == len(whole):
            raise faults[0] if faults else UnswathError("it has no channels.")
    sensors = dict.fromkeys(choice.sensor_name for choice in whole)
    facts = {
        "file": label_of(path),
        "format": granule.format,
        "sensor": ", ".join(filter(None, sensors)) or "not named",
        **(extent or {"content": "no valid measurements"}),
    }
    if subsets := [choice.name for choice in choices if choice.channel.is_subset]:
        lines.append(f"  also, singly: {', '.join(subsets)}")
    return "\n".join(
        [f"{name:<13}{value}" for name, value in facts.items()]
        + ["channels", *lines]
        + [f"{'note':<13}{note}" for note in dict.fromkeys(notes)]
    )


def _read(assembler: Assembler, choice: Choice) -> tuple[Swath, str]:
    try:
        swath = assembler.swath(choice, Overrides())
    except UnknownFootprintError:
        any_will_do = Overrides(footprint_km=(STAND_IN_KM, STAND_IN_KM))
        return assembler.swath(choice, any_will_do), "unknown (give --footprint)"
    if len(swath):
        return swath, f"{_span(swath.major_km, '.3g')} x {_span(swath.minor_km, '.3g')} km"
    if choice.facts and choice.facts.footprint_km:
        return swath, "{:g} x {:g} km".format(*choice.facts.footprint_km)
    return swath, ""


def _channel_lines(choice: Choice, swath: Swath, footprint: str) -> list[str]:
    band = choice.band
    items = [f"{band.frequency_ghz:g} GHz"] if band and band.frequency_ghz else []
    items.append(f"{len(swath):,} measurements" if len(swath) else "no valid measurements")
    if len(swath):
        items += [f"{_span(swath.tb_k, '.1f')} K", f"noise {_span(swath.nedt_k, '.2g')} K"]
    if footprint:
        items.append(f"footprint {footprint}")
    lines = [f"  {choice.name:<10} {', '.join(items)}"]
    if swath.dropped:
        counts = ", ".join(f"{count:,} ({reason})" for reason, count in swath.dropped.items())
        lines.append(f"{'':<13}dropped: {counts}")
    return lines


def _extent(swath: Swath) -> dict[str, str]:
    # The swath's longitudes are the circle less its widest gap, which may not be at 180.
    lon_deg = np.unique(swath.lon_deg.round(2))
    gaps_deg = np.diff(lon_deg, append=lon_deg[0] + 360)
    widest = int(gaps_deg.argmax())
    west_deg, east_deg = lon_deg[(widest + 1) % lon_deg.size], lon_deg[widest]
    crossing = ", across the antimeridian" if west_deg > east_deg else ""
    longitudes = f"{west_deg:.2f} to {east_deg:.2f}{crossing}" if gaps_deg[widest] > 1 else "all"
    times = "not given"
    if span := swath.time_span:
        times = f"{span[0].astype('M8[s]')} to {span[1].astype('M8[s]')} UTC"
    return {
        "platform": swath.platform or "not named",
        "latitude": _span(swath.lat_deg, ".2f"),
        "longitude": longitudes,
        "time": times,
        "scans": f"{np.unique(swath.scan).size:,}",
    }


def _span(values: np.ndarray, style: str) -> str:
    low, high = format(values.min(), style), format(values.max(), style)
    return low if low == high else f"{low} to {high}"
