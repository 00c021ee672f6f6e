import numpy as np
import pytest
from skimage import data


def pytest_collection_modifyitems(items):
    """Start the longest test first, so that no core waits for it at the end."""
    items.sort(key=lambda item: item.path.name != "test_any_order.py")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def grey():
    return _frozen(data.camera()[80:208, 180:340])


@pytest.fixture(scope="session")
def colour():
    return _frozen(data.astronaut()[50:178, 150:310])


def _frozen(pixels):
    """Read-only, so that every test also shows that inputs are never changed."""
    pixels = pixels.copy()
    pixels.flags.writeable = False
    return pixels
