"""Off the usual journeys, no work is lost and nothing false is said."""

import threading

import numpy as np
import pytest
from cases import blur, psnr
from numpy.testing import assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from skimage import data

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.job import EditJob
from kzengine.document.project_file import read_project
from kzengine.document.replay import replay
from kzgui.workspaces.picture import deblur

DISK = ParametricBlur("disk", 4)


def test_undo_and_redo_across_the_history_leave_it_whole(user, colour):
    user.open(colour)
    user.click_tab("Denoise")
    user.restore()
    user.click_tab("Repair")
    repaired = user.heal((20, 20), (40, 30))
    history = user.workspace.history_list
    user.click_row(history, 1)
    user.type(user.workspace.parameters.numbers["lam"].box, "3")
    user.answer = "Yes"
    user.restore()
    smoother = user.document.pixels
    user.menu("Undo")
    user.click_row(history, 2)
    assert_array_equal(user.document.pixels, repaired)
    user.menu("Redo")
    assert_array_equal(user.document.pixels, smoother)
    assert history.count() == 2 and history.currentRow() == 1
    assert_array_equal(
        replay(read_project(user.save("a.kzproj", "Ctrl+Shift+S"))), smoother
    )
    user.menu("Undo")
    user.window.opener.recovery.write()
    user.wait()
    recovered = read_project(next((user.folder / "data/recovery").glob("*.kzproj")))
    assert_array_equal(replay(recovered), repaired)


def test_a_touch_up_keeps_the_fill_that_was_chosen(user):
    user.open(data.gravel()[:192, :192])
    user.keys("R")
    first = user.heal((70, 70), (120, 120))
    fills = user.workspace.panels["inpaint"].fills
    for _ in range(2):
        user.click(fills.another)
        user.wait()
    names = [fills.choices.item(row).text() for row in range(fills.choices.count())]
    assert names == ["Fill 1", "Fill 2", "Fill 3"]
    user.click_row(fills.choices, 1)
    chosen = user.document.pixels
    assert (chosen != first).any() and user.editor.shown.number == 2
    user.workspace.canvas.setFocus()
    user.keys("B")
    touched = user.heal((120, 100))
    changed = np.argwhere((touched != chosen)[0, ..., 0])
    assert 0 < np.abs(changed - (100, 120)).max() < 4
    assert [len(edit.runs) for edit in user.document.edits] == [3, 1]
    assert user.editor.shown.job.settings.seed is None


def test_dust_is_found_again_after_undo(user, dusty):
    user.open(dusty)
    dust = user.workspace.panels["inpaint"].dust
    for _ in range(2):
        user.click(dust.button)
        user.wait()
        assert user.mask[0, 31, 41] and dust.sensitivity.isVisible()
        user.menu("Undo")
        assert not user.mask.any() and not dust.sensitivity.isVisible()


def test_sensitivity_overrules_no_stroke_of_the_hand(user, dusty):
    user.open(dusty)
    user.stop_healing()
    user.drag((90, 91), (110, 91))
    by_hand = user.mask
    dust = user.workspace.panels["inpaint"].dust
    user.click(dust.button)
    user.wait()
    user.workspace.canvas.setFocus()
    user.keys("E")
    user.drag((35, 31.5), (50, 31.5))
    for sensitivity in ("90", "2", "70"):
        user.type(dust.sensitivity.box, sensitivity)
        assert user.mask[by_hand].all() and not user.mask[0, 31, 41]


def test_the_eraser_brings_back_what_repairs_replaced(user, colour):
    user.open(colour)
    user.keys("R")
    user.heal((40, 40), (70, 60))
    repaired = user.heal((60, 45), (90, 55))[0]
    user.menu("Rotate Left")
    user.keys("E")
    user.type(user.workspace.panels["inpaint"].brush.box, "12")
    erased = np.rot90(user.heal((20, 95), (110, 95))[0], -1)
    assert_array_equal(erased[:, 60:70], colour[:, 60:70])
    assert_array_equal(erased[:, :58], repaired[:, :58])
    assert (repaired[:, 60:70] != colour[:, 60:70]).any()
    project = read_project(user.save("a.kzproj", "Ctrl+Shift+S"))
    assert_array_equal(replay(project), user.document.pixels)
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], np.rot90(repaired))


def test_erasing_paint_leaves_the_repair_under_it(painted):
    painted.restore()
    repaired = painted.document.pixels
    painted.drag((80, 60))
    painted.keys("E")
    assert_array_equal(painted.heal((80, 60)), repaired)
    assert not painted.mask.any()


def test_a_stroke_is_ended_by_the_tool_that_began_it(user, colour):
    user.open(colour)
    canvas = user.workspace.canvas
    start, end = (canvas.viewport.to_screen(p).toPoint() for p in ((20, 20), (60, 20)))
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=start)
    user.keys("E")
    QTest.mouseMove(canvas, end)
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=end)
    user.wait()
    assert user.document.edit.job.mask.box.size[1] > 40


