import pytest

from .writers import make_orbit


@pytest.fixture
def orbit():
    return make_orbit()


@pytest.fixture
def path(tmp_path):
    """A file name that gives no hint of the format."""
    return tmp_path / "input.dat"
