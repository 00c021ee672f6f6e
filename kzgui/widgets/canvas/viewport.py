"""The mapping between picture and screen coordinates."""

import math

from PySide6.QtCore import QPointF, QRectF, QSize

from kzengine.image.boxes import Box
from kzgui.model.events import Event
from kzgui.model.shapes import Point, bounds


class Viewport:
    """The zoom and pan of a view: a point p of the picture is at origin + zoom * p."""

    def __init__(self) -> None:
        self.size: tuple[int, ...] = (1, 1)
        self.zoom = 1.0
        self.origin = QPointF()
        self.fitted = True
        self.moved = Event()

    def fit(self, room: QSize) -> None:
        """Centre the whole picture in a widget of this size."""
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
        """Set the zoom, keeping the screen point `anchor` fixed."""
        zoom = min(64.0, max(zoom, min(1.0, 64 / max(self.size))))
        self.origin = anchor - (anchor - self.origin) * (zoom / self.zoom)
        self.zoom = zoom
        self.fitted = False
        self.moved.emit()

    def pan(self, by: QPointF, room: QSize) -> None:
        """Move the picture, but keep some of it visible in a widget of size `room`."""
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
        """Return the strided box to draw `rect` from, and its rectangle on screen.

        `ratio` is the device pixel ratio. When zoomed out, about two pixels are sampled
        for each on screen, so the cost of drawing follows the window's size and not the
        picture's.
        """
        step = max(1, math.ceil(ratio**-2 / self.zoom / 2))
        rows, columns = (
            slice(span.start // step * step, -(-span.stop // step) * step, step)
            for span in self.box_of(rect)
        )
        return Box(rows, columns), self.rect_of(Box(rows, columns))
