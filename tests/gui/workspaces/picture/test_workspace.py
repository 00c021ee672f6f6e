"""Restoring a picture from opening to saving, and the Use Convex button."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage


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


def test_a_control_without_effect_says_so_and_offers_convex(painted):
    panel = painted.workspace.parameters
    painted.type(panel.numbers["batch"].box, "300")
    assert "almost no effect" in panel.order_note.text()
    painted.click(panel.use_convex)
    painted.until(lambda: painted.workspace.study.shown.iteration)
    painted.workspace.stop()
    painted.wait()
    run = painted.workspace.study.shown
    assert (run.job.preset, run.resolved.batch) == ("convex", 300)
    assert "theorems" in painted.workspace.method_note.text()
    assert not panel.use_convex.isVisible()


@pytest.mark.parametrize("task", ["Deblur", "Repair"])
def test_one_click_runs_convex_on_a_region_of_a_large_picture(user, colour, task):
    large = np.tile(colour, (4, 4, 1))
    if task == "Deblur":
        blur = ParametricBlur("motion", 7, 0)
        user.open(damage.blurred(large[None], blur.kernel())[0])
        user.click_tab("Deblur")
        user.set_blur(blur)
    else:
        user.open(large)
        user.heal((20, 20), (500, 60), (500, 400))
    user.click(user.workspace.parameters.use_convex)
    user.until(lambda: user.workspace.study.shown.iteration)
    job = user.workspace.study.shown.job
    used = user.workspace.study.shown.resolved
    assert job.preset == "convex" and not used.accelerate
    assert used.batch < job.resolve().constraints
    assert job.region.size == (128, 128) and "region" in user.message
    assert user.workspace.canvas.in_view().overlap(job.region) == job.region
