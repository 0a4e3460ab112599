"""`unswath grids`."""

import click

_OTHERS = """
--grid also takes:
  CRS@SPACING   such as EPSG:3413@10km, or EPSG:4326@0.25deg for longitude and latitude
  FILE          a GeoTIFF, NetCDF file or Zarr store to match cell for cell"""


@click.command()
def grids() -> None:
    """List the grids that have names."""
    from unswath.geometry.grids import GRIDS

    line = "{:<17}{:<11}{:>10}{:>7}{:>9}{:>13}"
    click.echo(line.format("name", "CRS", "cell (m)", "rows", "columns", "bucket (km)"))
    for grid in GRIDS.values():
        bucket_km = round(grid.bucket_cells * grid.spacing_m / 1000)
        sizes = f"{grid.spacing_m:.2f}", grid.rows, grid.cols, bucket_km
        click.echo(line.format(grid.name, grid.crs, *sizes))
    click.echo(_OTHERS)
