"""The canvas: before, after and the split between them, the mask on top, and zoom and
pan.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QBrush,
    QColor,
    QGuiApplication,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from kzengine.arrays import Array
from kzengine.edits import boxes
from kzengine.edits.boxes import extent
from kzengine.edits.patches import LayeredImage
from kzengine.imaging.tiles import Box
from kzgui.model.shapes import Point
from kzgui.widgets import theme
from kzgui.widgets.canvas.display import DisplayRange, to_qimage
from kzgui.widgets.canvas.layer import Layer
from kzgui.widgets.canvas.viewport import Viewport

_GRIP = 16
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class Pointer(Protocol):
    """What the left button does."""

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None: ...
    def move(self, point: Point) -> None: ...
    def release(self) -> None: ...
    def draw(self, painter: QPainter, viewport: Viewport) -> None: ...
    def outline(self) -> float:
        """The diameter of the cursor's circle, in pixels of the picture."""


class Canvas(QWidget):
    hovered = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Picture")
        self.setAccessibleDescription(
            "Arrow keys move the pointer, and paint while Shift is held."
        )
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(160, 120)
        self.viewport = Viewport()
        self.display_range = DisplayRange()
        self.pointer: Pointer | None = None
        self.before: LayeredImage | None = None
        self.after: LayeredImage | None = None
        self.frame = 0
        self.overlay: Callable[[Box], Array] | None = None
        """Gives the mask within a box."""
        self.mask_opacity = 1.0
        """Of its usual."""
        self.shows_mask = True
        self.decorations: list[Callable[[QPainter, Viewport], None]] = []
        self.marked: Box | None = None
        self.captions = ("Before", "After")
        self.mode = "after"
        self.split = 0.5
        self._patch: tuple[Box, QImage] | None = None
        self._layers = {"before": Layer(), "after": Layer()}
        self._cursor: QPointF | None = None
        self._drag: str | None = None
        self._held: set[int] = set()

    def show_pictures(
        self, before: LayeredImage, after: LayeredImage | None, frame: int = 0
    ) -> None:
        """They are drawn from where they lie, and never copied whole."""
        self.before = before
        self.after = after
        self.frame = frame
        if self.viewport.size != before.size:
            self.viewport.size = before.size
            self.fit()
        self.update()

    def show_patch(self, patch: tuple[Box, Array] | None) -> None:
        """A preview, laid over this box."""
        self._patch = patch and (patch[0], to_qimage(patch[1], self.display_range))
        self.update()

    @property
    def has_patch(self) -> bool:
        return self._patch is not None

    def repaint_box(self, box: Box) -> None:
        self.update(self.viewport.rect_of(box).toAlignedRect().adjusted(-2, -2, 2, 2))

    def fit(self) -> None:
        self.viewport.fit(self.size())
        self.update()

    def zoom_to(self, zoom: float, anchor: QPointF | None = None) -> None:
        self.viewport.zoom_at(
            QRectF(self.rect()).center() if anchor is None else anchor, zoom
        )
        self.update()

    def pixel_at(self, point: Point) -> Array:
        """Of whichever of before and after is drawn there."""
        after = (
            self.viewport.to_screen(point).x() > self._split_x
            if self._splitting
            else self.mode == "after"
        )
        picture = self.after if after and self.after is not None else self.before
        assert picture is not None
        x, y = map(int, point)
        return picture.crop((slice(y, y + 1), slice(x, x + 1)))[self.frame, 0, 0]

    def in_view(self) -> Box:
        return self.viewport.box_of(QRectF(self.rect()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(
                event.rect(),
                self.palette().window().color().darker(125 if theme.is_dark() else 112),
            )
            if self.before is None:
                return
            whole = self.viewport.rect_of(boxes.whole(self.before.size))
            painter.setClipRect(whole)
            if self.before.shape[3] in (2, 4):
                painter.fillRect(whole, QBrush(_chequer()))
            self._draw_pictures(painter, whole)
            self._draw_overlay(painter, QRectF(event.rect()))
            for draw in self.decorations:
                draw(painter, self.viewport)
            painter.setClipping(False)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._splitting:
                self._draw_split(painter, whole)
            # Visible on any picture.
            for pen in (QPen(QColor(0, 0, 0, 170), 3), QPen(QColor("white"), 1)):
                painter.setPen(pen)
                painter.setBrush(Qt.BrushStyle.NoBrush)
                self._draw_outlines(painter)

    def _draw_pictures(self, painter: QPainter, whole: QRectF) -> None:
        original = Qt.Key.Key_Backslash in self._held
        layers = [("before", self.before, whole)]
        if self._splitting:
            left = QRectF(whole)
            right = QRectF(whole)
            left.setRight(self._split_x)
            right.setLeft(self._split_x)
            layers = [("before", self.before, left), ("after", self.after, right)]
        elif self.after is not None and self.mode == "after" and not original:
            layers = [("after", self.after, whole)]
        box, target = self.viewport.sampling(
            QRectF(self.rect()), self.devicePixelRatioF()
        )
        size = (target.size() * self.devicePixelRatioF()).toSize()
        for name, picture, area in layers:
            if picture is not None and 0 not in extent(box):
                painter.setClipRect(area & whole)
                image = self._layers[name].image(
                    picture, self.frame, box, size, self.display_range
                )
                painter.drawImage(target, image)
        painter.setClipRect(whole)
        if self._patch and not original and self.mode != "before":
            painter.setRenderHint(
                QPainter.RenderHint.SmoothPixmapTransform,
                self._patch[1].width() < extent(self._patch[0])[1]
                or self.viewport.zoom < 2,
            )
            painter.drawImage(self.viewport.rect_of(self._patch[0]), self._patch[1])
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
            corner = (
                self.viewport.rect_of(self._patch[0]) & QRectF(self.rect())
            ).topLeft()
            self._draw_caption(
                painter, "Preview", corner + QPointF(6, 6), leftward=False
            )

    def _draw_overlay(self, painter: QPainter, rect: QRectF) -> None:
        if (
            self.overlay is None
            or not self.shows_mask
            or Qt.Key.Key_Backslash in self._held
        ):
            return
        box, target = self.viewport.sampling(rect, self.devicePixelRatioF())
        marks = np.ascontiguousarray(self.overlay(box)).view(np.uint8)
        if marks.any():
            image = QImage(
                marks.data,
                marks.shape[1],
                marks.shape[0],
                marks.shape[1],
                QImage.Format.Format_Indexed8,
            )
            colour = QColor(theme.MASK)
            colour.setAlphaF(min(1.0, self.mask_opacity * colour.alphaF()))
            image.setColorTable([0, colour.rgba()])
            painter.drawImage(target, image)

    def _draw_split(self, painter: QPainter, whole: QRectF) -> None:
        seen = whole & QRectF(self.rect())
        x = self._split_x
        painter.setPen(QPen(QColor("white"), 2))
        painter.drawLine(QPointF(x, seen.top()), QPointF(x, seen.bottom()))
        painter.setBrush(QColor(theme.ACCENT))
        painter.drawEllipse(QPointF(x, seen.center().y()), 9, 9)
        self._draw_caption(
            painter, self.captions[0], QPointF(x - 6, seen.top() + 6), leftward=True
        )
        self._draw_caption(
            painter, self.captions[1], QPointF(x + 6, seen.top() + 6), leftward=False
        )

    def _draw_caption(
        self, painter: QPainter, text: str, corner: QPointF, leftward: bool
    ) -> None:
        width = self.fontMetrics().horizontalAdvance(text) + 12
        height = self.fontMetrics().height() + 4
        rect = QRectF(corner.x() - width * leftward, corner.y(), width, height)
        painter.fillRect(rect, QColor(0, 0, 0, 150))
        painter.setPen(QColor("white"))
        painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, text)

    def _draw_outlines(self, painter: QPainter) -> None:
        if self.marked:
            painter.drawRect(self.viewport.rect_of(self.marked))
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
    def _splitting(self) -> bool:
        return (
            self.mode == "split"
            and self.after is not None
            and Qt.Key.Key_Backslash not in self._held
        )

    @property
    def _split_x(self) -> float:
        seen = self.viewport.rect_of(self.in_view()) & QRectF(self.rect())
        return seen.left() + self.split * seen.width()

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
            self._drag = "tool"
            self.pointer.press(
                self.viewport.to_picture(self._cursor), event.modifiers()
            )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag == "pan" and self._cursor is not None:
            self.viewport.pan(event.position() - self._cursor, self.size())
            self.update()
        elif self._drag == "split":
            seen = self.viewport.rect_of(self.in_view()) & QRectF(self.rect())
            self.split = min(
                1.0,
                max(0.0, (event.position().x() - seen.left()) / max(1.0, seen.width())),
            )
            self.update()
        self._move_cursor(event.position())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._end_drag()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_to(
            self.viewport.zoom * 1.0015 ** event.angleDelta().y(), event.position()
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ARROWS and self.pointer:
            start = (
                QRectF(self.rect()).center() if self._cursor is None else self._cursor
            )
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier and not self._drag:
                self._drag = "tool"
                self.pointer.press(
                    self.viewport.to_picture(start), Qt.KeyboardModifier.NoModifier
                )
            self._move_cursor(start + QPointF(*_ARROWS[Qt.Key(event.key())]) * 6)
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
        if event.type() == QEvent.Type.Resize and self.viewport.fitted:
            self.fit()
        elif event.type() in (QEvent.Type.Leave, QEvent.Type.FocusOut):
            if event.type() == QEvent.Type.FocusOut:
                self._held.clear()
                self._end_drag()
            self._cursor = None
            self.hovered.emit(None)
            self.update()
        return super().event(event)

    def _move_cursor(self, position: QPointF) -> None:
        reach = 4 + (
            self.pointer.outline() * self.viewport.zoom / 2 if self.pointer else 0
        )
        for centre in (position, position if self._cursor is None else self._cursor):
            self.update(
                QRectF(
                    centre.x() - reach, centre.y() - reach, 2 * reach, 2 * reach
                ).toAlignedRect()
            )
        self._cursor = position
        if self._drag == "tool" and self.pointer:
            self.pointer.move(self.viewport.to_picture(position))
        panning = self._drag == "pan" or Qt.Key.Key_Space in self._held
        pointing = (
            Qt.CursorShape.SplitHCursor
            if self._on_split(position)
            else Qt.CursorShape.CrossCursor
        )
        self.setCursor(Qt.CursorShape.ClosedHandCursor if panning else pointing)
        self.hovered.emit(self.viewport.to_picture(position))

    def _end_drag(self) -> None:
        drag = self._drag
        self._drag = None
        if drag == "tool" and self.pointer:
            self.pointer.release()


def _chequer() -> QImage:
    return to_qimage(
        np.kron([[255, 215], [215, 255]], np.ones((8, 8))).astype(np.uint8)[..., None]
    )
