"""A defocused picture, and a user who has deblurred it."""

import pytest
from picture_cases import DISK

from kzengine.experiments import damage


@pytest.fixture
def soft(colour):
    return damage.blurred(colour[None], DISK.kernel())[0]


@pytest.fixture
def deblurred(user, soft):
    user.open(soft)
    user.click_tab("Deblur")
    user.set_blur(DISK)
    user.restore()
    return user
