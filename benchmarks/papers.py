"""Print each published figure of the sampling papers beside ours, as the tables of docs/papers.md.

Usage: python benchmarks/papers.py [PAPER ...]
"""

import argparse

from paper_figures import berman_feuer, franz_long, long_franz, margolis_eldar

PAPERS = {
    "franz-long": franz_long.tables,
    "long-franz": long_franz.tables,
    "margolis-eldar": margolis_eldar.tables,
    "berman-feuer": berman_feuer.tables,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}")
    chosen = parser.parse_args().papers or list(PAPERS)
    for name in set(chosen) - set(PAPERS):
        parser.error(f"no paper {name!r}: choose from {', '.join(PAPERS)}")
    for name in chosen:
        for table in PAPERS[name]():
            print(table, end="\n\n", flush=True)


if __name__ == "__main__":
    main()
