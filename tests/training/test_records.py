import json
from importlib import resources

import pytest

FILES = sorted(resources.files("unswath.solve.parts").joinpath("networks").iterdir(), key=str)


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_each_network_says_how_it_was_made(file):
    stored = json.loads(file.read_text())
    assert (stored["command"], stored["seed"]) == ("python training/train.py", 0)
    assert stored["scores"].keys() == {"rms_k", "within_1_sigma", "within_2_sigma"}
