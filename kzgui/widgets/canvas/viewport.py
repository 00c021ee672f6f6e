"""Which part of the picture is where on screen."""

import math

from PySide6.QtCore import QPointF, QRectF, QSize

from kzengine.image.boxes import Box
from kzgui.model.events import Event
from kzgui.model.shapes import Point, bounds


class Viewport:
    def __init__(self) -> None:
        self.size: tuple[int, ...] = (1, 1)
        self.zoom = 1.0
        self.origin = QPointF()
        self.fitted = True
        self.moved = Event()

    def fit(self, room: QSize) -> None:
        height, width = self.size
        self.zoom = max(
            1e-3, min((room.width() - 12) / width, (room.height() - 12) / height, 64)
        )
        self.origin = (
            QPointF(
                room.width() - width * self.zoom, room.height() - height * self.zoom
            )
            / 2
        )
        self.fitted = True
        self.moved.emit()

    def zoom_at(self, anchor: QPointF, zoom: float) -> None:
        zoom = min(64.0, max(zoom, min(1.0, 64 / max(self.size))))
        self.origin = anchor - (anchor - self.origin) * (zoom / self.zoom)
        self.zoom = zoom
        self.fitted = False
        self.moved.emit()

    def pan(self, by: QPointF, room: QSize) -> None:
        """Some of the picture always stays in sight."""
        x, y = (self.origin + by).toTuple()
        height, width = (side * self.zoom for side in self.size)
        self.origin = QPointF(
            min(max(x, 40 - width), room.width() - 40),
            min(max(y, 40 - height), room.height() - 40),
        )
        self.fitted = False
        self.moved.emit()

    def to_picture(self, position: QPointF) -> Point:
        at = (position - self.origin) / self.zoom
        return at.x(), at.y()

    def to_screen(self, point: Point) -> QPointF:
        return self.origin + QPointF(*point) * self.zoom

    def rect_of(self, box: Box) -> QRectF:
        return QRectF(
            self.to_screen((box.columns.start, box.rows.start)),
            self.to_screen((box.columns.stop, box.rows.stop)),
        )

    def box_of(self, rect: QRectF) -> Box:
        return bounds(
            [self.to_picture(rect.topLeft()), self.to_picture(rect.bottomRight())],
            self.size,
        )

    def sampling(self, rect: QRectF, ratio: float) -> tuple[Box, QRectF]:
        """Return the pixels to draw `rect` from, and where they go. Zoomed out, that is
        about two for each on screen.

        So the cost of drawing follows the window's size, never the picture's.
        """
        step = max(1, math.ceil(ratio**-2 / self.zoom / 2))
        rows, columns = (
            slice(span.start // step * step, -(-span.stop // step) * step, step)
            for span in self.box_of(rect)
        )
        return Box(rows, columns), self.rect_of(Box(rows, columns))
