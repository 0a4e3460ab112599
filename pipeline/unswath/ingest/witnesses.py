"""Which of a granule's other channels can vouch for a warm patch in one channel."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from unswath.sensors.bands import parse_band

_SURFACE_GHZ = (1.0, 38.0), (84.0, 92.0)  # even moist air leaves the surface in view
_TRANSPARENT_GHZ = 20.0  # up to here, whatever a channel sees shows in the next one too
_OTHER_BAND = 1.1  # a closer frequency may share the interference
# The most that a real patch can hide from a good panel, and from coarser or more opaque channels
_HIDDEN_K, _HIDDEN_FROM_ANY_K = 10.0, 35.0


class WitnessPanel(NamedTuple):
    """Any real patch that is over ``hidden_k`` warm shows in one of these channels.

    The first is the nearest in frequency, and V comes before H.
    """

    channels: tuple[str, ...]
    hidden_k: float


def find_panels(channel: str, offered: Iterable[str]) -> list[WitnessPanel]:
    """One with the other polarisation, and one without, since a transmitter may be in both.

    >>> ssmi = ["19V", "19H", "22V", "37V", "37H", "85V", "85H"]
    >>> [tuple(each) for each in find_panels("85V", ssmi)]
    [(('85H', '37V', '37H'), 10.0), (('37V', '37H'), 35.0)]
    """
    if (own := parse_band(channel)) is None or not (ghz := own.frequency_ghz):
        return []
    bands = {name: band for name in sorted(offered) if (band := parse_band(name)) and band != own}
    others = sorted((band.frequency_ghz, n) for n, band in bands.items() if band.frequency_ghz)

    def beside(choices: list[tuple[float, str]]) -> tuple[list[str], list[str]]:
        lower = [name for its_ghz, name in choices if its_ghz * _OTHER_BAND < ghz]
        return lower[-2:], [name for its_ghz, name in choices if its_ghz > ghz * _OTHER_BAND][:2]

    def panel(hidden_k: float, *names: str) -> WitnessPanel:
        apart = {name: abs(math.log(its_ghz / ghz)) for its_ghz, name in others}
        ordered = sorted(names, key=lambda n: (apart[n], not bands[n].polarisation.endswith("V")))
        return WitnessPanel(tuple(ordered), hidden_k)

    panels, (lower, higher) = [], beside([each for each in others if _sees_surface(each[0])])
    if _sees_surface(ghz):
        partner = [n for its_ghz, n in others if (its_ghz, bands[n].part) == (ghz, own.part)][:1]
        # A floe or a rough sea can show in H alone, but what shows in V shows in H.
        if partner and (lower or higher or own.polarisation.endswith("V")):
            panels.append(panel(_HIDDEN_K, *partner, *lower, *higher))
        if higher and (lower or ghz < _TRANSPARENT_GHZ):
            return [*panels, panel(_HIDDEN_K, *lower, *higher)]
    if not (_sees_surface(ghz) and lower):
        lower, higher = beside(others)
    return panels + [panel(_HIDDEN_FROM_ANY_K, *lower, *higher)] * bool(lower or higher)


def find_witnesses(channel: str, offered: Iterable[str]) -> list[str]:
    """The members of all its panels."""
    return sorted({name for panel in find_panels(channel, offered) for name in panel.channels})


def _sees_surface(ghz: float) -> bool:
    return any(low < ghz < high for low, high in _SURFACE_GHZ)
