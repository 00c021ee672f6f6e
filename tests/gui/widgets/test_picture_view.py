"""Zooming, panning, comparing before and after, and the display range."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColorSpace, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import kzengine as kz
from kzgui.model.commands import changing
from kzgui.widgets.canvas.display import from_qimage


def on_screen(canvas, point):
    return (
        canvas.grab()
        .toImage()
        .pixelColor(canvas.viewport.to_screen(point).toPoint())
        .getRgb()[:3]
    )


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


def test_a_result_that_exceeds_a_stretched_display_range_is_dimmed(user, rng):
    counts = rng.uniform(0, 300, (40, 40)).astype(np.float32)
    user.open(counts, "counts.tif")
    canvas = user.workspace.canvas
    before = from_qimage(canvas.grab().toImage()).mean()
    user.editor.do(
        "Brighter", changing.simulate_damage, "Brighter", 10.1 * user.document.pixels
    )
    assert canvas.dimming == 10
    assert from_qimage(canvas.grab().toImage()).mean() == pytest.approx(before, abs=3)


def test_the_canvas_honours_the_colour_profile(user):

    linear = bytes(
        QColorSpace(QColorSpace.NamedColorSpace.SRgbLinear).iccProfile().data()
    )
    user.open(kz.Picture(np.full((1, 20, 20, 3), 55, np.uint8), icc=linear))
    assert on_screen(user.workspace.canvas, (10, 10))[0] == pytest.approx(128, abs=2)
