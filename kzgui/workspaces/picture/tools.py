"""What dragging on the picture does: the kinds of drag, and the tool that all tasks
share.
"""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from kzengine.document.document import Document
from kzgui.model import shapes
from kzgui.model.commands import choosing
from kzgui.model.editor import Editor
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.canvas.viewport import Viewport


class Tool:
    """Collects the points of one drag, and acts on them when it ends.

    It shows the box that they span.
    """

    name = key = icon = help = ""

    def __init__(self, editor: Editor, canvas: Canvas) -> None:
        self.editor = editor
        self.canvas = canvas
        self.points: list[Point] = []
        self.erasing = False

    @property
    def document(self) -> Document:
        return self.editor.document

    def set_in_hand(self, is_in_hand: bool) -> None:
        """Note that it was taken up, or put down."""

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        self.points = [point]
        self.erasing = bool(modifiers & Qt.KeyboardModifier.ControlModifier)

    def move(self, point: Point) -> None:
        self.points.append(point)
        self.canvas.update()

    def release(self) -> None:
        points = self.points
        self.points = []
        if points:
            self.finish(points)
        self.canvas.update()

    def finish(self, points: list[Point]) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            painter.drawRect(
                QRectF(
                    viewport.to_screen(self.points[0]),
                    viewport.to_screen(self.points[-1]),
                )
            )

    def cursor(self, point: Point) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor

    def outline(self) -> float:
        return 0


class Marquee(Tool):
    name = "Mark a Region"
    key = "M"
    icon = "selection-drag"
    help = "Drag a box to confine Restore to it. A click clears it."

    def finish(self, points: list[Point]) -> None:
        box = shapes.bounds([points[0], points[-1]], self.document.size)
        self.editor.choose(choosing.set_region, box if min(box.size) >= 8 else None)


class Hand(Tool):
    """Never given to the canvas, which pans by itself when it has no tool."""

    name = "Hand"
    key = "H"
    icon = "hand-back-right-outline"
    help = "Drag to move the picture."
