from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and the yardstick, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the data in ../shared, which is not part of the project")
    return folder


@pytest.fixture(scope="session")
def coast():
    """A simulated coast, and a short pass over it."""
    from unswath.simulate import conical_orbit, make_scene, observe

    scene = make_scene("coast", seed=7)
    return scene, observe(scene, conical_orbit(70, start_deg=55), seed=7)


@pytest.fixture(scope="session")
def rms_k():
    """The RMS error of a product's image against the scene that it shows."""
    from unswath.simulate import true_cell_means

    def error(product, scene, name="tb"):
        return float(((product[name] - true_cell_means(scene, product)) ** 2).mean() ** 0.5)

    return error
