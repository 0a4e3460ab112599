"""What the words of a flag's meaning say about a measurement."""

import re

from unswath.sensors.bands import Band, nearest, parse_band

GOOD, BAD = "good", "bad"

_GOOD = "good|best|excellent|ok|okay|valid|nominal|normal|pass(ed)?|usable|acceptable|reliable"
_BAD = (
    "bad|invalid|missing|fill|fail(s|ed|ure)?|errors?|erroneous|reject(ed)?|discard(ed)?"
    "|unusable|unacceptable|unreliable|corrupt(ed)?|(un|non)physical|out of (range|bounds)"
)
# These soften a fault, or tell of one that was mended.
_HEDGE = (
    "possibl[ey]|probabl[ey]|potential(ly)?|maybe|suspect(ed)?|questionable|warning|caution|minor"
    "|correct(ed|able|ion)|repaired|interpolated|replaced|filled|removed|recovered|adjacent"
    "|neighbou?r(s|ing)?|small|low|within|estimated?|checked|tested|evaluated"
)
_NEGATION = "no|not|non|without"
_FORBIDDEN = "do not use|dont use|no data|nodata|not (usable|valid|good|ok|acceptable|calibrated)"
# A fault of something other than the measurement.
_ELSEWHERE = "ancillary|model|forecast|sst|wind|retrieval|land|surface|(ch|chan|channel) ?\\d+"


def verdict(meaning: str, band: Band | None) -> str | None:
    """GOOD, BAD, or None where the words leave room for doubt.

    >>> [verdict(text, None) for text in ("no_error", "Calibration_failed", "possibly_bad", "rfi")]
    ['good', 'bad', None, None]
    """
    named = [
        parse_band(text) for text in re.findall(r"\d[\d.]*_?(?i:ghz)?_?[VHvh]\b", _spaced(meaning))
    ]
    if band and named and not any(each and nearest(each, {"": band}) for each in named):
        return GOOD  # it is about other channels
    words = _spaced(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", meaning)).lower()

    def has(pattern: str) -> bool:
        return bool(re.search(rf"\b(?:{pattern})\b", words))

    if has(_HEDGE) or (named and not band):
        return None
    if has(_FORBIDDEN):
        return None if has(_ELSEWHERE) else BAD
    if has(_NEGATION):
        is_denial = re.match(rf"(?:{_NEGATION}) ", words) and not has(_GOOD)
        return GOOD if is_denial and _denies_a_fault(words) else None
    if has(_BAD):
        return None if has(_GOOD) or has(_ELSEWHERE) else BAD
    return GOOD if has(_GOOD) else None


def _denies_a_fault(words: str) -> bool:
    return bool(re.search(rf"\b(?:{_BAD}|rfi|problems?|issues?|flag(s|ged)?)\b", words))


def _spaced(text: str) -> str:
    return re.sub(r"[^A-Za-z\d.]+", " ", text.replace("'", "")).strip()
