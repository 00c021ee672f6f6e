import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColorSpace, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import kzengine as kz

SHIFT = Qt.KeyboardModifier.ShiftModifier


def on_screen(canvas, point):
    return (
        canvas.grab()
        .toImage()
        .pixelColor(canvas.viewport.to_screen(point).toPoint())
        .getRgb()[:3]
    )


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


def test_zoom_keeps_the_pixel_under_the_pointer_and_space_pans(user, colour):
    user.open(colour)
    canvas, at = user.workspace.canvas, QPointF(400, 200)
    under, zoom = canvas.viewport.to_picture(at), canvas.viewport.zoom
    plain = (
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(
        canvas, QWheelEvent(at, at, QPoint(), QPoint(0, 480), *plain)
    )
    assert canvas.viewport.zoom > zoom and canvas.viewport.to_picture(
        at
    ) == pytest.approx(under)
    QTest.keyPress(canvas, Qt.Key.Key_Space)
    user.drag_on(canvas, QPoint(400, 200), QPoint(450, 230))
    assert (
        canvas.viewport.to_picture(QPointF(450, 230)) == pytest.approx(under)
        and not user.mask.any()
    )
    x, y = map(int, under)
    assert (
        f"x {x}, y {y}   {tuple(colour[y, x].tolist())}"
        in user.window.status.readout.text()
    )
    user.keys("Ctrl+0")
    assert canvas.viewport.zoom == zoom


def test_the_split_shows_before_and_after_and_can_be_dragged(user):
    user.open(np.pad(np.full((20, 100), 255, np.uint8), ((40, 40), (10, 10))))
    user.keys("R")
    user.drag((5, 35), (115, 65))
    user.wait()
    canvas = user.workspace.canvas
    user.keys("Alt+2")
    assert (on_screen(canvas, (30, 45)), on_screen(canvas, (80, 45))) == (
        (255,) * 3,
        (0,) * 3,
    )
    user.drag((60, 20), (100, 20))
    assert on_screen(canvas, (80, 45)) == (255,) * 3
    user.keys("Alt+3")
    QTest.keyPress(canvas, Qt.Key.Key_Backslash)
    assert on_screen(canvas, (105, 45)) == (255,) * 3


def test_a_preview_can_be_set_against_the_picture_before(user, rng):
    noisy = np.uint8(rng.normal(128, 20, (100, 120)))
    noisy[50, [30, 90]] = 175
    user.open(noisy)
    user.click_tab("Denoise")
    user.type(user.workspace.panels["denoise"].strength.box, "80")
    canvas = user.workspace.canvas
    user.until(lambda: canvas.has_patch)
    for keys, are_as_before in {
        "Alt+1": [1, 1],
        "Alt+2": [1, 0],
        "Alt+3": [0, 0],
    }.items():
        user.keys(keys)
        seen = [on_screen(canvas, (x + 0.5, 50.5))[0] for x in (30, 90)]
        assert [level == 175 for level in seen] == are_as_before


@pytest.mark.parametrize(("first_gain", "frame"), [(0.05, 2), (1, 0)])
def test_frames_open_on_one_that_shows_something(user, grey, first_gain, frame):
    user.open([np.uint8(first_gain * grey), *[grey] * 4], "stack.tif", frames=True)
    assert user.workspace.frame == frame


def test_twelve_bits_display_at_full_contrast_which_can_be_adjusted(user, fill_in):
    image = np.repeat(np.uint16([[0, 2048, 4095]]), 30, 1).repeat(40, 0)
    user.open(image)
    assert [on_screen(user.workspace.canvas, (x, 20))[0] for x in (15, 45, 75)] == [
        0,
        128,
        255,
    ]
    fill_in(lambda fields: fields["White at"].set_value(2048))
    user.menu("Display Contrast")
    assert on_screen(user.workspace.canvas, (45, 20))[0] == 255
    assert_array_equal(user.workspace.document.pixels[0, ..., 0], image)


def test_the_canvas_honours_the_colour_profile(user):

    linear = bytes(
        QColorSpace(QColorSpace.NamedColorSpace.SRgbLinear).iccProfile().data()
    )
    user.open(kz.Picture(np.full((1, 20, 20, 3), 55, np.uint8), icc=linear))
    assert on_screen(user.workspace.canvas, (10, 10))[0] == pytest.approx(128, abs=2)
