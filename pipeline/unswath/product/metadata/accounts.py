"""What there is to say of each channel of each input, counted over one product's own area."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from unswath.geometry.region import Region
from unswath.product.building.buckets import in_image
from unswath.swath import Marks, Swath, counted_note


class Account(NamedTuple):
    """Its fields are those of `Swath`. A note that ``counted`` has is only a sentence's end."""

    source: str
    channel: str
    sensor: str = ""
    platform: str = ""
    dropped: Mapping[str, int] = {}
    notes: tuple[str, ...] = ()
    counted: Mapping[str, int] = {}

    @property
    def sentences(self) -> list[str]:
        counted = self.counted
        return [
            counted_note(counted[n], n) if n in counted else n
            for n in self.notes
            if counted.get(n, 1)
        ]


def account_of(swath: Swath, region: Region) -> Account:
    """Its counts leave out what is known to lie outside the region."""
    dropped, counted = Counter(swath.dropped), Counter[str]()
    for marks in swath.marks:
        inside = _count_inside(marks, region)
        if marks.is_dropped:
            dropped[marks.label] -= marks.lon_deg.size - inside
        else:
            counted[marks.label] += inside
    notes = tuple(next((end for end in counted if n.endswith(end)), n) for n in swath.notes)
    names = swath.source, swath.channel, swath.sensor, swath.platform
    return Account(*names, dict(+dropped), notes, dict(counted))


def merged(accounts: Iterable[Account]) -> list[Account]:
    """One for each channel of each input, which may have been in several passes."""
    found: dict[tuple[str, str], Account] = {}
    for each in accounts:
        if old := found.get((each.source, each.channel)):
            each = old._replace(
                dropped=_sum(old.dropped, each.dropped),
                notes=tuple(dict.fromkeys(old.notes + each.notes)),
                counted=_sum(old.counted, each.counted),
            )
        found[each.source, each.channel] = each
    return list(found.values())


def _sum(one: Mapping[str, int], other: Mapping[str, int]) -> dict[str, int]:
    return {key: one.get(key, 0) + other.get(key, 0) for key in {**one, **other}}


def _count_inside(marks: Marks, region: Region) -> int:
    if marks.lon_deg.size == 0:
        return 0
    row, col = region.grid.to_cells(marks.lon_deg, marks.lat_deg)
    return int(np.count_nonzero(in_image(region, marks.lon_deg, marks.lat_deg, row, col)))
