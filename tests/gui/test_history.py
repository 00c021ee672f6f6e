"""What is shown is what is kept: edits, undo, healing on release and regions, by mouse
and keys.
"""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import kzengine as kz
from kzengine import cli
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.document import Document
from kzengine.document.replay import replay
from kzengine.experiments import damage
from kzengine.image.boxes import Box
from kzgui.widgets.canvas.display import from_qimage

DISK = ParametricBlur("disk", 4)
SPOTS = [((20, 20), (40, 30)), ((110, 90), (130, 100)), ((20, 100), (45, 105))]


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


def screen(user):
    user.workspace.canvas.pointer = None  # its outline follows the mouse
    return from_qimage(user.workspace.canvas.grab().toImage())


def paint_in_view(user):
    overlay = user.workspace.canvas.overlay
    return overlay is not None and overlay(Box.whole((128, 160))).any()


def test_saving_after_an_estimate_runs_the_preview_in_full(user, soft):
    user.open(soft)
    user.click_tab("Deblur")
    user.click(user.workspace.panels["deblur"].blur.estimate)
    user.until(lambda: user.workspace.canvas.has_patch)
    saved = kz.read(user.save("sharp.png")).pixels
    assert not user.workspace.canvas.has_patch and (saved[0] != soft).mean() > 0.5
    assert_array_equal(saved, user.document.pixels)
    assert_array_equal(saved, replay(user.document))


@pytest.mark.parametrize("restored", [True, False], ids=["restored", "only previewed"])
def test_a_repair_after_deblurring_keeps_the_picture_sharp(user, soft, restored):
    user.open(soft)
    user.click_tab("Deblur")
    user.set_blur(DISK)
    if restored:
        user.restore()
    user.click_tab("Repair")
    repaired = user.heal(*SPOTS[0])[0]
    sharp = kz.deblur(soft, DISK.kernel()).image
    assert_array_equal(repaired[50:], sharp[50:])
    assert (repaired != sharp).any() and user.document.draft.blur is None


def test_a_second_repair_leaves_the_first_as_it_is(user, colour):
    user.open(colour)
    first = user.heal(*SPOTS[0])
    second = user.heal(*SPOTS[1])
    assert_array_equal(second[:, :60], first[:, :60])
    assert (first != colour).any() and (second != first).any()
    assert len(user.document.edits) == 2 and not paint_in_view(user)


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


def test_another_blur_is_another_run_on_the_same_input(deblurred, soft):
    deblurred.type(deblurred.workspace.panels["deblur"].blur.size_slider.box, "3")
    deblurred.restore()
    (edit,) = deblurred.document.edits
    assert_array_equal(
        deblurred.document.pixels[0],
        kz.deblur(soft, ParametricBlur("disk", 3).kernel(), halo=0.3, grain=0.5).image,
    )
    deblurred.click_row(deblurred.workspace.runs_table, 0)
    assert_array_equal(kz.read(deblurred.save("first.png")).pixels, edit.runs[0].answer)


def test_restore_with_nothing_new_changes_nothing(deblurred):
    for prepare in (
        lambda: None,
        lambda: (deblurred.click_tab("Repair"), deblurred.heal(*SPOTS[0])),
    ):
        prepare()
        before = deblurred.document.edits, deblurred.editor.revision
        deblurred.keys("Ctrl+Return")
        deblurred.wait()
        assert (
            deblurred.document.edits,
            deblurred.editor.revision,
        ) == before and "nothing new" in deblurred.message


def test_the_original_and_every_edit_can_be_compared(deblurred):
    sharp = screen(deblurred)
    deblurred.click_tab("Repair")
    deblurred.heal(*SPOTS[0])
    repaired = screen(deblurred)
    deblurred.click_row(deblurred.workspace.history_list, 0)
    original = screen(deblurred)
    deblurred.click_row(deblurred.workspace.history_list, 1)
    assert_array_equal(screen(deblurred), sharp)
    assert deblurred.document.shown.job.task.name == "deblur"
    deblurred.click_row(deblurred.workspace.history_list, 2)
    assert_array_equal(screen(deblurred), repaired)
    QTest.keyPress(deblurred.workspace.canvas, Qt.Key.Key_Backslash)
    assert_array_equal(screen(deblurred), original)
    deblurred.menu("Compare with the Previous Edit")
    assert_array_equal(screen(deblurred), sharp)
    assert (sharp != original).any() and (sharp != repaired).any()


