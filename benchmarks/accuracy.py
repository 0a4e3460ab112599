"""Print the accuracy tables of the manual.

    python benchmarks/accuracy.py [reduced] [real] [faults] [orbit] [arctic] [ice_bar] [variants]
        [swath]

With no names it prints the first five. It needs the `test` extra and the files of
data_manifest.yaml. Simulations take minutes, and are kept in `data/made`.
"""

import argparse
import itertools
import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from reference import arctic_day, data, peers, real_pass
from reference import reduced as reduced_passes
from reference.arctic_scores import CHANNELS, score_day
from reference.backus_gilbert import backus_gilbert
from reference.observing import observe, simulate
from reference.scenes import make_scene
from reference.scoring import score, scored_cells
from reference.sea_ice import nasa_team_percent
from tables import print_head, print_row

from unswath import open_swaths, propagate, reconstruct

SCENES = "spots", "coast", "weather"
NORTH, ARCTIC = "EASE2_N6.25km", (-180, 55, 180, 90)
ON_REAL = {
    "`guided`": {},
    "`edge --calibrate`": {"method": "edge", "calibrate": True},
    "`edge`": {"method": "edge"},
    "`rsir`": {"method": "rsir"},
}
NORTHERN, SOUTHERN = slice(250, 550), slice(1900, 2200)
# The grid, the scans, and the simulation's settings
VARIANTS: dict[str, tuple[str, slice, dict[str, Any]]] = {
    "another seed": (NORTH, NORTHERN, {"seed": 2}),
    "`EASE2_S6.25km`": ("EASE2_S6.25km", SOUTHERN, {"seed": 3}),
    "`EASE2_M6.25km`": ("EASE2_M6.25km", NORTHERN, {"seed": 2}),
    "`EASE2_N3.125km`": ("EASE2_N3.125km", NORTHERN, {"seed": 2}),
    "`EASE2_N25km`": ("EASE2_N25km", NORTHERN, {"seed": 2}),
    "noise 0.3 K": (NORTH, NORTHERN, {"seed": 4, "noise_k": 0.3}),
    "noise 1.5 K": (NORTH, NORTHERN, {"seed": 5, "noise_k": 1.5}),
    "footprint 72 x 44 km": (NORTH, NORTHERN, {"seed": 6, "widths_km": (72, 44)}),
    "footprint 30 x 20 km": (NORTH, NORTHERN, {"seed": 7, "widths_km": (30, 20)}),
}
MATCHED_KM, INNER = (30, 45), np.s_[8:-8, 6:-6]  # the swath's border is not scored
# The sensor, the orbits and the grid's spacing in km
DAYS = {
    "SSMIS, one pass": ("SSMIS", range(3, 4), 6.25),
    "SSMIS, half a day": ("SSMIS", range(7), 6.25),
    "AMSR2, one pass": ("AMSR2", range(3, 4), 3.125),
}


def make(
    swath: Any, channels: Sequence[str], grid: str, footprint_km: Any = None, **options: Any
) -> xr.Dataset:
    return reconstruct(open_swaths(swath, channels, footprint_km=footprint_km), grid, **options)


def simulated(name: str, scene: str, scans: slice = slice(None), **settings: Any) -> xr.Dataset:
    try:
        return xr.load_dataset(data.find(name))
    except data.MissingDataError:
        orbit = xr.load_dataset(data.ssmis_orbit()).isel(scan=scans)
        return xr.load_dataset(data.keep(simulate(orbit, scene, **settings), name))


def error_bar(figures: dict[str, float]) -> str:
    return ", ".join(f"{figures[key]:.2f}" for key in ("within_1_sigma", "within_2_sigma", "skill"))


def reduced(_: Path) -> None:
    methods = "guided", "edge", "bandlimited", "rsir"
    print_head("RMS error (K)", *(f"`{each}`" for each in methods))
    for name, case in reduced_passes.CASES.items():
        found = reduced_passes.score(case(), [partial(make, method=each) for each in methods])
        for channel, errors_k in found.items():
            print_row(f"{name}, {channel.upper()}", (f"{each:.2f}" for each in errors_k))


def real(_: Path) -> None:
    print_head("RMS error / the same at coasts (K)", *ON_REAL)
    for name, case in real_pass.CASES.items():
        found = (case(partial(make, **options)) for options in ON_REAL.values())
        print_row(name, (f"{each['rms_k']:.2f} / {each['coast_rms_k']:.2f}" for each in found))


def faults(_: Path) -> None:
    runs = ON_REAL | {"`bucket`": {"method": "bucket"}}
    runs["`guided --resolution 45`"] = {"resolution_km": 45}
    found = [real_pass.faults(partial(make, **options)) for options in runs.values()]
    print_head("on the F13 pass", *runs)
    for name in found[0]:
        print_row(name, (f"{each[name]:,.{name.startswith('K'):d}f}" for each in found))


def orbit(_: Path) -> None:
    methods = "guided", "edge", "bandlimited", "bg", "rsir", "ave", "bucket"
    runs = {f"`{name}`": partial(make, channels=(), grid=NORTH, method=name) for name in methods}
    for word, share in (("narrow", 0.9), ("wide", 1.1)):
        wrong = partial(runs["`guided`"], footprint_km=(44 * share, 26 * share))
        runs[f"`guided`, `--footprint` 10% too {word}"] = wrong
    runs["pyresample's `resample_gauss`"] = peers.grid_orbit
    swaths = [simulated(f"simulated_{scene}.nc", scene) for scene in SCENES]
    cells = scored_cells(swaths[0], runs["`ave`"](swaths[0]))
    pairs, bars = [(swath, cells.truth_k(swath)) for swath in swaths], {}
    print_head("RMS error (K)", *SCENES)
    for name, run in runs.items():
        found = [score(cells, truth_k, run(swath)) for swath, truth_k in pairs]
        print_row(name, (f"{each['rms_k']:.2f}" for each in found))
        if "skill" in found[0] and "footprint" not in name:
            bars[name] = found
    print_head("within 1 sigma, within 2, skill", *SCENES)
    for name, found in bars.items():
        print_row(name, map(error_bar, found))


