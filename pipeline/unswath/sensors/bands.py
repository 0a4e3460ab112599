"""Channel names, as people type them and as files spell them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

# Wide enough for "36V" and "37V" to mean 36.5 GHz; too narrow for 89 GHz to mean 91.7 GHz.
FREQUENCY_TOLERANCE_GHZ = 1.0
OFFSET_TOLERANCE_GHZ = 0.5
# Sidebands this close go unsaid: AMSU-B's 89 +- 0.9 GHz is "89 GHz".
UNSAID_OFFSET_GHZ = 0.9

_NUMBER = r"\d+(?:[.,p_]\d+)?"
_GAP = r"[-_ ,(]*"
_POLARISATION = r"(?P<pol>q?[vh])(?:[-_ ]?pol[a-z]*)?"
_FREQUENCY = (
    rf"(?<![\d.])(?P<ghz>{_NUMBER}){_GAP}(?P<unit>ghz)?"
    rf"(?:{_GAP}±{_GAP}(?P<offset>{_NUMBER}){_GAP}(?:ghz)?)?"
)
_PART = rf"(?:{_GAP}(?P<part>fore|aft|a|b))?(?![a-z\d])"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_FREQUENCY}{_GAP}{_POLARISATION}{_PART}",
        rf"{_FREQUENCY}{_GAP}(?P<part>[ab]){_GAP}{_POLARISATION}(?![a-z\d])",
        rf"(?:^|[-_ ]|tb){_POLARISATION}{_GAP}{_FREQUENCY}{_PART}",
        rf"(?:^|^tb_?){_POLARISATION}{_PART}$",
        rf"(?=.*ghz|^(?:tb_?)?[\d.±]+$).*?{_FREQUENCY}(?:(?<=ghz)|$)",
    )
]


@dataclass(frozen=True)
class Band:
    """What tells one channel from another. Empty fields are unknown or do not apply.

    Attributes:
        offset_ghz: The distance of a double sideband from the centre, as in 183.31 +- 3 GHz.
        part: One feed horn ("A", "B") or one look ("fore", "aft").
    """

    frequency_ghz: float | None
    polarisation: str = ""
    offset_ghz: float = 0.0
    part: str = ""

    def name(self, *, rounded: bool = True) -> str:
        """A short name such as ``37V``, ``183+-3H`` or ``89V-A``."""
        ghz = self.frequency_ghz or 0
        if rounded and ghz > 2:
            ghz = math.floor(ghz + 0.5)
        frequency = f"{ghz:g}" if ghz else ""
        offset = f"+-{self.offset_ghz:g}" if self.offset_ghz else ""
        part = f"-{self.part}" if self.part else ""
        return f"{frequency}{offset}{self.polarisation}{part}"


@lru_cache(maxsize=1024)
def parse_band(text: str) -> Band | None:
    """The band that a name or description spells, if any.

    >>> parse_band("tb_36.5v").name(), parse_band("183.31 GHz +/- 3 GHz H-Pol").name()
    ('37V', '183+-3H')
    """
    text = text.strip().lower()[:200]
    text = re.sub(r"\+/?-|(?<=\d)_?pm(?=_?\d)", "±", text)
    # Sidebands as products write them, "183_3" and "57_0p2", and as JAXA does, "183r3"
    text = re.sub(r"(?<!\d)183[-_r](?=(?:\d|11)(?!\d))", "183±", text)
    text = re.sub(r"(?<=\d)_(?=0p\d)", "±", text)
    text = re.sub(r"(?<![\d.])10u(?=[vh])", "10.25", text)  # JAXA's name for that AMSR3 band
    text = re.sub(r"^([\d.]+)(q?[vh])([\d.]+)$", r"\1±\3\2", text)  # as GPM-API writes a sideband
    text = re.sub(r"(?<![a-z])f\d\d_", "", text)  # a DMSP platform, not the start of a frequency
    text = re.sub(r"(v)ertical(?:ly)?|(h)orizontal(?:ly)?", r"\1\2", text)
    for spelling in _SPELLINGS:
        if match := spelling.search(text):
            found = match.groupdict()
            part = found.get("part") or ""
            return Band(
                frequency_ghz=_number(found.get("ghz")) or None,
                polarisation=(found.get("pol") or "").upper(),
                offset_ghz=_number(found.get("offset")),
                part=part.upper() if len(part) == 1 else part,
            )
    return None


def frequency_ghz(channel: str) -> float | None:
    """As far as a channel's name tells it."""
    return band.frequency_ghz if (band := parse_band(channel)) else None


def nearest(wanted: Band, offered: Mapping[str, Band | None]) -> list[str]:
    """The names of the offered bands that fit best: none, one, or several equally good.

    An exact name beats a near frequency:

    >>> nearest(Band(7.0, "V"), {"6V": Band(6.925, "V"), "7V": Band(7.3, "V")})
    ['7V']
    """
    if (spelled := wanted.name(rounded=False)) in offered:
        return [spelled]
    misfits = {name: _misfit(wanted, band) for name, band in offered.items() if band}
    best = min(misfits.values(), default=math.inf)
    return [name for name, misfit in misfits.items() if misfit < math.inf and misfit == best]


def _misfit(wanted: Band, band: Band) -> float:
    # Sounders' quasi-vertical "QV" is commonly written "V".
    polarisations = {b.polarisation[-1:] for b in (wanted, band)} - {""}
    if len(polarisations) > 1 or wanted.part != band.part:
        return math.inf
    if wanted.frequency_ghz is None:
        return 0.0 if band.polarisation else math.inf
    if band.frequency_ghz is None:
        return math.inf
    frequency_ghz = abs(wanted.frequency_ghz - band.frequency_ghz)
    offset_ghz = abs(wanted.offset_ghz - band.offset_ghz)
    allowed_ghz = (
        OFFSET_TOLERANCE_GHZ if wanted.offset_ghz and band.offset_ghz else UNSAID_OFFSET_GHZ
    )
    if frequency_ghz > FREQUENCY_TOLERANCE_GHZ or offset_ghz > allowed_ghz:
        return math.inf
    return frequency_ghz + offset_ghz


def _number(text: str | None) -> float:
    return float(re.sub("[,p_]", ".", text)) if text else 0.0
