"""The tools of the Repair tab: they paint the mask, or guide the fill of a wide hole."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from kzengine.image.boxes import Box
from kzengine.restoration.inpaint.guides import Guide, GuideKind
from kzgui.model import shapes
from kzgui.model.commands import changing, choosing, painting
from kzgui.model.shapes import Point, Region
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.keys import with_native_keys
from kzgui.workspaces.picture.tools import Tool

if TYPE_CHECKING:
    from kzgui.workspaces.picture.inpaint import InpaintPanel

# The name, the key, the icon and the help of the tool for each kind of guide.
_GUIDE_TOOLS = {
    GuideKind.COPY: (
        "Copy From Here",
        "C",
        "stamper",
        "Paint what the fill should be made of.",
    ),
    GuideKind.AVOID: (
        "Do Not Copy",
        "A",
        "cancel",
        "Paint what should stay out of the fill.",
    ),
    GuideKind.LINE: (
        "Guide Line",
        "G",
        "vector-polyline",
        "Draw along an edge, and on across the hole.",
    ),
}
_GUIDE_COLOURS = {
    GuideKind.COPY: QColor(0, 200, 120, 90),
    GuideKind.AVOID: QColor(255, 170, 0, 90),
    GuideKind.LINE: QColor(0, 190, 255),
}


class PaintTool(Tool):
    """A tool that reads its options from the Repair tab."""

    def __init__(self, panel: "InpaintPanel") -> None:
        super().__init__(panel.workspace)
        self.panel = panel

    def end_stroke(self) -> None:
        """End a stroke that paints, and inpaint it at once if Heal on Release applies."""
        if self.editor.is_mid_gesture and self.panel.heals:
            self.workspace.restore()
        self.editor.end_gesture()

    def end_erasing(self, regions: list[Region]) -> None:
        """End a stroke that erases. If it met no paint, it erases the repairs under it."""
        if self.editor.is_mid_gesture:
            self.editor.end_gesture()
        else:
            stroke = painting.as_marks(self.document, regions).patch
            self.workspace.change("Erase Repair", changing.erase_repairs, stroke)

    def fill(self, region: Region) -> None:
        """Paint or erase a whole region as one stroke."""
        self.editor.paint(region, not self.erasing)
        if self.erasing:
            self.end_erasing([region])
        else:
            self.end_stroke()


class Brush(PaintTool):
    """Paints the mask as the pointer moves."""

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
        size = self.document.size
        for region in shapes.stroke(self.points[-1], point, self.outline(), size):
            self.paint(region)
        self.points = [point]
        self._last = point

    def paint(self, region: Region) -> None:
        self.editor.paint(region, True)

    def finish(self, points: list[Point]) -> None:
        self.end_stroke()

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """Draw nothing, since the mask shows the stroke."""

    def outline(self) -> float:
        return self.panel.brush.value


class Eraser(Brush):
    """Erases paint; or where there is none, the repairs under the stroke."""

    name = "Eraser"
    key = "E"
    icon = "eraser"
    help = "Take paint away; or where there is none, bring back what a repair replaced."

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        self._regions: list[Region] = []
        self._path: list[Point] = []
        super().press(point, modifiers)

    def move(self, point: Point) -> None:
        self._path += [self.points[-1], point]
        super().move(point)

    def paint(self, region: Region) -> None:
        self._regions.append(region)
        self.editor.paint(region, False)
        self.canvas.repaint_box(region.box)

    def finish(self, points: list[Point]) -> None:
        self.end_erasing(self._regions)

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """Draw the stroke's track, unless erased paint already shows it."""
        if self.points and not self.editor.is_mid_gesture:
            track = QPainterPath()
            track.addPolygon(_on_screen(self._path, viewport))
            pen = _round_pen(QColor(255, 255, 255, 50), self.outline() * viewport.zoom)
            painter.strokePath(track, pen)


class Rectangle(PaintTool):
    """Paints or erases a box."""

    name = "Rectangle"
    key = "R"
    icon = "vector-rectangle"
    help = with_native_keys("Drag a box over the damage. With Ctrl it erases.")

    def finish(self, points: list[Point]) -> None:
        box = self.dragged_box(points)
        self.fill(Region(box, np.ones(box.size, bool)))


class Lasso(PaintTool):
    """Paints or erases the inside of a freehand outline."""

    name = "Lasso"
    key = "L"
    icon = "lasso"
    help = with_native_keys("Draw round the damage. With Ctrl it erases.")

    def finish(self, points: list[Point]) -> None:
        self.fill(shapes.polygon(points, self.document.size))

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        painter.drawPolygon(_on_screen(self.points, viewport))


class Wand(PaintTool):
    """Paints or erases the pixels whose colour is close to that of the clicked one."""

    name = "Select by Colour"
    key = "W"
    icon = "auto-fix"
    help = with_native_keys("Click the colour of the damage. With Ctrl it erases.")

    def finish(self, points: list[Point]) -> None:
        picture, frame = self.document.picture, self.document.view.frame
        x, y = points[0]
        if not (0 <= x < picture.size[1] and 0 <= y < picture.size[0]):
            return
        tolerance = self.panel.tolerance.value / 100
        connected = self.panel.connected.isChecked()
        value = not self.erasing

        def find() -> Region:
            pixels = picture.crop(Box.whole(picture.size), slice(frame, frame + 1))[0]
            return shapes.similar(pixels, (x, y), tolerance, connected)

        def use(region: Region) -> None:
            self.editor.do(self.name, painting.paint_found, region, value)

        self.workspace.background.start("edit", find, use, "Selecting")

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """Draw nothing, since only the first point counts."""


class GuideTool(PaintTool):
    """Adds a guide for the texture fill to the repair in view, or to the next one."""

    def __init__(self, panel: "InpaintPanel", kind: GuideKind) -> None:
        super().__init__(panel)
        self.kind = kind
        self.name, self.key, self.icon, self.help = _GUIDE_TOOLS[kind]

    def finish(self, points: list[Point]) -> None:
        guides = (*self.document.draft.guides, self._guide(points))
        self.editor.do(self.name, choosing.set_guides, guides)
        if self.document.shows_repair and self.panel.heals:
            self.workspace.restore()

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            draw_guide(painter, viewport, self._guide(self.points))

    def outline(self) -> float:
        return 0 if self.kind is GuideKind.LINE else self.panel.brush.value

    def _guide(self, points: list[Point]) -> Guide:
        inside = np.clip(points, 0, self.document.size[::-1]).round(1)
        return Guide(
            self.kind, tuple(map(tuple, inside.tolist())), max(1.0, self.outline())
        )


def draw_guide(painter: QPainter, viewport: Viewport, guide: Guide) -> None:
    width = max(2.0, guide.width * viewport.zoom)
    points = _on_screen(guide.points, viewport)
    painter.save()
    painter.setPen(_round_pen(_GUIDE_COLOURS[guide.advice], width))
    if len(guide.points) > 1:
        painter.drawPolyline(points)
    else:
        painter.drawPoints(points)
    painter.restore()


def _round_pen(colour: QColor, width: float) -> QPen:
    cap, join = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(colour, width, Qt.PenStyle.SolidLine, cap, join)


def _on_screen(
    points: list[Point] | tuple[Point, ...], viewport: Viewport
) -> QPolygonF:
    return QPolygonF([viewport.to_screen(point) for point in points])
