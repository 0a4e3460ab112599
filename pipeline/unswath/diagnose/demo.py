"""A first run that needs no input: simulate a coast, reconstruct it, and score the result."""

from pathlib import Path

import numpy as np

from unswath.engine.approach import find_approach
from unswath.engine.inputs import swath_inputs
from unswath.engine.running.runner import Resources
from unswath.engine.stages import make_product
from unswath.product.building.target import find_target
from unswath.product.pictures.panels import Panel, draw_panels
from unswath.simulate import conical_orbit, make_scene, observe, true_cell_means

_GRID = "EASE2_N6.25km"


def run_demo(output: Path, picture: Path) -> dict[str, float]:
    """Write a product and its picture, and return the RMS error of each image in K."""
    scene = make_scene("coast", seed=4)
    swath = observe(scene, conical_orbit(scans=110, start_deg=55, node_lon_deg=20))
    made = make_product(swath_inputs([swath]), find_target(_GRID), find_approach(), Resources())
    made.save(output)
    dataset = made.to_dataset()
    truth_k = true_cell_means(scene, dataset)
    images = {dataset.attrs["method"]: dataset.tb, "bucket": dataset.tb_bucket}
    errors_k = {
        name: float(np.sqrt(((image - truth_k) ** 2).mean())) for name, image in images.items()
    }
    panels = [Panel(f"{name}: {errors_k[name]:.2f} K RMS error", images[name]) for name in images]
    draw_panels(
        [[Panel("true scene", truth_k), *panels]], "A simulated coast", picture, shores=False
    )
    return errors_k
