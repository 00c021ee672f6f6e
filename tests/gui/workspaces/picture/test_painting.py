"""The tools that paint and erase the mask."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import kzengine as kz
from kzengine.document.project_file import read_project
from kzengine.document.replay import replay

SHIFT = Qt.KeyboardModifier.ShiftModifier


def test_the_tools_by_their_keys(user):
    image = np.zeros((100, 120), np.uint8)
    image[80:90, 10:20] = image[80:90, 50:60] = 200
    user.open(image)
    user.stop_healing()

    def drawn(key, *points, **options):
        user.keys("Ctrl+D")
        user.keys(key)
        user.drag(*points, **options)
        user.wait()
        return user.mask[0]

    assert drawn("R", (10.5, 20.5), (29.5, 29.5)).sum() == 200
    user.keys("Ctrl+]")
    assert user.mask.sum() == 22 * 12
    user.keys("Ctrl+[")
    user.keys("Ctrl+I")
    assert user.mask.sum() == image.size - 200
    user.keys("E")
    user.drag((100, 70))
    assert not user.mask[0, 70, 100]
    assert drawn("L", (10, 10), (70, 10), (10, 70)).sum() == pytest.approx(
        1800, rel=0.06
    )
    assert drawn("W", (15, 85)).sum() == 100
    assert drawn("B", (10, 50.5)).sum() < 12
    user.keys("]")
    user.drag((110, 50.5), modifier=SHIFT)
    assert (
        user.mask[0, 50, 10:110].all()
        and user.workspace.panels["inpaint"].brush.value == 4
    )


def test_the_keyboard_alone_can_paint(user, grey):
    user.open(grey)
    user.stop_healing()
    for _ in range(10):
        QTest.keyClick(user.workspace.canvas, Qt.Key.Key_Right, SHIFT)
    assert user.mask[0, 64, 80:90].all()


def test_a_stroke_goes_on_one_frame_or_on_all(user, grey):
    user.open([grey] * 3, "stack.tif", frames=True)
    user.stop_healing()
    user.drag((10, 10))
    user.workspace.panels["inpaint"].all_frames.click()
    user.workspace.frames_bar.slider.setValue(1)
    user.drag((50, 50))
    mask = user.mask
    assert mask[:, 10, 10].all() and mask[:, 50, 50].tolist() == [False, True, False]
    user.click(next(iter(user.workspace.frames_bar.play.associatedObjects())))
    user.until(lambda: user.workspace.frame == 0)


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


def test_masks_save_load_and_offer_their_remedies(painted):
    stroke = painted.mask
    painted.menu("Save Mask", "mask.png")
    painted.keys("Ctrl+D")
    painted.menu("Load Mask", "mask.png")
    assert_array_equal(painted.mask, stroke)
    kz.write(painted.folder / "large.png", ~stroke[0].repeat(2, 0).repeat(2, 1))
    painted.menu("Load Mask", "large.png")
    assert "320 x 256" in painted.message and "160 x 128" in painted.message
    painted.click(painted.workspace.banner.buttons[0])
    assert "wrong way round" in painted.message
    painted.click(painted.workspace.banner.buttons[0])
    assert_array_equal(painted.mask, stroke)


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
