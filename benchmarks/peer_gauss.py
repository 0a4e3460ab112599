"""The speed peer: pyresample's Gaussian gridding onto EASE2_N6.25km, from file to file.

python benchmarks/peer_gauss.py SWATH.nc OUT.nc
"""

import sys
import warnings

import numpy as np
import xarray as xr
from pyresample import create_area_def, geometry, kd_tree

SETTINGS = {"radius_of_influence": 25e3, "sigmas": 10e3, "neighbours": 8, "reduce_data": False}


def main(source, target):
    warnings.filterwarnings("ignore", "Possible more than")
    grid = create_area_def(
        "ease", "EPSG:6931", shape=(2880, 2880), area_extent=[-9e6] * 2 + [9e6] * 2
    )
    with xr.open_dataset(source) as data:
        places = geometry.SwathDefinition(lons=data["lon"].values, lats=data["lat"].values)
        tb = kd_tree.resample_gauss(
            places, data["tb_37v"].values, grid, fill_value=np.nan, **SETTINGS
        )
    axes = {"x": grid.projection_x_coords, "y": grid.projection_y_coords}
    image = xr.DataArray(tb.astype("f4"), axes, ("y", "x"), "tb")
    image.to_netcdf(target, encoding={"tb": {"zlib": True, "complevel": 1}})


if __name__ == "__main__":
    main(*sys.argv[1:])
