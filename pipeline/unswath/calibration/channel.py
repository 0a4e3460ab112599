"""One channel's calibration, beside what was stated of it."""

from typing import Any, NamedTuple

import numpy as np

from unswath.calibration.correction import Finding
from unswath.calibration.crossings import Crossings
from unswath.calibration.evidence import Subject
from unswath.sensors.calibrations import NUMBERS


class ChannelCalibration(NamedTuple):
    """``stated_km`` holds the median widths. With ``is_uniform``, none differs from them.

    ``lags_km`` has one for each input whose antenna swings. They are fitted anew in every run.
    """

    subject: Subject
    finding: Finding
    stated_km: np.ndarray
    is_uniform: bool
    crossings: Crossings | None
    lags_km: list[float]

    @property
    def name(self) -> str:
        return " ".join(
            filter(None, (self.subject.platform, self.subject.sensor, self.subject.channel))
        )

    @property
    def factors(self) -> list[float]:
        return [self.finding.correction.major_factor, self.finding.correction.minor_factor]

    def figures(self) -> dict[str, Any]:
        correction, patches, cause, _ = self.finding
        fitted_km = self.stated_km * self.factors
        widths_km = {
            "stated_footprint_{}_km": self.stated_km,
            "footprint_{}_km": fitted_km,
            "footprint_{}_error_km": fitted_km * [correction.major_error, correction.minor_error],
        }
        return (
            {key: getattr(self.subject, key) for key in ("sensor", "platform", "channel")}
            | {"determined": not cause, "coast_patches": patches, "note": cause}
            | {key: getattr(correction, field) for key, (field, *_) in NUMBERS.items()}
            | {
                key.format(axis): round(float(width_km), 3)
                for key, pair_km in widths_km.items()
                for axis, width_km in zip(("major", "minor"), pair_km, strict=True)
            }
        )

    def entry(self) -> dict[str, Any]:
        """For a sensor file. Widths in km outlast a change of the table, where they can serve."""
        figures = self.figures()
        entry = {key: figures[key] for key in ("sensor", "platform", "channel") if figures[key]}
        entry |= {key: figures[key] for key in NUMBERS}
        if self.is_uniform:
            return entry | {
                "footprint_km": [figures[f"footprint_{a}_km"] for a in ("major", "minor")]
            }
        return entry | {"footprint_factors": self.factors}
