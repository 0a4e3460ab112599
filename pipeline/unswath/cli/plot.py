"""`unswath plot`."""

from pathlib import Path

import click

from unswath.cli.options import PATH

products_argument = click.argument(
    "products", metavar="PRODUCT...", nargs=-1, required=True, type=PATH
)
channels_option = click.option(
    "--channel", "channels", multiple=True, metavar="NAME", help="Repeatable.  [default: all]"
)


@click.command()
@products_argument
@click.option("-o", "--output", required=True, type=PATH, metavar="OUT.png|OUT.gif")
@channels_option
@click.option(
    "--bbox", type=float, nargs=4, metavar="WEST SOUTH EAST NORTH", help="Show only this box."
)
def plot(
    products: tuple[Path, ...],
    output: Path,
    channels: tuple[str, ...],
    bbox: tuple[float, float, float, float] | None,
) -> None:
    """Draw a map beside the bucket baseline, or several products on one scale."""
    from unswath.product.pictures.products import plot

    plot(products, output, channels=channels, bbox=bbox)
    click.echo(f"Wrote {output}")
