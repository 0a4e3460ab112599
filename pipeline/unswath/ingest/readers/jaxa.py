"""What JAXA's Level 1B formats for AMSR2 and AMSR3 have in common."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from unswath.ingest.granule import Block, Channel, Granule
from unswath.ingest.readers import hdf5
from unswath.sensors.bands import Band

EPOCH = np.datetime64("1993-01-01")  # of TAI93, which counts leap seconds
FIRST_FILL_COUNT = 65534  # missing; 65535 is a parity error


def level_1b(
    sensor: str,
    bands: dict[str, Band],
    block_of: Callable[[str], Block],
    attribute: Callable[[str], str],
) -> Granule:
    """A channel for each band, with its horns together, and one for each horn alone.

    Args:
        bands: By the names of their datasets, which `block_of` reads.
        attribute: Gives one of the file's attributes as text, or "".
    """
    overlap = hdf5.count(attribute("OverlapScans") or attribute("NumberOfScansOverlap"))
    blocks = partial(_blocks, block_of, overlap, hdf5.count(attribute("NumberOfScans")))
    datasets, single_horns = defaultdict(list), []
    for name, band in bands.items():
        datasets[replace(band, part="")].append(name)
        if band.part:
            single_horns.append(Channel(name, band, sensor, partial(blocks, [name]), True))
    channels = []
    for band, names in datasets.items():
        label = band.name(rounded=False) if bands[names[0]].part else names[0]
        channels.append(Channel(label, band, sensor, partial(blocks, names)))
    parts = (attribute(f"{part}Version") for part in ("Product", "Algorithm", "Parameter"))
    version = ".".join(filter(None, parts)), attribute("ProductionDateTime")
    granule = Granule("JAXA AMSR Level 1B", channels + single_horns)
    return granule.on(attribute("PlatformShortName"), version)


def _blocks(
    block_of: Callable[[str], Block], overlap: int, stated_scans: int, names: list[str]
) -> list[Block]:
    blocks = []
    for block in map(block_of, names):
        scans = len(block.tb_k)
        own = stated_scans or max(scans - 2 * overlap, 1)
        rejected = hdf5.overlap_scans(scans, overlap, own, overlap) | block.rejected
        blocks.append(replace(block, rejected=rejected))
    return blocks
