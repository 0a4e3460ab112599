"""Whether the default method damages any real pass, against `ave`, which only averages.

    python benchmarks/harm.py [PASS...] [--method NAME]

It needs the files of data_manifest.yaml.
reference/harm.py explains the figures.
"""

import argparse
import sys

from reference import data
from reference.harm import GRID, MOVED_K, measure_harm
from tables import print_head, print_row

from unswath import open_swaths, reconstruct
from unswath.solve import DEFAULT_METHOD, METHODS

PASSES = {
    "smmr_36031151": lambda: data.find("gsx_84.36031151.nc"),
    "smmr_36231179": lambda: data.find("gsx_84.36231179.nc"),
    "smmr_36331193": lambda: data.find("gsx_84.36331193.nc"),
    "smmr_36631234": lambda: data.find("gsx_84.36631234.nc"),
    "f13": lambda: data.find(data.F13),
    "hurricane": data.hurricane,
    "ssmis": data.ssmis_orbit,
    "mhs_metopb": lambda: data.find("1C.METOPB.MHS.*.V05A.HDF5"),
    "mhs_noaa19": lambda: data.find("1C.NOAA19.MHS.*.V05A.HDF5"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("passes", nargs="*", metavar="PASS", help=", ".join(PASSES))
    parser.add_argument("--method", choices=METHODS, default=DEFAULT_METHOD)
    options = parser.parse_args()
    if unknown := [name for name in options.passes if name not in PASSES]:
        parser.error(f"no pass is called {unknown[0]}; choose from {', '.join(PASSES)}")
    try:
        sources = {name: PASSES[name]() for name in options.passes or PASSES}
    except data.MissingDataError as error:
        sys.exit(str(error))
    print_head("pass", f"moved by over {MOVED_K} K, km2", "warmest cell, K", "coldest cell, K")
    for name, source in sources.items():
        swaths = open_swaths(source, ["all"])
        products = (reconstruct(swaths, GRID, method=each) for each in (options.method, "ave"))
        print_row(name, (f"{figure:,.0f}" for figure in measure_harm(*products)))


if __name__ == "__main__":
    main()
