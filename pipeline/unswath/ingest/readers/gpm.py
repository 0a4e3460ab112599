"""NASA GPM Level 1C (V05 to V08): intercalibrated temperatures from many radiometers.

Each swath group S1, S2, ... has its own positions and a cube ``Tc`` of (scan, pixel, channel).
The file lists its channels in words in ``Tc``'s LongName, so no sensor is named here.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from unswath.errors import UnswathError
from unswath.ingest.granule import FLAGGED, MAX_MEASUREMENTS, Block, Channel, Geometry, Granule
from unswath.ingest.readers import hdf5, times
from unswath.ingest.readers.gpm_quality import judge_quality
from unswath.sensors.bands import Band, parse_band
from unswath.sensors.table import load_sensors

if TYPE_CHECKING:
    import h5py

_NO_TIMES = "The group ScanTime is missing, so there are no times. xarray.open_datatree keeps it."
_CLOCK_FIELDS = ("Year", "Month", "DayOfMonth", "Hour", "Minute", "Second", "MilliSecond")


def read(file: "h5py.File", beside: hdf5.Beside | None = None) -> Granule:
    header = _header(file, "FileHeader")
    groups = _swath_groups(file)
    if not groups:
        raise UnswathError(
            f"it is a GPM product ({header.get('AlgorithmID', 'unnamed')}) without the calibrated "
            "temperatures S1/Tc. Only Level 1C is read; its file names begin with '1C.'."
        )
    sensor = header.get("InstrumentName") or _infer_sensor(file, groups)
    # A compressed cube unpacks whole for any one channel. Two are kept, for a pair of horns.
    blocks = partial(_blocks, cache(_geometry), lru_cache(2)(_cube))
    horns = defaultdict(list)
    for group in groups:
        for index, band in enumerate(_bands(group)):
            if "stokes" in _listed(group["Tc"])[index].lower():  # a difference, not a temperature
                continue
            reader = partial(blocks, [(group, index)])
            name = f"{group.name.strip('/')}/Tc[{index}]"
            horns[replace(band, part="")].append(
                (Channel(name, band, sensor, reader, is_subset=True), (group, index))
            )
    channels, single_horns = [], []
    for band, members in horns.items():
        reader = partial(blocks, [place for _, place in members])
        channels.append(Channel(members[0][0].label, band, sensor, reader))
        single_horns += [horn for horn, _ in members if horn.band != band]
    title = f"GPM Level 1C {header.get('ProductVersion', '')}".strip()
    platform = header.get("SatelliteName", "")
    title = f"{title} ({platform})" if platform else title
    version = header.get("ProductVersion", ""), header.get("GenerationDateTime", "")
    return Granule(title, channels + single_horns).on(platform, version)


def is_in(file: "h5py.File") -> bool:
    """Whether some groups are laid out as a granule's, which a CF export's are not."""
    return any("Latitude" in group and _listed(group["Tc"]) for group in _swath_groups(file))


def _swath_groups(file: "h5py.File") -> list["h5py.Group"]:
    groups = (file[name] for name in sorted(file) if re.fullmatch(r"S\d+", name))
    return [group for group in groups if not hasattr(group, "shape") and "Tc" in group]


def _infer_sensor(file: "h5py.File", groups: list["h5py.Group"]) -> str:
    """For a group without its file's header: from the file's name, else from its frequencies."""
    if named := re.search(r"\b1C(?:-R)?\.\w+\.(\w+)\.[^/\\]*$", hdf5.attribute(file, "filename")):
        return named[1]
    sensor = load_sensors().with_bands([band for group in groups for band in _bands(group)])
    return sensor.name if sensor else ""


def _header(node: "h5py.Group", name: str) -> dict[str, str]:
    return dict(re.findall(r"(\w+)=([^;]*);", hdf5.attribute(node, name)))


def _swath_header(group: "h5py.Group") -> dict[str, str]:
    # Products with a single swath group may leave the prefix off.
    return _header(group, f"{group.name.strip('/')}_SwathHeader") or _header(group, "SwathHeader")


def _listed(cube: "h5py.Dataset") -> list[str]:
    """Each channel's description. Version 8 may spell the attribute as CF does."""
    description = hdf5.attribute(cube, "LongName") or hdf5.attribute(cube, "long_name")
    return re.split(r"(?<![\d.])\d+\)", " ".join(description.split()))[1:]


