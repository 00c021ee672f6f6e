"""Undo and redo, across strokes, runs, rotations and the history."""

import numpy as np
from numpy.testing import assert_array_equal
from picture_cases import DISK, SPOTS, paint_in_view

from kzengine.document.project_file import read_project
from kzengine.document.replay import replay


def test_a_fast_stroke_has_no_gaps_and_undoes_in_one_step(painted):
    stroke = painted.mask
    assert (
        stroke[0, np.arange(30, 90), np.arange(20, 140, 2)].all()
        and stroke.mean() < 0.04
    )
    painted.keys("Ctrl+Z")
    assert not painted.mask.any()
    painted.keys("Ctrl+Shift+Z")
    assert_array_equal(painted.mask, stroke)


def test_undo_takes_back_the_repair_and_then_the_stroke(painted, colour):
    stroke = painted.mask
    painted.keys("Ctrl+Return")
    painted.wait()
    healed = painted.document.pixels
    painted.keys("Ctrl+Z")
    assert_array_equal(painted.document.pixels[0], colour)
    assert_array_equal(painted.mask, stroke)
    painted.keys("Ctrl+Z")
    assert not paint_in_view(painted)
    painted.keys("Ctrl+Y")
    painted.keys("Ctrl+Y")
    assert_array_equal(painted.document.pixels, healed)
    assert not paint_in_view(painted) and not painted.workspace.busy


def test_undo_retraces_healed_strokes_the_deblurring_and_its_blur(deblurred, soft):
    pictures = [soft[None], deblurred.document.pixels]
    deblurred.click_tab("Repair")
    pictures += [deblurred.heal(*spot) for spot in SPOTS]
    for earlier in pictures[-2::-1]:
        deblurred.keys("Ctrl+Z")
        assert_array_equal(deblurred.document.pixels, earlier)
        assert not paint_in_view(deblurred)
    assert deblurred.document.draft.blur == DISK
    deblurred.keys("Ctrl+Z")
    assert deblurred.document.draft.blur is None and deblurred.editor.undo_label is None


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


def test_undo_takes_back_a_rotation_with_the_edits_before_it(user, colour):
    user.open(colour)
    user.drag((20, 20), (40, 40))
    user.wait()
    repaired = user.document.pixels[0].copy()
    user.menu("Rotate Left")
    user.drag((20, 60), (40, 70))
    user.wait()
    both = user.document.pixels[0].copy()
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], np.rot90(repaired))
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], repaired)
    assert user.workspace.canvas.viewport.size == colour.shape[:2]
    user.menu("Undo")
    assert_array_equal(user.document.pixels[0], colour)
    for _ in range(3):
        user.menu("Redo")
    assert_array_equal(user.document.pixels[0], both)
