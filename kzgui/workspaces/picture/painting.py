"""The tools that paint the mask."""

from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from kzgui.model import shapes
from kzgui.model.editor import Editor
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.keys import in_words
from kzgui.workspaces.picture.tools import Tool


class PaintOptions(Protocol):
    """What the tools ask of their panel."""

    @property
    def brush_size(self) -> float: ...

    def end_stroke(self) -> None: ...

    def end_erasing(self, regions: list[shapes.Region]) -> None: ...

    def end_guide(self) -> None: ...

    def select_similar(self, point: Point, painted: bool) -> None: ...


class PaintTool(Tool):
    def __init__(self, editor: Editor, canvas: Canvas, options: PaintOptions) -> None:
        super().__init__(editor, canvas)
        self.options = options

    def fill(self, region: shapes.Region) -> None:
        self.editor.paint(region, not self.erasing)
        self.options.end_erasing(
            [region]
        ) if self.erasing else self.options.end_stroke()


class Brush(PaintTool):
    name = "Brush"
    key = "B"
    icon = "brush"
    help = "Paint over the damage. Shift+click draws a straight line."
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
        self.editor.paint(region, True)

    def finish(self, points: list[Point]) -> None:
        self.options.end_stroke()

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """The mask itself shows the stroke."""

    def outline(self) -> float:
        return self.options.brush_size


class Eraser(Brush):
    name = "Eraser"
    key = "E"
    icon = "eraser"
    help = "Take paint away; or where there is none, bring back what a repair replaced."

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        self._regions: list[shapes.Region] = []
        self._path: list[Point] = []
        super().press(point, modifiers)

    def move(self, point: Point) -> None:
        self._path += [self.points[-1], point]
        super().move(point)

    def paint(self, region: shapes.Region) -> None:
        self._regions.append(region)
        self.editor.paint(region, False)
        self.canvas.repaint_box(region.box)

    def finish(self, points: list[Point]) -> None:
        self.options.end_erasing(self._regions)

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """Show its track, unless the paint that it takes away does."""
        if self.points and not self.editor.is_mid_gesture:
            pen = QPen(QColor(255, 255, 255, 50), self.outline() * viewport.zoom)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            track = QPainterPath()
            track.addPolygon(QPolygonF([*map(viewport.to_screen, self._path)]))
            painter.strokePath(track, pen)


class Rectangle(PaintTool):
    name = "Rectangle"
    key = "R"
    icon = "vector-rectangle"
    help = in_words("Drag a box over the damage. With Ctrl it erases.")

    def finish(self, points: list[Point]) -> None:
        self.fill(shapes.rectangle(points[0], points[-1], self.document.size))


class Lasso(PaintTool):
    name = "Lasso"
    key = "L"
    icon = "lasso"
    help = in_words("Draw round the damage. With Ctrl it erases.")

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
    help = in_words("Click the colour of the damage. With Ctrl it erases.")

    def finish(self, points: list[Point]) -> None:
        x, y = points[0]
        if 0 <= x < self.document.size[1] and 0 <= y < self.document.size[0]:
            self.options.select_similar(points[0], not self.erasing)

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """A click has nothing to outline."""
