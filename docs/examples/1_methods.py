"""
The methods side by side
========================

Britain and Ireland at 19 GHz, where a footprint is 69 by 43 km. Buckets average the measurements in
each 25 km cell. rSIR is the method of NSIDC's record. ``edge`` solves for the scene from this
channel alone, and ``guided``, the default, also uses the coastline and the finer channels.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt

import unswath

granule = next(Path(os.environ.get("UNSWATH_DATA", "data")).rglob("CSU_SSMI_*_F13_*.nc"))
swath = unswath.open_swath(granule, "19H")

fig, axes = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")
for ax, method in zip(axes, ["bucket", "rsir", "edge", "guided"], strict=True):
    product = unswath.reconstruct(swath, "EASE2_N3.125km", method=method, bbox=(-11, 49.5, 0, 57))
    image = ax.imshow(product.tb, vmin=100, vmax=275, cmap="magma")
    ax.set(title=method, xticks=[], yticks=[])
fig.colorbar(image, ax=axes, label="19H (K)", shrink=0.8)
plt.show()