def test_no_other_task_runs_when_the_estimate_comes_back(user, monkeypatch):
    may_end = threading.Event()
    find_blur = deblur.find_blur
    monkeypatch.setattr(
        deblur, "find_blur", lambda *a: may_end.wait() and find_blur(*a)
    )
    user.open(blur(data.camera()[60:316, 130:386], 1, DISK.kernel()))
    user.click_tab("Deblur")
    user.click(user.workspace.primary)
    user.click_tab("Denoise")
    may_end.set()
    user.wait()
    assert not user.document.edits and "defocus" in user.message
    user.click_tab("Deblur")
    assert user.restore().job.blur.kind == "disk"


@pytest.mark.parametrize("preset", ["Fast", "Paper"])
def test_a_diverged_run_reports_the_picture_that_it_kept(user, preset):
    user.menu("Scratched photo" if preset == "Fast" else "Checkerboard")
    user.type(user.workspace.parameters.numbers["stepsize"].box, "30")
    assert user.restore().stop_reason == "diverged"
    reference = user.document.reference
    measured = f"{psnr(user.document.pixels, reference, reference.max()):.2f}"
    for _ in range(2):
        assert user.table()["PSNR"] == [f"{measured} dB"]
        user.until(lambda: measured in user.workspace.curves.panes[1].titleLabel.text)
        user.menu("Save Project", "a.kzproj")
        user.menu("Open", "a.kzproj")


def test_runs_go_on_after_an_unexpected_fault(painted, monkeypatch, qtbot):
    stroke = painted.mask
    with monkeypatch.context() as patched, qtbot.captureExceptions() as faults:
        patched.setattr(EditJob, "start", lambda self: {}["odd"])
        painted.restore()
    assert [kind for kind, *_ in faults] == [
        KeyError
    ] and "went wrong" in painted.message
    assert_array_equal(painted.mask, stroke)
    assert painted.restore().stop_reason == "finished"


def test_a_picture_that_is_left_alone_is_offered_other_ways(user):
    sharp = data.camera()[60:316, 130:386]
    mostly_sharp = np.hstack([sharp, sharp, blur(sharp, 1, DISK.kernel())])
    user.open(mostly_sharp)
    user.click_tab("Deblur")
    assert user.restore() is None and "No blur was found" in user.message
    guess, edges, *_ = user.workspace.banner.buttons
    assert guess.text() == "Preview the Best Guess"
    user.click(edges)
    user.drag((515, 5), (765, 250))
    user.wait()
    assert "Found" in user.message and user.document.draft.region is None
    user.restore()
    assert (user.document.pixels[0, :, :256, 0] != sharp).mean() > 0.5


# The controls describe the result in view


def test_linear_light_stays_ticked(user, colour):
    user.open(colour)
    user.click_tab("Deblur")
    panel = user.workspace.panels["deblur"]
    user.set_blur(ParametricBlur("disk", 2, linear_light=True))
    user.type(panel.blur.size_slider.box, "2.5")
    assert panel.linear_light.isChecked()
    user.set_blur(DISK)
    user.tick(panel.linear_light)
    for key in (Qt.Key.Key_End, Qt.Key.Key_Home):
        QTest.keyClick(user.workspace.quality, key)
        assert panel.linear_light.isChecked()
    user.click_tab("Repair")
    user.wait()
    user.click_tab("Deblur")
    assert panel.linear_light.isChecked() and user.editor.shown.resolved.linear_light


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


def test_the_controls_follow_a_sweep_a_click_and_undo(painted, fill_in):
    workspace = painted.workspace
    box = workspace.parameters.numbers["lam"].box
    painted.restore()
    fill_in(lambda fields: fields["Values"].setText("0.5 4"))
    painted.menu("Sweep")
    assert box.text() == "4"
    painted.click_row(workspace.runs_table, 1)
    assert box.text() == "0.5" and not workspace.untried_note.isVisible()
    painted.type(box, "7")
    assert workspace.untried_note.isVisible()
    painted.restore()
    painted.menu("Undo")
    assert box.text() == "0.5" and not workspace.untried_note.isVisible()


def test_automatic_values_that_follow_the_batch_size_are_named(painted):
    panel = painted.workspace.parameters
    painted.workspace.quality.setCurrentText("Convex")
    painted.until(
        lambda: panel.resolved.settings.accelerate and panel.resolved.settings.tol
    )
    before = panel.resolved.settings
    painted.type(panel.numbers["batch"].box, "300")
    painted.until(panel.follow_note.isVisible)
    after = panel.resolved.settings
    note = panel.follow_note.text()
    assert f"λ {after.lam:g} (was {before.lam:g})" in note
    assert "stepsize" in note and "iterations" in note


def test_a_run_that_is_still_preparing_is_listed_as_running(painted, monkeypatch):
    may_start = threading.Event()
    start = EditJob.start
    monkeypatch.setattr(EditJob, "start", lambda self: may_start.wait() and start(self))
    painted.workspace.sweep({"lam": [1, 2]})
    listed = painted.table()["Ended"]
    may_start.set()
    assert listed == ["Running", "Waiting"]