def arctic(days: Path) -> None:
    world = arctic_day.World(seed=1)
    print_head("RMS error (K)", *CHANNELS, "ice (%)", "19H within 1 sigma", "within 2")
    for name, (sensor, orbits, spacing_km) in DAYS.items():
        paths = arctic_day.granules(days, sensor, orbits)
        typed = [each.replace("89", "91" if sensor == "SSMIS" else "89") for each in CHANNELS]
        swaths = [swath for path in paths for swath in open_swaths(path, typed)]
        ours = partial(reconstruct, swaths, f"EASE2_N{spacing_km}km", bbox=ARCTIC)
        runs = {f"`{each}`": partial(ours, method=each) for each in ("guided", "edge", "rsir")}
        runs["pyresample"] = partial(peers.grid_day, paths, spacing_km)
        for method, run in runs.items():
            figures = score_day(world, sensor, orbits, run())
            cells = [f"{value:.2f}" for value in figures.values()]
            print_row(f"{name}, {method}", [*cells, "", ""][: len(CHANNELS) + 3])


def ice_bar(days: Path) -> None:
    """The share of the ice concentration's errors that lie within one sigma, by `propagate`."""
    world, zones = arctic_day.World(seed=1), ("edge", "pack", "sea")
    print_head("within 1 sigma", *zones)
    for name, (sensor, orbits, spacing_km) in DAYS.items():
        typed = [each.replace("89", "91" if sensor == "SSMIS" else "89") for each in CHANNELS]
        paths = arctic_day.granules(days, sensor, orbits)
        swaths = [swath for path in paths for swath in open_swaths(path, typed)]
        product = reconstruct(swaths, f"EASE2_N{spacing_km}km")
        ice = propagate(lambda p: nasa_team_percent(p.tb_19h, p.tb_19v, p.tb_37v), product)
        figures = score_day(world, sensor, orbits, product.assign(ice_uncertainty=ice.uncertainty))
        print_row(name, (f"{figures[zone]:.2f}" for zone in zones))


def variants(_: Path) -> None:
    print_head("RMS error (K), `guided` / `edge` / `rsir`", *SCENES)
    bars: dict[str, list[str]] = {name: [] for name in VARIANTS}
    for name, (grid, scans, settings) in VARIANTS.items():
        errors = []
        for scene in SCENES:
            swath = simulated(f"{scene}_seed_{settings['seed']}.nc", scene, scans, **settings)
            products = [make(swath, (), grid, method=each) for each in ("guided", "edge", "rsir")]
            cells = scored_cells(swath, products[0])
            found = [score(cells, cells.truth_k(swath), each) for each in products]
            errors.append(" / ".join(f"{each['rms_k']:.2f}" for each in found))
            bars[name].append(error_bar(found[0]))
        print_row(name, errors)
    print_head("`guided`: within 1 sigma, within 2, skill", *SCENES)
    for name, cells_of_row in bars.items():
        print_row(name, cells_of_row)


def swath(_: Path) -> None:
    """At the instrument's own positions, against the scene under a round Gaussian."""
    errors: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for scene, width_km in itertools.product(SCENES, MATCHED_KM):
        measured = simulated(f"{scene}_seed_2.nc", scene, NORTHERN, seed=2)
        lon_deg, lat_deg = (measured[n].values[INNER].astype("f8").ravel() for n in ("lon", "lat"))
        truth_k = observe(make_scene(scene, 2), lon_deg, lat_deg, 0 * lon_deg, [width_km] * 2)
        ours = partial(reconstruct, open_swaths(measured), like=measured)
        found: dict[str, Any] = {
            f"`{method} --resolution`": [ours(method=method, resolution_km=width_km).tb.values]
            for method in ("guided", "edge", "bandlimited")
        }
        found["Backus-Gilbert, to that width"] = backus_gilbert(measured, width_km)
        found["`bg`, which aims at a point"] = [ours(method="bg").tb.values]
        found["the measurements"] = [measured.tb_37v.values]
        for name, tries in found.items():
            rms_k = min(np.sqrt(np.mean((k[INNER].ravel() - truth_k) ** 2)) for k in tries)
            errors[name][scene].append(f"{rms_k:.2f}")
    print_head("RMS error (K), at {} km / at {} km".format(*MATCHED_KM), *SCENES)
    for name, by_scene in errors.items():
        print_row(name, map(" / ".join, by_scene.values()))


TABLES = {
    each.__name__: each for each in (reduced, real, faults, orbit, arctic, ice_bar, variants, swath)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="|".join(TABLES))
    parser.add_argument("--days", type=Path, default=data.CACHE / "made", help="of Arctic granules")
    args = parser.parse_args()
    if unknown := set(args.tables) - TABLES.keys():
        parser.error(f"there is no table {min(unknown)!r}")
    try:
        for name in args.tables or list(TABLES)[:5]:
            TABLES[name](args.days)
    except data.MissingDataError as error:
        sys.exit(f"This {error}.")


if __name__ == "__main__":
    main()
