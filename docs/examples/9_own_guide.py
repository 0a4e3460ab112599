"""
A lone channel, sharpened by another image
==========================================

A file of one channel has no finer channel to guide it. Any sharper picture of the place can serve,
in any unit and on any grid. Here 19 GHz is guided by a file that holds an image of 85 GHz in
longitude and latitude. An ice chart or a radar mosaic goes in the same way.
"""

import os
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import unswath

granule = next(Path(os.environ.get("UNSWATH_DATA", "data")).rglob("CSU_SSMI_*_F13_*.nc"))
where = {"grid": "EASE2_N6.25km", "bbox": (-11, 49.5, -1, 59)}

finer = unswath.open_swath(granule, "85H")
picture = unswath.reconstruct(finer, "EPSG:4326@0.04deg", bbox=(-20, 45, 8, 63))

swath = unswath.open_swath(granule, "19H")
alone = unswath.reconstruct(swath, guide="none", **where)
with tempfile.TemporaryDirectory() as folder:
    picture.to_netcdf(path := Path(folder) / "picture.nc")
    guided = unswath.reconstruct(swath, guide=path, **where)

panels = [
    ("19H alone", alone.tb, "magma", 100, 270),
    (f"guided by {guided.tb.guides}", guided.tb, "magma", 100, 270),
    ("tb_from_guides", guided.tb_from_guides, "RdBu_r", -60, 60),
]
fig, axes = plt.subplots(1, 3, figsize=(11, 4.2), layout="constrained")
for ax, (title, image_k, cmap, low_k, high_k) in zip(axes, panels, strict=True):
    image = ax.imshow(image_k, vmin=low_k, vmax=high_k, cmap=cmap, interpolation="none")
    fig.colorbar(image, label="K", shrink=0.7)
    ax.set(title=title, xticks=[], yticks=[])
plt.show()
