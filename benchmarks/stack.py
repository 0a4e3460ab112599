"""Seconds to open a year of daily products, and to read one place's series from them.

python benchmarks/stack.py [--days 365] [nc] [tif] [zarr]

Each time is that of a new process, its imports included.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.reconstruction import Reconstruction
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.product.building.target import find_target
from unswath.product.metadata.variables import Period
from unswath.simulate import conical_orbit, make_scene, observe

GRID, ICELAND_AND_GREENLAND, PLACE = "EASE2_N6.25km", (-60, 58, -10, 80), ("-19", "65")
OPEN = """
import sys, unswath, unswath.product.formats as formats
del formats.read_images  # so that reading any image would fail
print(unswath.open_products(sys.argv[1:]).sizes["time"])
"""


def write_year(made: Reconstruction, folder: Path, suffix: str, days: int) -> list[Path]:
    paths = []
    for day in np.datetime64("2024-01-01") + np.arange(days):
        noon = day + np.timedelta64(12, "h")
        paths.append(folder / f"{day}.{suffix}")
        dated = replace(made.product, period=Period(noon, day, day + 1, "A day."))
        replace(made, product=dated).save(paths[-1])
    return paths


def timed(*words: object) -> tuple[float, str]:
    began_s = time.perf_counter()
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, check=True)
    return time.perf_counter() - began_s, done.stdout.decode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suffixes", nargs="*", default=["nc", "tif", "zarr"])
    parser.add_argument("--days", type=int, default=365)
    options = parser.parse_args()
    swath = observe(make_scene("coast"), conical_orbit(200, start_deg=50))
    target = find_target(GRID, ICELAND_AND_GREENLAND)
    made = make_product(swath_inputs([swath]), target, find_approach("edge"), Resources())
    print(f"{options.days} products of {made.product.window.shape} cells\n")
    print("| format | `open_products` (s) | `series` (s) |\n|---|---|---|")
    for suffix in options.suffixes:
        with tempfile.TemporaryDirectory() as folder:
            paths = write_year(made, Path(folder), suffix, options.days)
            open_s, steps = timed("-c", OPEN, *paths)
            series_s, table = timed("-m", "unswath", "series", *paths, "--at", *PLACE)
        values = [line.split(",")[2] for line in table.splitlines()[1:]]
        assert int(steps) == len(values) == options.days and all(values)
        print(f"| .{suffix} | {open_s:.1f} | {series_s:.1f} |", flush=True)


if __name__ == "__main__":
    main()
