import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.replay import replay
from kzengine.experiments import damage
from kzgui.model.samples import SAMPLES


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


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_heals(user, name):
    user.click(user.window.pages.start_page.samples[name])
    user.wait()
    run, document = user.restore(), user.workspace.document
    before, after = (
        np.mean((np.float64(a) - document.reference) ** 2)
        for a in (document.original.pixels, run.picture().flatten())
    )
    assert after < before / 3


def test_pause_step_resume_and_stop(painted):
    painted.start_long_run()
    editor = painted.editor
    painted.keys("Ctrl+P")
    QTest.qWait(400)
    paused_at = editor.shown.iteration
    painted.keys("F10")
    painted.until(lambda: editor.shown.iteration > paused_at)
    QTest.qWait(150)
    assert editor.shown.iteration == paused_at + 1
    painted.keys("Ctrl+P")
    painted.until(lambda: editor.shown.iteration > paused_at + 3)
    painted.keys("Esc")
    painted.wait()
    run = editor.shown
    assert run.stop_reason == "stopped"
    assert_array_equal(
        painted.workspace.document.pixels, replay(painted.workspace.document)
    )


def test_opening_another_file_mid_run_leaves_nothing_stale(painted, grey):
    painted.start_long_run()
    painted.open(grey[:50], "other.png")
    assert not painted.document.edits and not painted.workspace.study.runs


def test_closing_mid_run_ends_its_thread(painted):
    painted.start_long_run()
    thread = painted.workspace.background.get("run")
    assert painted.window.close() and thread.isFinished()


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


def test_typed_settings_reach_the_loop_and_bad_ones_are_refused(painted):
    panel = painted.workspace.parameters
    painted.until(lambda: panel.resolved.constraints > 1)
    assert panel.numbers["lam"].box.placeholderText() == "1"
    painted.type(panel.numbers["lam"].box, "2,5")
    painted.type(panel.numbers["batch"].box, "300")
    QTest.keyClick(panel.sequence, Qt.Key.Key_End)
    painted.type(panel.numbers["stepsize"].box, "-1")
    assert "Stepsize must be above 0" in painted.message
    used = painted.restore().resolved.given()
    assert (used["lam"], used["batch"], used["sequence"]) == (2.5, 300, "greedy")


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


def test_paper_shows_its_guarantee_and_divergence_offers_a_remedy(user):
    user.menu("Checkerboard")
    user.until(lambda: "below 2" in user.workspace.parameters.guarantee.text())
    user.type(user.workspace.parameters.numbers["stepsize"].box, "500")
    assert user.restore().stop_reason == "diverged"
    user.click(user.workspace.banner.buttons[0])
    assert user.restore().history[-1].psnr > 60


def test_paper_on_a_large_picture_says_so_up_front_and_offers_fast(user):
    user.open(np.zeros((1200, 1200), np.uint8))
    user.stop_healing()
    user.drag((50, 50))
    QTest.keyClick(user.workspace.quality, Qt.Key.Key_End)
    user.until(lambda: "too large" in user.message)
    user.click(user.workspace.banner.buttons[0])
    assert user.restore().job.preset == "fast"


@pytest.mark.parametrize("command", ["Blur", "Lose Pixels", "Scratch"])
def test_damage_keeps_the_clean_picture_and_the_plots_measure_against_it(
    user, grey, fill_in, command
):
    user.open(grey)
    fill_in(lambda fields: None)
    user.menu(command)
    user.menu("Add Noise")
    run, plots = user.restore(), user.workspace.curves
    error = np.linalg.norm(
        np.float64(user.document.pixels.squeeze()) - grey
    ) / np.linalg.norm(np.float64(grey))
    assert 10 ** plots.lines[run, "relerr"].getData()[1][-1] == pytest.approx(error)
    assert all("truth" in pane.titleLabel.text for pane in plots.panes)


def test_without_a_reference_the_plots_claim_no_truth(painted):
    run, plots = painted.restore(), painted.workspace.curves
    assert {measure for _, measure in plots.lines} == {"bregman", "change", "residual"}
    assert 10 ** plots.lines[run, "change"].getData()[1][-1] == pytest.approx(
        run.history[-1].change
    )
    assert not any("truth" in pane.titleLabel.text for pane in plots.panes)


def test_restore_estimates_an_unknown_blur_first_and_sets_its_slider(user):
    user.open(
        damage.blurred(
            data.camera()[None, ..., None], ParametricBlur("disk", 5).kernel()
        )[0]
    )
    user.workspace.tabs.setCurrentIndex(1)
    assert user.restore().stop_reason == "finished" and "defocus" in user.message
    assert user.workspace.panels["deblur"].blur.size_slider.value == pytest.approx(
        5, rel=0.1
    )


def test_an_estimate_can_be_stopped_and_a_flat_picture_gets_a_message(user):
    user.open(data.camera())
    user.workspace.tabs.setCurrentIndex(1)
    user.click(user.workspace.panels["deblur"].blur.estimate)
    user.keys("Esc")
    user.wait()
    assert user.workspace.document.draft.blur is None
    user.open(np.zeros((80, 80), np.uint8))
    user.workspace.tabs.setCurrentIndex(1)
    assert user.restore() is None and "too flat" in user.message


def test_a_blur_by_streak_by_slider_by_point_of_light_and_by_file(user):
    kernel = np.array([[0, 1, 2], [0, 4, 0], [1, 2, 0]])
    user.open(np.uint8(np.pad(60 * kernel, 40)))
    workspace = user.workspace
    workspace.tabs.setCurrentIndex(1)
    user.keys("S")
    user.drag((10, 40), (26, 28))
    assert (
        workspace.document.draft.blur.size,
        workspace.document.draft.blur.angle,
    ) == pytest.approx((20, 36.9), abs=0.6)
    user.until(lambda: workspace.canvas.has_patch)
    user.type(workspace.panels["deblur"].blur.size_slider.box, "7.5")
    assert workspace.document.draft.blur.size == 7.5
    user.menu("Save Kernel", "kernel.csv")
    line = workspace.document.draft.blur.kernel()
    user.keys("P")
    user.drag((30, 30), (55, 55))
    user.wait()
    assert workspace.document.draft.blur.kernel() == pytest.approx(kernel / 10)
    user.menu("Load Kernel", "kernel.csv")
    assert workspace.document.draft.blur.kernel() == pytest.approx(line)


def test_a_border_is_told_of_and_can_be_taken_for_scene(user, grey):
    disk = ParametricBlur("disk", 3)
    framed = np.pad(damage.blurred(grey[None, ..., None], disk.kernel())[0, ..., 0], 20)
    for _ in range(2):  # the next picture is told the same again
        user.open(framed)
        user.click_tab("Deblur")
        user.set_blur(disk)
        assert not user.restore().answer[0, :20].any()
        assert "flat border" in user.message
    user.tick(user.workspace.panels["deblur"].find_borders)
    assert user.restore().answer[0, :20].any() and "border" not in user.message
