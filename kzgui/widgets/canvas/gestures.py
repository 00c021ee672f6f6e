"""Interpreting wheel events from a mouse or a trackpad, as zooming or panning."""

import sys

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QInputDevice, QWheelEvent

_NOTCH = 120  # of a wheel, in Qt's unit of an eighth of a degree
_ZOOM_PER_UNIT = 1.0015
_PIXELS_PER_UNIT = 0.5


def wants_zoom(event: QWheelEvent) -> bool:
    """Tell whether to zoom, as a wheel does, or to pan, as two fingers do.

    With Ctrl both zoom. That is also how Windows reports a pinch.
    """
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
        return True
    return not _is_from_trackpad(event) and event.angleDelta().x() == 0


def zoom_factor(event: QWheelEvent) -> float:
    return _ZOOM_PER_UNIT ** event.angleDelta().y()


def pan_distance(event: QWheelEvent) -> QPointF:
    """Return the distance to pan, in screen pixels."""
    if event.pixelDelta().isNull():
        return QPointF(event.angleDelta()) * _PIXELS_PER_UNIT
    return QPointF(event.pixelDelta())


def _is_from_trackpad(event: QWheelEvent) -> bool:
    if sys.platform == "win32":
        # Windows reports a trackpad as a wheel that turns by parts of a notch.
        return event.angleDelta().y() % _NOTCH != 0
    if event.phase() != Qt.ScrollPhase.NoScrollPhase:
        return True
    # X11 has no scroll phases. Wayland may report a mouse as a trackpad, but then
    # without a pixel delta.
    is_trackpad = event.deviceType() == QInputDevice.DeviceType.TouchPad
    return is_trackpad and not event.pixelDelta().isNull()
