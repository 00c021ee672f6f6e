"""The tools that paint the mask."""

from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPolygonF

from kzgui.model import shapes
from kzgui.model.document import Document
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.workspaces.picture.tools import Tool


class PaintOptions(Protocol):
    """What the tools ask of their panel."""

    @property
    def brush_size(self) -> float: ...

    def end_stroke(self, painted: bool) -> None: ...

    def end_guide(self) -> None: ...

    def select_similar(self, point: Point, painted: bool) -> None: ...


class PaintTool(Tool):
    def __init__(
        self, document: Document, canvas: Canvas, options: PaintOptions
    ) -> None:
        super().__init__(document, canvas)
        self.options = options

    def fill(self, region: shapes.Region) -> None:
        self.document.paint(region, not self.erasing)
        self.options.end_stroke(not self.erasing)


class Brush(PaintTool):
    name = "Brush"
    key = "B"
    icon = "brush"
    help = "Paint over the damage. Shift+click draws a straight line."
    marks = True
    _last: Point | None = None

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        straight = modifiers & Qt.KeyboardModifier.ShiftModifier
        self.points = [self._last if straight and self._last else point]
        self.move(point)

    def move(self, point: Point) -> None:
        for region in shapes.stroke(
            self.points[-1], point, self.outline(), self.document.size
        ):
            self.paint(region)
        self.points = [point]
        self._last = point

    def paint(self, region: shapes.Region) -> None:
        self.document.paint(region, self.marks)

    def finish(self, points: list[Point]) -> None:
        self.options.end_stroke(self.marks)

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """The mask itself shows the stroke."""

    def outline(self) -> float:
        return self.options.brush_size


class Eraser(Brush):
    name = "Eraser"
    key = "E"
    icon = "eraser"
    help = "Take paint away. Shift+click erases a straight line."
    marks = False


class Rectangle(PaintTool):
    name = "Rectangle"
    key = "R"
    icon = "vector-rectangle"
    help = "Drag a box over the damage. With Ctrl it erases."

    def finish(self, points: list[Point]) -> None:
        self.fill(shapes.rectangle(points[0], points[-1], self.document.size))


class Lasso(PaintTool):
    name = "Lasso"
    key = "L"
    icon = "lasso"
    help = "Draw round the damage. With Ctrl it erases."

    def finish(self, points: list[Point]) -> None:
        self.fill(shapes.polygon(points, self.document.size))

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        painter.drawPolygon(
            QPolygonF([viewport.to_screen(point) for point in self.points])
        )


class Wand(PaintTool):
    name = "Select by Colour"
    key = "W"
    icon = "auto-fix"
    help = "Click the colour of the damage. With Ctrl it erases."

    def finish(self, points: list[Point]) -> None:
        x, y = points[0]
        if 0 <= x < self.document.size[1] and 0 <= y < self.document.size[0]:
            self.options.select_similar(points[0], not self.erasing)

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """A click has nothing to outline."""
