"""`unswath series`."""

import logging
from pathlib import Path

import click

from unswath.cli.options import PATH
from unswath.cli.plot import channels_option, products_argument

log = logging.getLogger(__name__)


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
    from unswath.ingest.places import Place, read_places
    from unswath.product.pictures.saving import picture_format
    from unswath.product.stored.catalogue import open_catalogue
    from unswath.product.stored.series import as_csv, read_series
    from unswath.support.atomic import check_destination, write_atomically

    is_table = output is None or picture_format(output, "csv") == "csv"
    if output is not None:
        check_destination(output, [*products, *filter(None, [table])])
    places = [Place(*each) for each in dict.fromkeys(at)] + (read_places(table) if table else [])
    catalogue = open_catalogue(products)
    if mixed := catalogue.describe_mixed_versions():
        log.warning("%s", mixed)
    rows = read_series(catalogue, places, catalogue.choose(channels))
    if output is None:
        click.echo(as_csv(rows), nl=False)
        return
    if is_table:
        write_atomically(output, as_csv(rows).encode())
    else:
        from unswath.product.pictures.chart import draw_series

        draw_series(rows, output)
    click.echo(f"Wrote {output}")
