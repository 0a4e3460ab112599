"""GPM Level 1C's ``Quality``: one code for each place, shared by the channels of a swath group."""

from collections.abc import Iterable

import numpy as np

from unswath.sensors.bands import Band, nearest

_CAUTIONS = {
    1: "possible sun glint",
    2: "possible interference",
    3: "degraded geolocation",
    4: "corrected for warm-load intrusion",
}
# These say that some of the group's channels are fill. The others are sound.
_CHANNELS_MISSING = (-4, -5)
# Each sensor gives these its own meanings, many of which concern one channel.
_SENSORS_OWN = range(-127, -99)
_FAILURE_OF_150H = -125


def judge_quality(
    quality: np.ndarray, band: Band | None, group_tb_k: Iterable[np.ndarray]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which of one channel's measurements have an error; and which have a caution.

    `group_tb_k` gives each channel of the group, and is read only if a code calls for it.
    """
    is_sound = (quality >= 0) | np.isin(quality, _CHANNELS_MISSING)
    if (is_own := np.isin(quality, _SENSORS_OWN)).any():
        # The channels that such a code concerns are fill. Where none is, it may concern any.
        for tb_k in group_tb_k:
            is_sound |= is_own & ~(tb_k > -999)
        if band:
            is_sound[quality == _FAILURE_OF_150H] = not nearest(Band(150.0), {"": band})
    cautions = {}
    for code in np.unique(quality[quality > 0]):
        meaning = _CAUTIONS.get(int(code), f"code {code:g}")
        cautions[f"have a caution in Quality ({meaning}), and are kept."] = quality == code
    return ~is_sound, cautions
