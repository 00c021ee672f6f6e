"""The samples, and the frame that a stack opens on."""

import numpy as np
import pytest

from kzgui.model.samples import SAMPLES


@pytest.mark.parametrize("name", [one for one in SAMPLES if one != "Unwanted object"])
def test_each_damaged_sample_is_restored(user, name):
    user.menu(name)
    run, document = user.restore(), user.workspace.document
    before, after = (
        np.mean((np.float64(a) - document.reference) ** 2)
        for a in (document.original.pixels, run.picture().flatten())
    )
    assert after < before / 3


def test_the_unwanted_object_gives_way_to_plain_sky(user):
    user.click(user.window.pages.start_page.samples["Unwanted object"])
    user.wait()
    user.restore()
    before, after = (
        np.abs(np.diff(np.float64(pixels[0, 130:340, 160:220]), axis=1)).mean()
        for pixels in (user.document.original.pixels, user.document.pixels)
    )
    assert after < before / 3


@pytest.mark.parametrize(("first_gain", "frame"), [(0.05, 2), (1, 0)])
def test_frames_open_on_one_that_shows_something(user, grey, first_gain, frame):
    user.open([np.uint8(first_gain * grey), *[grey] * 4], "stack.tif", frames=True)
    assert user.workspace.frame == frame
