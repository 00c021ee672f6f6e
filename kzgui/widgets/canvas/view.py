"""The canvas: a picture view that the mouse and the keyboard act on."""

from typing import Protocol

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)

from kzgui.model.shapes import Point
from kzgui.widgets import theme
from kzgui.widgets.canvas import gestures
from kzgui.widgets.canvas.picture_view import PictureView
from kzgui.widgets.canvas.viewport import Viewport

_GRIP = 16  # the width in pixels within which the divider can be grabbed
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class Pointer(Protocol):
    """A tool, which receives the left button's drags in the picture's coordinates."""

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None: ...
    def move(self, point: Point) -> None: ...
    def release(self) -> None: ...
    def draw(self, painter: QPainter, viewport: Viewport) -> None: ...
    def cursor(self, point: Point) -> Qt.CursorShape: ...
    def outline(self) -> float:
        """Return the diameter of the cursor's circle, in pixels of the picture."""


class Canvas(PictureView):
    """A picture view with zooming, panning, a draggable divider and an active tool."""

    hovered = Signal(object)

    def __init__(self, viewport: Viewport | None = None) -> None:
        super().__init__(viewport)
        self.setAccessibleName("Picture")
        self.setAccessibleDescription(
            "Arrow keys move the pointer, and paint while Shift is held. "
            "With the hand they pan."
        )
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.pointer: Pointer | None = None
        self._cursor: QPointF | None = None
        self._drag: str | None = None
        self._pressed: Pointer | None = None
        """The tool that began the drag. It gets the release, even if another is activated."""
        self._held: set[int] = set()
        self._was_resized = False

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        by_keys = Qt.WidgetAttribute.WA_KeyboardFocusChange
        if self.hasFocus() and self.window().testAttribute(by_keys):
            with QPainter(self) as painter:
                painter.setPen(QPen(QColor(theme.DARK.focus), 2))
                painter.drawRect(self.rect().adjusted(1, 1, -1, -1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Postpone the fit during a drag, or the picture would move under the pointer."""
        if self._drag:
            self._was_resized = True
        else:
            super().resizeEvent(event)

    def _draw_outlines(self, painter: QPainter) -> None:
        super()._draw_outlines(painter)
        if self.pointer:
            self.pointer.draw(painter, self.viewport)
            if (
                self._cursor is not None
                and self._drag in (None, "tool")
                and not self._on_split(self._cursor)
            ):
                radius = self.pointer.outline() * self.viewport.zoom / 2
                painter.drawEllipse(self._cursor, radius, radius)

    @property
    def _shows_original(self) -> bool:
        return Qt.Key.Key_Backslash in self._held

    def _on_split(self, position: QPointF) -> bool:
        return self._splitting and abs(position.x() - self._split_x) < _GRIP / 2

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            return
        self._cursor = event.position()
        if event.button() == Qt.MouseButton.LeftButton and self._on_split(self._cursor):
            self._drag = "split"
        elif (
            event.button() != Qt.MouseButton.LeftButton
            or Qt.Key.Key_Space in self._held
            or self.pointer is None
        ):
            self._drag = "pan"
        else:
            self._press(self.pointer, self._cursor, event.modifiers())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag == "pan" and self._cursor is not None:
            self.viewport.pan(event.position() - self._cursor, self.size())
        elif self._drag == "split":
            visible = self._visible_rect
            split = (event.position().x() - visible.left()) / max(1.0, visible.width())
            self.split = min(1.0, max(0.0, split))
            self.update()
        self._move_cursor(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._end_drag()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if gestures.wants_zoom(event):
            zoom = self.viewport.zoom * gestures.zoom_factor(event)
            self.zoom_to(zoom, event.position())
        else:
            self.viewport.pan(gestures.pan_distance(event), self.size())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ARROWS and self.pointer:
            start = (
                QRectF(self.rect()).center() if self._cursor is None else self._cursor
            )
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier and not self._drag:
                self._press(self.pointer, start, Qt.KeyboardModifier.NoModifier)
            self._move_cursor(start + QPointF(*_ARROWS[Qt.Key(event.key())]) * 6)
        elif event.key() in _ARROWS:
            self.viewport.pan(QPointF(*_ARROWS[Qt.Key(event.key())]) * -40, self.size())
        elif event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Backslash):
            self._held.add(event.key())
            self.update()
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Shift and not QGuiApplication.mouseButtons():
            self._end_drag()
        elif not event.isAutoRepeat() and event.key() in self._held:
            self._held.discard(event.key())
            self.update()

    def event(self, event: QEvent) -> bool:
        if (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.zoom_to(self.viewport.zoom * (1 + event.value()), event.position())
            return True
        if event.type() in (QEvent.Type.Leave, QEvent.Type.FocusOut):
            if event.type() == QEvent.Type.FocusOut:
                self._held.clear()
                self._end_drag()
            self._cursor = None
            self.hovered.emit(None)
            self.update()
        return super().event(event)

    def _move_cursor(self, position: QPointF) -> None:
        """Move the tool's outline, continue any drag, and choose the cursor's shape."""
        reach = 4 + (
            self.pointer.outline() * self.viewport.zoom / 2 if self.pointer else 0
        )
        for centre in (position, position if self._cursor is None else self._cursor):
            around = QRectF(centre, centre).adjusted(-reach, -reach, reach, reach)
            self.update(around.toAlignedRect())
        self._cursor = position
        if self._pressed:
            self._pressed.move(self.viewport.to_picture(position))
        panning = self._drag == "pan" or Qt.Key.Key_Space in self._held
        pointing = Qt.CursorShape.CrossCursor
        if self._on_split(position):
            pointing = Qt.CursorShape.SplitHCursor
        elif self.pointer:
            pointing = self.pointer.cursor(self.viewport.to_picture(position))
        self.setCursor(Qt.CursorShape.ClosedHandCursor if panning else pointing)
        self.hovered.emit(self.viewport.to_picture(position))

    def _press(
        self, tool: Pointer, at: QPointF, modifiers: Qt.KeyboardModifier
    ) -> None:
        self._drag = "tool"
        self._pressed = tool
        tool.press(self.viewport.to_picture(at), modifiers)

    def _end_drag(self) -> None:
        tool = self._pressed
        self._drag = self._pressed = None
        if tool:
            tool.release()
        if self._was_resized and self.viewport.fitted:
            self.fit()
        self._was_resized = False
