"""CF quality flags: which measurements they reject, and what they leave unclear."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from unswath.ingest.readers.cf_finder import Layout, linked_names
from unswath.ingest.readers.gpm_quality import judge_quality
from unswath.ingest.readers.meanings import BAD, verdict
from unswath.ingest.readers.variables import Variable, as_text
from unswath.sensors.bands import Band, nearest, parse_band

_ABOUT_QUALITY = re.compile(r"qual|(?<![a-z])q[acf](?![a-z])")
_ABOUT_THE_SCENE = re.compile(r"surface|land|type|class|cloud|rain|precip|(?<![a-z])ice")
_PASSES = ("good", "valid", "ok")
_UNLISTED = "a value without a stated meaning"
# A bit for bad, one for unlisted and one for each unclear meaning fit a float's 53 exactly.
_MAX_UNCLEAR = 50


def judge_flags(
    tb: Variable,
    variables: list[Variable],
    layout: Layout,
    band: Band | None,
    size: tuple[int, ...],
) -> tuple[np.ndarray, list[str], dict[str, np.ndarray]]:
    """A mask of what the flags of `tb` reject, notes on unused flags, and `Block.noted`."""
    rejected = np.zeros((), bool)
    notes: list[str] = []
    noted: dict[str, np.ndarray] = {}
    linked = linked_names(tb, "ancillary_variables")
    for flag in _flags_near(tb, variables):
        if (tb.name, flag.name) == ("Tc", "Quality"):  # a GPM granule, exported as CF
            quality = np.broadcast_to(layout.numbers(flag), size)
            bad, cautions = judge_quality(quality, band, _every_channel(tb, layout))
            rejected, noted = rejected | bad, noted | cautions
        elif flag.name in linked:
            bad, unclear = _decode(flag, layout, band)
            rejected = rejected | bad
            noted |= _cautions(flag, unclear)
        elif _is_unclaimed(flag, variables) and _may_be_about(flag, band):
            bad, unclear = _decode(flag, layout, band)
            noted[
                f"are marked as bad by {flag.name}, which is not used, because no "
                "ancillary_variables attribute names it."
            ] = bad
            if _ABOUT_QUALITY.search(_names(flag)):
                noted |= _cautions(flag, unclear)
    present = {v.name for v in variables if set(v.dims) <= set(tb.dims)}
    for name in linked:
        if name not in present and re.search("flag|status|qual|qc", name.lower()):
            notes.append(f"The flag {name} is missing or has other dimensions, so it is not used.")
    return rejected, notes, noted


def _every_channel(tb: Variable, layout: Layout) -> Iterator[np.ndarray]:
    sizes = [tb.shape[tb.dims.index(dim)] for dim in layout.at]
    for place in np.ndindex(*sizes):
        yield replace(layout, at=dict(zip(layout.at, place, strict=True))).numbers(tb)


def _cautions(flag: Variable, unclear: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {
        f"have {meaning} in {flag.name}, which does not plainly mean bad, and are kept.": mask
        for meaning, mask in unclear.items()
    }


def _may_be_about(flag: Variable, band: Band | None) -> bool:
    named = parse_band(flag.name)
    return not (named and band) or bool(nearest(named, {"": band}))


def is_flag(variable: Variable) -> bool:
    return any(key in variable.attrs for key in ("flag_values", "flag_masks", "flag_meanings"))


def _flags_near(tb: Variable, variables: list[Variable]) -> list[Variable]:
    """The flags that fit `tb`. Of several with one name, that of the nearest group."""
    fitting = [
        variable
        for variable in variables
        if set(variable.dims) <= set(tb.dims)
        and (is_flag(variable) or re.search("flag|qual|qc", _names(variable)))
        and variable is not tb
    ]
    fitting.sort(
        key=lambda variable: (variable.group == tb.group, tb.group.startswith(variable.group))
    )
    return list({variable.name: variable for variable in fitting}.values())


def _is_unclaimed(flag: Variable, variables: list[Variable]) -> bool:
    claimed = (flag.name in linked_names(each, "ancillary_variables") for each in variables)
    return is_flag(flag) and not any(claimed)


def _names(flag: Variable) -> str:
    return f"{flag.name} {flag.text('standard_name')} {flag.text('long_name')}".lower()


def _decode(
    flag: Variable, layout: Layout, band: Band | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The mask of the bad, and one for each unclear meaning."""
    states = _states(flag)
    names = _names(flag)
    # "missing" in a flag for the type of surface says nothing about the temperature.
    of_scene = _ABOUT_THE_SCENE.search(names) and not _ABOUT_QUALITY.search(names)
    verdicts = {meaning: None if of_scene else verdict(meaning, band) for meaning, *_ in states}
    unclear = [meaning for meaning, found in verdicts.items() if found is None][:_MAX_UNCLEAR]
    bits = {meaning: 4 << index for index, meaning in enumerate(unclear)}
    bits |= {meaning: int(found == BAD) for meaning, found in verdicts.items() if found}
    fills = _integers(flag.attrs.get("_fillvalue")) + _integers(flag.attrs.get("missing_value"))

    def classify(index: tuple) -> np.ndarray:
        # The stored integers, because unpacking would round a 64-bit mask.
        stored = np.ma.masked_invalid(flag.load(index), copy=True)
        width = (1 << 8 * stored.itemsize if stored.dtype.kind in "iu" else 1 << 64) - 1
        codes = stored.filled(0).astype(np.int64).astype(np.uint64) & np.uint64(width)
        given = ~np.ma.getmaskarray(stored)
        for fill in set(fills) - {value for _, mask, value in states if mask is None}:
            given = given & (codes != fill & width)
        found, listed = np.zeros(codes.shape, np.int64), codes == 0
        highest = int(codes.max(initial=0))
        for meaning, mask, value in states:
            if mask is None and value is not None and value & width > highest:
                continue  # most granules have no flag set, and a list can be long
            part = codes if mask is None else codes & np.uint64(mask & width)
            hit = given & (part != 0 if value is None else part == value & width)
            found, listed = found | hit * bits.get(meaning, 2), listed | hit
            if value is None and meaning.lower() in _PASSES:  # a bit that vouches, and is not set
                found = found | 2 * ~hit
        return found | 2 * ~(listed & given)

    try:
        found = layout.numbers(replace(flag, attrs={}, load=classify)).astype(np.int64)
    except TypeError:  # text, not codes
        return np.zeros((), bool), {"text": np.ones((), bool)}
    met = int(np.bitwise_or.reduce(found, axis=None))
    masks = {repr(each): found & bits[each] != 0 for each in unclear if met & bits[each]}
    return found & 1 != 0, masks | {_UNLISTED: found & 2 != 0}


def _states(flag: Variable) -> list[tuple[str, int | None, int | None]]:
    """Each meaning with its mask and its value; none if the attributes do not agree."""
    stated = flag.attrs.get("flag_meanings", "")
    meanings = as_text(stated).split() if np.ndim(stated) == 0 else list(map(as_text, stated))
    masks, values = (_integers(flag.attrs.get(key)) for key in ("flag_masks", "flag_values"))
    if not (masks or values) or {len(each) for each in (masks, values) if each} != {len(meanings)}:
        # Colorado State's meanings have stray spaces, but its comment lists them soundly.
        listed = re.findall(r"\[(\d+)\] ([^;\[]+);", flag.text("comment"))
        return [(meaning, None, int(value)) for value, meaning in listed]
    absent: list[Any] = [None] * len(meanings)
    return list(zip(meanings, masks or absent, values or absent, strict=True))


def _integers(stated: Any) -> list[int]:
    if isinstance(stated, str | bytes):  # some writers give "0b, 1b"
        return [int(digits) for digits in re.findall(r"-?\d+", as_text(stated))]
    items = [] if stated is None else np.ravel(np.array(stated, object)).tolist()
    return [
        int(item) for item in items if isinstance(item, int | float | np.number) and item == item
    ]
