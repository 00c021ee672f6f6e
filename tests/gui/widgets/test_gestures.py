"""Trackpad gestures on the canvas, as far as synthetic events can stand in for them."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QNativeGestureEvent, QPointingDevice, QWheelEvent
from PySide6.QtWidgets import QApplication

AT = QPointF(400, 200)
PLAIN, CTRL = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def canvas(user, colour):
    user.open(colour)
    return user.workspace.canvas


def swipe(canvas, modifier):
    """Move two fingers by 10 pixels to the right and 25 down."""
    deltas = QPoint(10, 25), QPoint(20, 50)
    state = Qt.MouseButton.NoButton, modifier, Qt.ScrollPhase.ScrollUpdate, False
    QApplication.sendEvent(canvas, QWheelEvent(AT, AT, *deltas, *state))


def test_two_fingers_pan_and_with_ctrl_zoom(canvas):
    origin, zoom = canvas.viewport.origin, canvas.viewport.zoom
    swipe(canvas, PLAIN)
    assert (canvas.viewport.origin - origin).toTuple() == pytest.approx((10, 25))
    assert canvas.viewport.zoom == zoom
    swipe(canvas, CTRL)
    assert canvas.viewport.zoom > zoom


def test_a_pinch_zooms_about_the_fingers(canvas):
    under, zoom = canvas.viewport.to_picture(AT), canvas.viewport.zoom
    kind = Qt.NativeGestureType.ZoomNativeGesture
    device = QPointingDevice.primaryPointingDevice()
    pinch = QNativeGestureEvent(kind, device, 2, AT, AT, AT, 0.25, QPointF())
    QApplication.sendEvent(canvas, pinch)
    assert canvas.viewport.zoom == pytest.approx(1.25 * zoom)
    assert canvas.viewport.to_picture(AT) == pytest.approx(under)
