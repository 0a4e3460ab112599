"""The other channels of a granule that help one channel: to calibrate, guide or screen it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unswath.ingest.cleaning.scanlines import typical
from unswath.ingest.witnesses import find_witnesses
from unswath.sensors.bands import Band, frequency_ghz, nearest, parse_band
from unswath.swath import Swath

AUTO, COAST, EVERY = "auto", "coast", "*"

# Where the atmosphere lets the surface be seen
_WINDOWS_GHZ = (1.0, 11.0), (17.0, 20.0), (30.0, 38.0), (84.0, 92.0), (149.0, 167.0)
_HIGHEST_AUTO_GHZ = 100.0  # above it, moist air hides the surface that the lower channels see
_FINER = 0.8
_NOTABLY_BLANK = 0.05
_NOISIEST_K = 3.0  # beyond this, a guide's speckle costs more than its detail gives


class SiblingChoice(NamedTuple):
    """Which siblings to read: the other polarisation, and guides as the user names them."""

    partner: bool
    guides: tuple[str, ...] = ()
    witnesses: bool = False  # those that screening compares with the channel and its guides
    with_stored: bool = True  # apply the sensor file's calibrations


ALL_SIBLINGS = SiblingChoice(True, (EVERY,), witnesses=True)


class Guides(NamedTuple):
    names: tuple[str, ...]
    notes: tuple[str, ...]


def partner_of(swath: Swath, others: Iterable[Swath]) -> Swath | None:
    """The channel of the same feed horn in the other polarisation."""
    return next((each for each in others if share_a_horn(each.channel, swath.channel)), None)


def siblings_of(channel: str, offered: Sequence[str], choice: SiblingChoice) -> list[str]:
    """Which to read: all that may serve, since only a whole pass shows which guides are sound."""
    finer = finer_bands(channel, offered)
    served = {channel, *(name for word in choice.guides for name in _meant_by(word, finer))}
    names = set(served)
    for each in served:
        names |= {name for name in offered if choice.partner and share_a_horn(name, each)}
        names |= set(find_witnesses(each, offered) if choice.witnesses else ())
    return [name for name in offered if name in names - {channel}]


def finer_bands(channel: str, offered: Iterable[str]) -> dict[str, Band]:
    """The window channels of a higher frequency, which one antenna makes finer."""
    own = parse_band(channel)
    return {name: band for name in offered if (band := parse_band(name)) and _is_above(band, own)}


def choose_guides(
    swath: Swath, others: Mapping[str, Swath], typed: Sequence[str], noise_k: Callable[[str], float]
) -> Guides:
    """Those that the user's words ask for, and notes on those that cannot serve."""
    bands, chosen, notes = finer_bands(swath.channel, others), set(), []

    def take(name: str) -> bool:
        """Whether it is there and nearly whole."""
        if len(guide := others[name]) == 0:
            notes.append(f"Channel {name} is blank, so it guides nothing.")
            return False
        if median_width_km(guide) > _FINER * median_width_km(swath):
            return False
        if noise_k(name) > _NOISIEST_K:
            notes.append(
                f"Channel {name} has about {noise_k(name):.2g} K of noise, so it is no guide."
            )
            return False
        chosen.add(name)
        if _lost_share(guide) - _lost_share(swath) > _NOTABLY_BLANK:
            notes.append(f"Channel {name} is partly blank, and guides only where it is not.")
        return True

    for word in typed if len(swath) else ():
        names = _meant_by(word, bands)
        if word == AUTO and swath.lost_guides and not names:
            notes.append(f"Channel {swath.channel} came without its finer channels, its guides.")
        elif word == AUTO:
            own_ghz = frequency_ghz(swath.channel) or 0
            for low_ghz, high_ghz in (each for each in _WINDOWS_GHZ if each[0] > own_ghz):
                if sum(
                    take(n) for n in names if low_ghz < (bands[n].frequency_ghz or 0) < high_ghz
                ):
                    break
        elif word != COAST and not sum(map(take, names)):
            notes.append(
                f"The guide {word} is left out for channel {swath.channel}: the input has no "
                "finer window channel of that name with measurements."
            )
    return Guides(tuple(sorted(chosen)), tuple(dict.fromkeys(notes)))


def lacks_guides(channel: str, offered: Iterable[str], on_board: Iterable[str]) -> bool:
    """Whether the instrument has channels that would guide this one, and none is offered."""
    here, there = (_meant_by(AUTO, finer_bands(channel, each)) for each in (offered, on_board))
    return bool(there) and not here


def _meant_by(word: str, finer: dict[str, Band]) -> list[str]:
    if word in (AUTO, EVERY):
        most_ghz = _HIGHEST_AUTO_GHZ if word == AUTO else np.inf
        return [name for name, band in finer.items() if (band.frequency_ghz or 0) < most_ghz]
    return nearest(wanted, finer) if (wanted := parse_band(word)) else []


def _lost_share(swath: Swath) -> float:
    return (lost := sum(swath.dropped.values())) / (len(swath) + lost)


def share_a_horn(name: str, other: str) -> bool:
    one, two = parse_band(name), parse_band(other)
    if one is None or two is None or one == two:
        return False
    return replace(one, polarisation="") == replace(two, polarisation="")


def _is_above(band: Band, own: Band | None) -> bool:
    ghz = band.frequency_ghz or 0
    is_window = not band.offset_ghz and any(low < ghz < high for low, high in _WINDOWS_GHZ)
    return is_window and ghz > 1.1 * ((own and own.frequency_ghz) or 0)


def median_width_km(swath: Swath) -> float:
    some = slice(None, None, len(swath) // 997 + 1)
    return typical(np.sqrt(swath.major_km[some] * swath.minor_km[some]))
