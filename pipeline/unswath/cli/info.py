"""`unswath info`."""

from pathlib import Path

import click

from unswath.cli.options import PATH, sensor_file_option
from unswath.errors import UnswathError


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@sensor_file_option
def info(files: tuple[Path, ...], sensor_file: Path | None) -> None:
    """Say what each swath or product holds."""
    from unswath.ingest.sources.addresses import paired

    sources, described = paired(files), 0
    for source in sources:
        try:
            text = _describe(source, sensor_file)
        except UnswathError as fault:
            click.ClickException(str(fault)).show()
        else:
            click.echo(f"\n{text}" if described else text)
            described += 1
    if described < len(sources):
        raise click.exceptions.Exit(1)


def _describe(source: Path | tuple[Path, ...], sensor_file: Path | None) -> str:
    from unswath.ingest import describe_swath
    from unswath.product.formats import is_geotiff_name, is_product
    from unswath.product.stored.reading import describe_product_file

    # No swath is a GeoTIFF.
    if isinstance(source, Path) and (is_product(source) or is_geotiff_name(source)):
        return describe_product_file(source)
    return describe_swath(source, sensor_file=sensor_file)
