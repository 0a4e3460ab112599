"""What Satpy's readers leave out of their arrays, which may also have been saved as CF."""

from dataclasses import replace
from typing import Any

import numpy as np

from unswath.errors import UnswathError
from unswath.geometry.ellipsoid import length
from unswath.geometry.sphere import EARTH_RADIUS_KM, to_vectors
from unswath.ingest.cleaning.scanlines import typical
from unswath.ingest.cleaning.track import GROUND_SPEED_KM_S
from unswath.ingest.granule import Geometry
from unswath.ingest.readers import times
from unswath.ingest.readers.amsr2 import TEMPERATURE, co_register
from unswath.ingest.readers.variables import Attributes, Variable

_NO_TIMES = (
    "There are no scan times: the track does not fit between start_time and end_time, as in a "
    "Scene of several passes, or a cut-out. Give each pass a Scene of its own, uncut."
)
_SLACK_S, _SPEED_ERROR = 120.0, 0.08  # low orbits cover 6.4 to 7.2 km of ground a second
_LEAP_S = 600.0  # over a longer gap, the distance no longer tells the time
_AMSR2_SCAN_S = 1.5
_AMSR2_POSITIONS = 243
# Level 1B's CoRegistrationParameterA1 and A2 by whole GHz, as a public reader quotes them.
_CO_REGISTRATION = {
    6: (1.16934, -0.03576),
    7: (0.86160, -0.04742),
    10: (1.04596, -0.20515),
    18: (1.08919, 0.01587),
    23: (1.08342, -0.06023),
    36: (0.80741, 0.05469),
}


def is_scene(source: Any) -> bool:
    return hasattr(source, "available_dataset_names")


def scene_groups(scene: Any) -> dict[str, Any]:
    """The loaded arrays as Datasets, one for each set of positions."""
    import xarray as xr

    areas: dict[Any, dict[str, Any]] = {}
    for array in scene.values():
        arrays = areas.setdefault(array.attrs.get("area") or array.shape, {})
        name = str(array.attrs.get("name"))
        if name in arrays:  # some readers tell V from H only by an attribute
            name += f" ({len(arrays)})"
        arrays[name] = array.reset_coords(drop=True)
    if not areas:
        raise UnswathError("it has nothing loaded. Call its load([...]) with the channels first.")
    return {f"/area{index}": xr.Dataset(arrays) for index, arrays in enumerate(areas.values())}


def number(tb: Variable) -> int | None:
    """The mirs reader cuts frequencies to whole GHz, but keeps the channel's place in the file."""
    index = tb.text("channel_index")
    return int(index) + 1 if index.isdigit() else None


def scan_times(
    attrs: Attributes, lon_deg: np.ndarray, lat_deg: np.ndarray
) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """Satpy keeps only the start and the end, and for AMSR2 only each granule's start."""
    try:
        start, end = (np.datetime64(str(attrs[key]), "ms") for key in ("start_time", "end_time"))
    except (KeyError, ValueError):
        return None, ()
    if lon_deg.ndim != 2 or not lon_deg.size:
        return None, ()
    span_s = float((end - start) / np.timedelta64(1, "s"))
    periods, step_km = _periods_flown(lon_deg, lat_deg)
    if TEMPERATURE.fullmatch(str(attrs.get("file_key"))):
        seconds = _AMSR2_SCAN_S * periods
        fits = span_s <= seconds[-1] + _SLACK_S and (np.abs(np.diff(seconds)) < _LEAP_S).all()
        note = (
            "Satpy gives AMSR2 no scan times, so they are counted from start_time, and scans that "
            "overlap the neighbouring granules are kept. The file's own path gives both exactly."
        )
    elif span_s:
        seconds = span_s * periods / max(periods[-1], 1)
        flown_s = periods[-1] * step_km / GROUND_SPEED_KM_S
        fits = not abs(span_s - flown_s) > _SLACK_S + _SPEED_ERROR * flown_s
        note = "Scan times are spread from start_time to end_time."
    else:
        seconds, fits = 0 * periods, True
        note = "There are no scan times, so every scan has start_time."
    return (times.after(start, seconds[:, None]), (note,)) if fits else (None, (_NO_TIMES,))


def _periods_flown(lon_deg: np.ndarray, lat_deg: np.ndarray) -> tuple[np.ndarray, float]:
    """Each scan's time in scan periods, and the usual step on the ground, or NaN.

    A leap counts for the scans that it skips, or that it repeats where granules overlap.
    """
    valid = (np.abs(lat_deg) <= 90) & (np.abs(lon_deg) <= 360)
    counts = valid.sum(axis=0)
    fullest = np.flatnonzero(counts == counts.max())
    column = fullest[fullest.size // 2]
    rows = np.flatnonzero(valid[:, column])
    points = to_vectors(lon_deg[rows, column].astype(float), lat_deg[rows, column].astype(float))
    steps = np.diff(points, axis=1)
    steps_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(length(steps) / 2, 1))
    step_km = typical(steps_km / np.diff(rows))
    periods = np.ones(len(lon_deg))
    is_leap = (steps_km > 1.7 * step_km * np.diff(rows)) & (step_km > 0)
    for leap in np.flatnonzero(is_leap).tolist():
        is_back = steps[:, leap] @ steps[:, leap - 1] < 0
        # A leap out and straight back is a wrong position, and takes no time.
        around = points[:, min(leap + 2, rows.size - 1)] - points[:, max(leap - 1, 0)]
        if 2 * length(around) > length(steps[:, leap]):
            skipped = np.rint(steps_km[leap] / step_km) * (-1 if is_back else 1)
            periods[rows[leap + 1]] += skipped - (rows[leap + 1] - rows[leap])
    return np.cumsum(periods) - 1, step_km


def mended(geometry: Geometry, tb: Variable) -> Geometry:
    """Satpy gives AMSR2's lower channels every other position of the 89 GHz horn A."""
    match = TEMPERATURE.fullmatch(tb.text("file_key"))
    if not match or (offsets := _CO_REGISTRATION.get(int(float(match[1])))) is None:
        return geometry
    lon_deg, lat_deg = geometry.lon_deg, geometry.lat_deg
    if lon_deg.shape[1:] != (_AMSR2_POSITIONS,) or tb.text("sensor").lower() != "amsr2":
        note = (
            "Satpy does not co-register the channels below 89 GHz, so positions are off by some "
            "5 km. Give whole scans of AMSR2, or the file's own path."
        )
    else:
        # The missing position lies halfway to the next. The last has only one before it.
        lon_pairs, lat_pairs = (
            np.stack([a, np.roll(a, -1, axis=1)], axis=-1).reshape(len(a), -1)
            for a in (lon_deg, lat_deg)
        )
        along, across = (offset / 2 for offset in offsets)
        last = co_register(lon_deg[:, :-3:-1], lat_deg[:, :-3:-1], -along, -across)
        lon_deg, lat_deg = co_register(lon_pairs, lat_pairs, along, across)
        lon_deg[:, -1:], lat_deg[:, -1:] = last
        note = "Satpy's positions are co-registered with AMSR2's usual parameters."
    return replace(geometry, lon_deg=lon_deg, lat_deg=lat_deg, notes=(*geometry.notes, note))
