"""
Ice concentration with its error bar
====================================

``unswath.propagate`` gives any function of a product an error bar. The channels miss the same fine
detail, so their errors partly cancel in a ratio. Bars added in quadrature would be too wide in the
pack. This is the Greenland Sea on 2 March 1997.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import unswath

# NSIDC's northern tie points for F13, in K: open water, first-year ice, multi-year ice.
H19, V19, V37 = np.array([[114.4, 235.4, 198.6], [185.2, 251.2, 222.4], [205.2, 241.1, 186.2]])


def ice_percent(p):
    """The NASA Team formula, with its filter for weather."""
    rows = []
    for one, other, high, low in ((p.tb_19v, p.tb_19h, V19, H19), (p.tb_37v, p.tb_19v, V37, V19)):
        water, young, old = (one * b - other * a for a, b in zip(high, low, strict=True))
        rows.append((young - water, old - water, -water))
    (a, b, c), (d, e, f) = rows
    ice = 100 * (c * e - b * f + a * f - c * d) / (a * e - b * d)
    is_weather = (p.tb_37v - p.tb_19v) / (p.tb_37v + p.tb_19v) > 0.05
    return ice.clip(0, 100).where(~is_weather, 0).where(p.land_fraction < 0.01)


granule = next(Path(os.environ.get("UNSWATH_DATA", "data")).rglob("CSU_SSMI_*_F13_*.nc"))
swaths = unswath.open_swaths(granule, ["19H", "19V", "37V"])
product = unswath.reconstruct(swaths, "EASE2_N6.25km", bbox=(-28, 68, -5, 78), land_fraction=True)
ice = unswath.propagate(ice_percent, product)

fig, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for ax, name, cmap in zip(axes, ["value", "uncertainty"], ["Blues_r", "viridis"], strict=True):
    ax.set(title=name, xticks=[], yticks=[], facecolor="0.75")
    fig.colorbar(ax.imshow(ice[name], cmap=cmap), label="ice concentration (%)", shrink=0.8)
plt.show()