def _bands(group: "h5py.Group") -> list[Band]:
    cube = hdf5.dataset(group, "Tc", (None, None, None))
    bands = [band for item in _listed(cube) if (band := parse_band(item.replace(" and", "")))]
    if len(bands) != cube.shape[2]:
        raise UnswathError(
            f"{cube.name} holds {cube.shape[2]} channels, but its LongName describes "
            f"{len(bands)}, so they cannot be told apart."
        )
    return bands


def _blocks(
    geometry_of: Callable[..., Geometry],
    cube_of: Callable[..., np.ndarray],
    places: list[tuple["h5py.Group", int]],
) -> list[Block]:
    blocks = []
    for group, index in places:
        geometry = geometry_of(group, _angle_column(group, index))
        blocks.append(_block(group, cube_of(group, geometry.lon_deg.shape), index, geometry))
    return blocks


def _cube(group: "h5py.Group", shape: tuple[int, ...]) -> np.ndarray:
    cube = hdf5.dataset(group, "Tc", (*shape, None))
    return cube[:, :, :] if cube.size <= MAX_MEASUREMENTS else cube


def _angle_column(group: "h5py.Group", index: int) -> int:
    """Which of a group's incidence angles is this channel's: TMI has two at 10 GHz."""
    if "incidenceAngleIndex" not in group or group["incidenceAngleIndex"].ndim != 2:
        return 0
    numbers = hdf5.dataset(group, "incidenceAngleIndex", (None, group["Tc"].shape[2]))[:, index]
    return int(numbers[numbers > 0].min()) - 1 if (numbers > 0).any() else 0


def _block(group: "h5py.Group", cube: np.ndarray, index: int, geometry: Geometry) -> Block:
    shape, header = geometry.lon_deg.shape, _swath_header(group)
    before, own, after = (
        hdf5.count(header.get(f"NumberScans{part}Granule", "")) for part in ("Before", "", "After")
    )
    rejected = hdf5.overlap_scans(shape[0], before, own, after)
    noted: dict[str, np.ndarray] = {}
    if (quality := hdf5.optional(group, "Quality", shape)) is not None:
        channels = (cube[:, :, each] for each in range(cube.shape[2]))
        rejected[FLAGGED], noted = judge_quality(quality, _bands(group)[index], channels)
    return Block(geometry, cube[:, :, index].copy(), rejected, noted=noted)


def _geometry(group: "h5py.Group", angle_column: int) -> Geometry:
    lat_deg = hdf5.dataset(group, "Latitude", (None, None))[()]
    scans = lat_deg.shape[:1]
    scan_type = _swath_header(group).get("ScanType")
    incidence_deg = None
    if getattr(group.get("incidenceAngle"), "ndim", 0) == 2:
        incidence_deg = hdf5.optional(group, "incidenceAngle", lat_deg.shape)
    elif "incidenceAngle" in group:
        angles_deg = hdf5.dataset(group, "incidenceAngle", (*lat_deg.shape, None))
        incidence_deg = angles_deg[:, :, min(angle_column, angles_deg.shape[2] - 1)]
    time = _scan_time(group, scans)
    return Geometry(
        lon_deg=hdf5.dataset(group, "Longitude", lat_deg.shape)[()],
        lat_deg=lat_deg,
        time=time,
        notes=(_NO_TIMES,) if time is None else (),
        incidence_deg=incidence_deg,
        spacecraft_lon_deg=hdf5.optional(group, "SCstatus/SClongitude", scans),
        spacecraft_lat_deg=hdf5.optional(group, "SCstatus/SClatitude", scans),
        altitude_km=hdf5.optional(group, "SCstatus/SCaltitude", scans),
        cross_track=scan_type == "CROSSTRACK" if scan_type else None,
    )


def _scan_time(group: "h5py.Group", scans: tuple[int, ...]) -> np.ndarray | None:
    fields = [hdf5.optional(group, f"ScanTime/{name}", scans) for name in _CLOCK_FIELDS]
    if fields[-1] is None:
        fields[-1] = np.zeros((*scans, 1))
    if any(values is None for values in fields):
        return None
    clock = np.nan_to_num(np.array(fields, float), nan=-1).astype(np.int64)
    year, month, day, hour, minute, second, millisecond = clock
    first_day = ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]")
    days = first_day.astype(np.int64) + day - 1
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second + millisecond / 1000
    return times.after(times.UNIX_EPOCH, np.where((clock >= 0).all(axis=0), seconds, np.nan))
