"""The Repair tab: Heal on Release, the dust finder, and the choice of fills."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from picture_cases import SPOTS, paint_in_view
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from skimage import data

import kzengine as kz
from kzengine.document.document import Document
from kzengine.document.replay import replay


def test_strokes_made_while_one_heals_are_queued(user, colour):
    user.open(colour)
    one_by_one = [user.heal(*spot) for spot in SPOTS][-1]
    user.open(colour)
    user.workspace.set_pace(1)
    for spot in SPOTS:
        user.drag(*spot)
    assert len(user.document.waiting) == 3 and paint_in_view(user)
    user.workspace.set_pace(None)
    user.wait()
    assert_array_equal(user.document.pixels, one_by_one)


def test_stop_gives_back_the_strokes_that_were_waiting(user, colour):
    user.open(colour)
    user.workspace.set_pace(1)
    for spot in SPOTS:
        user.drag(*spot)
    user.until(lambda: user.workspace.controller.active.answer is not None)
    user.keys("Esc")
    user.wait()
    mask = user.mask[0]
    assert (
        len(user.document.edits) == 1
        and mask[95, 120]
        and mask[102, 30]
        and not mask[25, 30]
    )


def test_a_repair_that_fails_gives_back_its_stroke(user, grey):
    user.open(grey)
    user.keys("R")
    user.drag((-5, -5), (170, 140))
    user.wait()
    assert (
        "whole picture" in user.message and user.mask.all() and not user.document.edits
    )
    user.keys("Ctrl+Z")
    assert not user.mask.any() and user.editor.undo_label is None


@pytest.mark.parametrize("reason", ["setting", "best", "loaded", "found", "lesson"])
def test_heal_on_release_is_paused(user, colour, reason):
    user.open(colour)
    if reason == "setting":
        user.type(user.workspace.parameters.numbers["lam"].box, "2")
    elif reason == "best":
        QTest.keyClick(user.workspace.quality, Qt.Key.Key_Down)
    elif reason == "loaded":
        kz.write(user.folder / "mask.png", np.eye(128, 160))
        user.menu("Load Mask", "mask.png")
    elif reason == "found":
        user.keys("W")
        user.heal((100, 30))
        user.keys("B")
    else:
        user.window.pages.open_lesson("priors")
        user.wait()
        user.editor.open(Document.new(kz.Picture(colour[None])))
    user.heal(*SPOTS[0])
    assert not user.document.edits and paint_in_view(user)
    if reason in ("loaded", "found"):
        user.restore()
        user.heal(*SPOTS[2])
        assert not paint_in_view(user)


def test_dust_is_found_tuned_corrected_and_repaired(user, dusty):
    user.open(dusty)
    dust = user.workspace.panels["inpaint"].dust
    user.click(dust.button)
    user.wait()
    user.drag((10, 110), (20, 110))
    user.type(dust.sensitivity.box, "5")
    assert user.mask[0, 110, 15] and not user.mask[0, 90, 100]
    user.type(dust.sensitivity.box, "70")
    assert user.mask[0, 90, 100] and not user.document.edits
    user.restore()
    assert user.document.pixels.max() < 110


def test_dust_is_found_again_after_undo(user, dusty):
    user.open(dusty)
    dust = user.workspace.panels["inpaint"].dust
    for _ in range(2):
        user.click(dust.button)
        user.wait()
        assert user.mask[0, 31, 41] and dust.sensitivity.isVisible()
        user.menu("Undo")
        assert not user.mask.any() and not dust.sensitivity.isVisible()


def test_sensitivity_overrules_no_manual_stroke(user, dusty):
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


def test_a_wrong_fill_can_be_retried_or_guided_and_the_project_keeps_them(user):
    user.open(data.gravel()[:192, :192])
    user.keys("R")
    user.drag((70, 70), (120, 120))
    user.wait()
    first = user.document.pixels.copy()
    user.click(user.workspace.panels["inpaint"].fills.another)
    user.wait()
    assert not np.array_equal(user.document.pixels, first)
    user.workspace.canvas.setFocus()
    user.keys("G")
    user.drag((10, 95), (100, 95), (180, 95))
    user.wait()
    guided = user.document.pixels.copy()
    (edit,) = user.document.edits
    assert len(edit.runs) == 3 and len(edit.job.guides) == 1
    user.menu("Save Project", "work.kzproj")
    user.menu("Open", "work.kzproj")
    assert user.document.edit.job.guides == edit.job.guides
    assert_array_equal(replay(user.document), guided)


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
