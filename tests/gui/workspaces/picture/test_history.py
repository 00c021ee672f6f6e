"""The history of edits: the picture in view is the one that is kept and saved."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from picture_cases import DISK, SPOTS, paint_in_view
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import kzengine as kz
from kzengine import cli
from kzengine.blur.parametric import ParametricBlur
from kzengine.document.replay import replay
from kzgui.widgets.canvas.display import from_qimage


def screen(user):
    user.workspace.canvas.pointer = None  # its outline follows the mouse
    return from_qimage(user.workspace.canvas.grab().toImage())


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


def test_a_new_edit_starts_from_the_iterate_that_is_scrubbed_to(user, colour):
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


def test_the_history_shows_each_edit_around_its_place(user):
    picture = np.zeros((400, 400, 3), np.uint8)
    picture[:200, :, 0] = picture[200:, :, 2] = 255
    user.open(picture)
    user.heal((50, 50), (60, 60))
    user.heal((300, 340), (310, 350))
    history = user.workspace.history_list
    user.menu("Simple")
    QApplication.processEvents()
    drawn = history.viewport().grab().toImage()
    for row, colour in ((1, "red"), (2, "blue")):
        box = history.visualItemRect(history.item(row))
        assert drawn.pixelColor(box.left() + 20, box.center().y()) == QColor(colour)
