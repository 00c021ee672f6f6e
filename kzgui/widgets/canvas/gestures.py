"""What a wheel or two fingers ask of the view."""

import sys

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QInputDevice, QWheelEvent

_NOTCH = 120  # of a wheel, in Qt's eighths of a degree
_ZOOM_AN_EIGHTH = 1.0015
_PIXELS_AN_EIGHTH = 0.5


def wants_zoom(event: QWheelEvent) -> bool:
    """Tell whether to zoom, as a wheel does, or to pan, as two fingers do.

    With Ctrl both zoom. That is also how Windows reports a pinch.
    """
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
        return True
    return not _is_of_fingers(event) and event.angleDelta().x() == 0


def zoom_factor(event: QWheelEvent) -> float:
    return _ZOOM_AN_EIGHTH ** event.angleDelta().y()


def pan_distance(event: QWheelEvent) -> QPointF:
    if event.pixelDelta().isNull():
        return QPointF(event.angleDelta()) * _PIXELS_AN_EIGHTH
    return QPointF(event.pixelDelta())


def _is_of_fingers(event: QWheelEvent) -> bool:
    if sys.platform == "win32":
        # It reports a trackpad as a wheel that turns by parts of a notch.
        return event.angleDelta().y() % _NOTCH != 0
    if event.phase() != Qt.ScrollPhase.NoScrollPhase:
        return True
    # X11 has no phases. Wayland may call a mouse a trackpad, but gives it no pixels.
    is_trackpad = event.deviceType() == QInputDevice.DeviceType.TouchPad
    return is_trackpad and not event.pixelDelta().isNull()
