"""What `unswath.calibrate` found: as a table, as plain data and as a sensor file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unswath.calibration.channel import ChannelCalibration
from unswath.sensors import table
from unswath.sensors.calibrations import parse_calibration
from unswath.support.atomic import check_destination, write_atomically
from unswath.support.tables import text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1  # of `Calibration.to_dict`


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The fitted figures of each channel of each platform, beside the stated ones."""

    _channels: list[ChannelCalibration]
    _earlier: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """What ``unswath calibrate --json`` prints."""
        figures = [each.figures() for each in self._channels]
        return {"format_version": FORMAT_VERSION, "calibrations": figures}

    def write(self, path: str | os.PathLike) -> None:
        """A sensor file, with an entry for each channel that the data determine."""
        import tomli_w

        fitted = [each.entry() for each in self._channels if not each.finding.cause]
        entries = {
            tuple(name.lower() for name in parse_calibration(_lower(entry), "it")[:3]): entry
            for entry in (*self._earlier.get("calibrations", ()), *fitted)
        }
        rest = {key: value for key, value in self._earlier.items() if key == "sensors"}
        parts = [tomli_w.dumps({"format_version": table.FORMAT_VERSION})]
        parts += [f"[[calibrations]]\n{tomli_w.dumps(entry)}" for entry in entries.values()]
        parts += ["calibrations = []\n"] * (not entries) + [tomli_w.dumps(rest)] * bool(rest)
        check_destination(destination := Path(path).expanduser())
        write_atomically(destination, "\n".join(parts).encode())

    def figure(self) -> "Figure":
        """The coast crossings of each channel, before and after."""
        from unswath.calibration.picture import draw_crossings

        return draw_crossings(self._channels)

    def __repr__(self) -> str:
        lengths = (f"{name} (km)" for name in ("look", "scan", "stated", "fitted", "jitter"))
        rows = [["channel", *lengths, "patches"]]
        notes = []
        for each in self._channels:
            f = each.figures()
            pointing = [
                f"{f[f'pointing_{a}_km']:+.2f} +-{f[f'pointing_{a}_error_km']:.2f}"
                for a in ("look", "scan")
            ]
            fitted = [
                f"{f[f'footprint_{a}_km']:.1f} +-{f[f'footprint_{a}_error_km']:.1f}"
                for a in ("major", "minor")
            ]
            stated = "{:.1f} x {:.1f}".format(*each.stated_km)
            if f["determined"]:
                rest = " x ".join(fitted), f"{f['jitter_km']:.2f}", str(f["coast_patches"])
                rows.append([each.name, *pointing, stated, *rest])
            else:
                rows.append([each.name, "-", "-", stated, "-", "-", "-"])
                notes.append(f"The pointing of {each.name} is not fitted: {f['note']}.")
            if each.lags_km:
                ends = dict.fromkeys(f"{pick(each.lags_km):+.1f}" for pick in (min, max))
                notes.append(f"{each.name} lags its sweeps by {' to '.join(ends)} km.")
        return "\n".join([text_table(rows), *[""] * bool(notes), *notes])


def _lower(entry: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in entry.items()}
