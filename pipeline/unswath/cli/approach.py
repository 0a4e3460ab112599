"""The options that say how to solve, under the names of `find_approach`'s arguments."""

import click

from unswath.cli.options import together
from unswath.solve import DEFAULT_METHOD, DEFAULT_TILE_SIZE, METHODS

calibrate_option = click.option(
    "--calibrate/--no-calibrate",
    default=None,
    help="Fit the pointing and the footprint at the coasts.  [default: for guided only, which "
    "then moves positions by at most 12 km]",
)

approach_options = together(
    click.option(
        "--method", default=DEFAULT_METHOD, show_default=True, help=", ".join(METHODS) + "."
    ),
    calibrate_option,
    click.option(
        "--guide",
        multiple=True,
        metavar="auto|none|coast|CHANNEL|FILE[:VARIABLE]",
        help="What sharpens the guided method. Repeatable.  [default: auto]",
    ),
    click.option(
        "--resolution",
        "resolution_km",
        type=float,
        metavar="KM",
        help="One Gaussian resolution for all channels, as a half-power width.",
    ),
    click.option("--iterations", type=int, metavar="N", help="For rsir.  [default: NSIDC's]"),
    click.option(
        "--tile-size",
        default=DEFAULT_TILE_SIZE,
        show_default=True,
        metavar="CELLS",
        help="A tile's side, in cells of the solver's lattice.",
    ),
)
APPROACH_KEYS = "method", "calibrate", "guide", "resolution_km", "iterations", "tile_size"
