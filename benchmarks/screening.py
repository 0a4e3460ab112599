"""What screening finds in some granules, as they are and with faults added.

python benchmarks/screening.py GRANULE...

It prints the tables of docs/screening.md. A granule may also be "orbit" or "hurricane".
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from reference import data
from reference.cuts import random_cuts

from unswath import Swath, open_swaths
from unswath.screening.faults import Screener
from unswath.screening.layout import lay_out

# Scans, positions (None for all), kelvin, and whether the other polarisation has it too
FAULTS = {
    "a scan, +30 K": (1, None, 30, False),
    "a scan, -5 K": (1, None, -5, False),
    "5 scans, -12 K": (5, None, -12, False),
    "a position, +8 K": (None, 1, 8, False),
    "3 by 2, +60 K": (3, 2, 60, False),
    "the same in V and H": (3, 2, 60, True),
    "3 by 2, +25 K": (3, 2, 25, False),
}
APART_SCANS = 45
CUTS = 200
MADE = {"orbit": data.ssmis_orbit, "hurricane": data.hurricane}


def count_screened(granule: list[Swath]) -> int:
    screener = Screener()
    return sum(screener.faults(swath, granule).indices.size for swath in granule)


def found_share(granule: list[Swath], swath: Swath, fault: tuple, seed: int = 0) -> float:
    scans, positions, by_k, in_both = fault
    index, rng = lay_out(swath)[0].index, np.random.default_rng(seed)
    is_bad = np.zeros(index.shape, bool)
    for row in range(20, len(index) - 20, APART_SCANS) if scans else [0]:
        col = rng.integers(index.shape[1] - positions) if positions else 0
        is_bad[row : scans and row + scans, col : positions and col + positions] = True
    bad = index[is_bad & (index >= 0)]
    spoilt = []
    for each in granule:
        tb_k = each.tb_k.copy()
        if each is swath or (in_both and each.shares_footprints(swath) and _is_twin(each, swath)):
            tb_k[bad] += by_k
        spoilt.append(replace(each, tb_k=tb_k))
    found = Screener().faults(spoilt[granule.index(swath)], spoilt).indices
    return float(np.isin(bad, found).mean())


def _is_twin(one: Swath, other: Swath) -> bool:
    return one.channel[:-1] == other.channel[:-1]


def main() -> None:
    granules = {
        Path(path).name: open_swaths(MADE[path]() if path in MADE else path, ["all"])
        for path in sys.argv[1:]
    }
    print("| granule | measurements | screened | share | in the worst cut |\n|---|---|---|---|---|")
    for name, granule in granules.items():
        count, size = count_screened(granule), sum(map(len, granule))
        cuts = filter(None, random_cuts(granule, CUTS))
        worst = max(count_screened(cut) / sum(map(len, cut)) for cut in cuts)
        print(f"| {name} | {size:,} | {count:,} | {count / size:.4%} | {worst:.3%} |")
    print("\n| granule |", " | ".join(FAULTS), "|\n|---|" + "---|" * len(FAULTS))
    for name, granule in granules.items():
        if np.ptp(granule[0].scan) > 2 * APART_SCANS:
            means = (
                np.mean([found_share(granule, swath, fault) for swath in granule])
                for fault in FAULTS.values()
            )
            print(f"| {name} |", " | ".join(f"{mean:.0%}" for mean in means), "|")


if __name__ == "__main__":
    main()