def test_an_edit_at_an_earlier_point_asks_before_it_replaces_later_ones(user, colour):
    user.open(colour)
    first = user.heal(*SPOTS[0])
    user.heal(*SPOTS[1])
    user.click_row(user.workspace.history_list, 1)
    user.answer = "No"
    assert_array_equal(user.heal(*SPOTS[2]), first)
    assert (
        len(user.document.edits) == 2
        and "later edit" in user.questions[0]
        and paint_in_view(user)
    )
    user.answer = "Yes"
    user.restore()
    assert len(user.document.edits) == 2
    assert_array_equal(user.document.pixels[:, :, 80:], first[:, :, 80:])


def test_a_new_edit_rests_on_the_moment_that_is_scrubbed_to(user, colour):
    user.open(colour)
    user.workspace.set_pace(30)
    user.heal(*SPOTS[0])
    user.workspace.set_pace(None)
    user.workspace.timeline.slider.setValue(1)
    early = user.document.pixels
    assert_array_equal(user.heal(*SPOTS[1])[:, :60], early[:, :60])
    assert_array_equal(replay(user.document), user.document.pixels)


def test_clearing_runs_and_opening_ask_about_unsaved_runs(deblurred, grey):
    deblurred.workspace.parameters.set("lam", 2)
    deblurred.restore()
    shown = deblurred.document.pixels
    deblurred.save("sharp.png")
    deblurred.answer = "Cancel"
    deblurred.open(grey)
    deblurred.menu("Clear the Runs")
    assert len(deblurred.questions) == 2 and len(deblurred.document.runs) == 2
    deblurred.answer = "Yes"
    deblurred.menu("Clear the Runs")
    assert len(deblurred.document.runs) == 1
    assert_array_equal(deblurred.document.pixels, shown)


def test_closing_offers_to_save_the_picture(deblurred):
    shown = deblurred.document.pixels
    deblurred.answer = "Save Picture"
    deblurred.choose("kept.png")
    deblurred.keys("Ctrl+Q")
    deblurred.until(deblurred.window.isHidden)
    assert_array_equal(kz.read(deblurred.folder / "kept.png").pixels, shown)
    assert len(deblurred.questions) == 1


def test_strokes_made_while_one_heals_wait_their_turn(user, colour):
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
def test_healing_rests(user, colour, reason):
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


def test_a_region_confines_an_edit_with_a_soft_edge(user, soft):
    user.open(soft)
    user.click_tab("Deblur")
    user.keys("M")
    user.drag((30.5, 20.5), (129.5, 109.5))
    user.set_blur(DISK)
    user.restore()
    change = np.abs(np.float64(user.document.pixels[0]) - soft)
    full = np.abs(np.float64(kz.deblur(soft, DISK.kernel()).image) - soft)
    assert change[20:110, 30:130].sum() == change.sum()
    assert change[20:110, 30].mean() < 0.1 * full[20:110, 30].mean()
    assert change[32:98, 42:118].mean() == pytest.approx(
        full[32:98, 42:118].mean(), rel=0.1
    )


def test_paint_outside_the_region_stays_paint(painted, colour):
    painted.keys("M")
    painted.drag((0, 0), (80, 127))
    painted.restore()
    assert_array_equal(painted.document.pixels[0, :, 81:], colour[:, 81:])
    assert painted.mask[0, :, 81:].any() and not painted.mask[0, :, :79].any()


@pytest.mark.parametrize("way", ["project", "crash"])
def test_the_history_comes_back(deblurred, way):
    user = deblurred
    user.click_tab("Repair")
    pictures = [user.document.pixels, *(user.heal(*spot) for spot in SPOTS[:2])]
    user.click_row(user.workspace.history_list, 2)
    path = user.folder / "work.kzproj"
    if way == "project":
        user.save(path.name, "Ctrl+Shift+S")
    else:
        user.window.opener.recovery.write()
        user.wait()
        path.write_bytes(
            next((user.folder / "data/recovery").glob("*.kzproj")).read_bytes()
        )
    user.quit()
    user.start()
    if way == "project":
        user.menu("Open", path.name)
    else:
        (user.folder / "data/recovery/crashed.kzproj").write_bytes(path.read_bytes())
        user.window.opener.offer_recovery()
        user.click(user.window.pages.notice.buttons[0])
        user.wait()
    assert_array_equal(user.document.pixels, pictures[1])
    for row, picture in enumerate(pictures, 1):
        user.click_row(user.workspace.history_list, row)
        assert_array_equal(user.document.pixels, picture)
        assert user.document.shown.history
    assert cli.main(["run", str(path), "-o", str(user.folder / "again.png")]) == 0
    assert_array_equal(kz.read(user.folder / "again.png").pixels, pictures[1])
