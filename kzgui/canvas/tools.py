"""What dragging on the picture does, one class a tool."""

import math
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPolygonF

from kzengine.blind.measured import point_of_light
from kzengine.restore.kernels import LARGEST, Blur
from kzgui.canvas.viewport import Viewport
from kzgui.model import shapes
from kzgui.model.shapes import Point

if TYPE_CHECKING:
    from kzgui.picture_desk import PictureDesk


class Tool:
    """Collects the points of one drag, and acts on them when it ends."""

    name = key = icon = help = ""
    tasks: tuple[str, ...] = ("inpaint",)

    def __init__(self, desk: "PictureDesk") -> None:
        self.desk = desk
        self.points: list[Point] = []
        self.erasing = False

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        self.points, self.erasing = [point], bool(modifiers & Qt.KeyboardModifier.ControlModifier)

    def move(self, point: Point) -> None:
        self.points.append(point)
        self.desk.canvas.update()

    def release(self) -> None:
        points, self.points = self.points, []
        if points:
            self.finish(points)
        self.desk.canvas.update()

    def finish(self, points: list[Point]) -> None:
        self.desk.document.end_stroke()

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            painter.drawRect(QRectF(viewport.to_screen(self.points[0]), viewport.to_screen(self.points[-1])))

    def outline(self) -> float:
        return 0

    def fill(self, region: shapes.Region) -> None:
        self.desk.document.paint(region, not self.erasing, self.desk.painted_frame)
        self.desk.document.end_stroke()


class Brush(Tool):
    name, key, icon, help = "Brush", "B", "brush", "Paint over the damage. Shift+click draws a straight line."
    marks = True
    _last: Point | None = None

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        straight = modifiers & Qt.KeyboardModifier.ShiftModifier
        self.points = [self._last if straight and self._last else point]
        self.move(point)

    def move(self, point: Point) -> None:
        for region in shapes.stroke(self.points[-1], point, self.outline(), self.desk.document.size):
            self.desk.document.paint(region, self.marks, self.desk.painted_frame)
        self.points, self._last = [point], point

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """The mask itself shows the stroke."""

    def outline(self) -> float:
        return self.desk.mask_panel.brush.value


class Eraser(Brush):
    name, key, icon, help = "Eraser", "E", "eraser", "Take paint away. Shift+click erases a straight line."
    marks = False


class Rectangle(Tool):
    name, key, icon, help = "Rectangle", "R", "vector-rectangle", "Drag a box over the damage. With Ctrl it erases."

    def finish(self, points: list[Point]) -> None:
        self.fill(shapes.rectangle(points[0], points[-1], self.desk.document.size))


class Lasso(Tool):
    name, key, icon, help = "Lasso", "L", "lasso", "Draw round the damage. With Ctrl it erases."

    def finish(self, points: list[Point]) -> None:
        self.fill(shapes.polygon(points, self.desk.document.size))

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        painter.drawPolygon(QPolygonF([viewport.to_screen(point) for point in self.points]))


class Wand(Tool):
    name, key, icon, help = "Select by Colour", "W", "auto-fix", "Click the colour of the damage. With Ctrl it erases."

    def finish(self, points: list[Point]) -> None:
        (x, y), frame, panel = points[0], self.desk.document.pixels[self.desk.frame], self.desk.mask_panel
        if 0 <= x < frame.shape[1] and 0 <= y < frame.shape[0]:
            tolerance, connected = panel.tolerance.value / 100, panel.connected.isChecked()
            self.desk.tasks.start(
                "edit", lambda: shapes.similar(frame, (x, y), tolerance, connected), self.fill, "Selecting"
            )

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """A click has nothing to outline."""


class Marquee(Tool):
    name, key, icon = "Mark a Region", "M", "selection-drag"
    help = "Drag a box to try settings on it, or to estimate the blur from it. A click clears it."
    tasks = ("inpaint", "deblur")

    def finish(self, points: list[Point]) -> None:
        box = shapes.bounds([points[0], points[-1]], self.desk.document.size)
        self.desk.mark(box if min(shapes.extent(box)) >= 8 else None)


class Streak(Tool):
    name, key, icon, help = "Trace a Streak", "S", "vector-line", "Drag from one end of a motion streak to the other."
    tasks = ("deblur",)

    def finish(self, points: list[Point]) -> None:
        (x0, y0), (x1, y1) = points[0], points[-1]
        if (length := math.hypot(x1 - x0, y1 - y0)) >= 1:
            angle = math.degrees(math.atan2(y0 - y1, x1 - x0)) % 180
            self.desk.finder.choose(Blur("motion", round(min(length, LARGEST), 1), round(angle, 1)))

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            painter.drawLine(viewport.to_screen(self.points[0]), viewport.to_screen(self.points[-1]))


class Light(Tool):
    name, key, icon = "Point of Light", "P", "star-four-points-outline"
    help = "Drag a box round a blurred point of light on a dark ground. Its shape is the blur."
    tasks = ("deblur",)

    def finish(self, points: list[Point]) -> None:
        box = shapes.bounds([points[0], points[-1]], self.desk.document.size, 0 if len(points) > 1 else 20)
        patch = self.desk.document.pixels[self.desk.frame][box]
        self.desk.tasks.start("estimate", lambda: point_of_light(patch), self.desk.finder.choose)


TOOLS = (Brush, Eraser, Rectangle, Lasso, Wand, Marquee, Streak, Light)
