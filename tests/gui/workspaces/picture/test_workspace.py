"""Restoring a picture from opening to saving."""

import numpy as np
from numpy.testing import assert_array_equal

import kzengine as kz


def test_open_paint_restore_save(painted, colour):
    mask = painted.mask[0].copy()
    painted.keys("Ctrl+Return")
    painted.wait()
    painted.choose("result.png")
    painted.keys("Ctrl+S")
    painted.wait()
    expected = kz.inpaint(colour, mask).image
    assert_array_equal(kz.read(painted.folder / "result.png").pixels[0], expected)
    assert painted.window.status.text.text().startswith("Finished")


def test_restore_without_a_stroke_says_what_to_do(user, grey):
    user.open(grey)
    assert user.restore() is None and "Paint over the damage" in user.message


def test_colour_then_grey_then_a_stack_in_one_window(user, colour, grey):
    for pixels in (
        colour[None],
        grey[None, :, :90, None] * np.uint16(16),
        np.stack([grey[:60, :, None] / 3.0] * 3),
    ):
        user.open(pixels, "picture.tif", frames=True)
        user.drag((10, 10), (50, 40))
        user.wait()
        mask = user.document.shown.job.inputs()[1]
        assert_array_equal(
            user.document.pixels, kz.inpaint(pixels, mask, frames=True).image
        )


def test_the_strength_of_denoising_is_previewed_and_saved(user, dusty):
    user.open(dusty)
    user.click_tab("Denoise")
    user.restore()
    strength = user.workspace.panels["denoise"].strength.box
    user.type(strength, "25")
    user.until(lambda: user.workspace.canvas.has_patch)
    user.type(strength, "50")
    assert not user.workspace.canvas.has_patch
    user.type(strength, "25")
    saved = kz.read(user.save("clean.png")).pixels.squeeze()
    assert_array_equal(saved, kz.denoise(dusty, lam=0.25).image)
