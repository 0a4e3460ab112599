"""`unswath series`."""

from pathlib import Path

import click

from unswath.cli.options import PATH
from unswath.cli.plot import channels_option, products_argument


@click.command()
@products_argument
@click.option(
    "--at", multiple=True, type=float, nargs=2, metavar="LON LAT", help="Degrees. Repeatable."
)
@click.option(
    "--places", "table", type=PATH, metavar="FILE.csv", help="A table of name, lon and lat."
)
@click.option("-o", "--output", type=PATH, metavar="OUT.csv|OUT.png", help="[default: print CSV]")
@channels_option
def series(
    products: tuple[Path, ...],
    at: tuple[tuple[float, float], ...],
    table: Path | None,
    output: Path | None,
    channels: tuple[str, ...],
) -> None:
    """List or chart values and error bars through time, at some places."""
    if not (at or table):
        raise click.UsageError("Give a place with --at, or a table of them with --places.")
    from unswath.product.stored.series import as_csv, series

    found = series(products, at, places=table, channels=channels, output=output)
    click.echo(as_csv(found) if output is None else f"Wrote {output}\n", nl=False)
