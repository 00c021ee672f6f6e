"""The tools that steer the fill of a wide hole."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from kzengine.restoration.inpaint.guides import Guide, GuideKind
from kzgui.model.commands import choosing
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.workspaces.picture.painting import PaintTool

_COLOURS = {
    GuideKind.COPY: QColor(0, 200, 120, 90),
    GuideKind.AVOID: QColor(255, 170, 0, 90),
    GuideKind.LINE: QColor(0, 190, 255),
}


class GuideTool(PaintTool):
    advice: GuideKind

    def finish(self, points: list[Point]) -> None:
        guides = (*self.document.draft.guides, self._guide(points))
        self.editor.do(self.name, choosing.set_guides, guides)
        self.options.end_guide()

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if self.points:
            draw_guide(painter, viewport, self._guide(self.points))

    def outline(self) -> float:
        return self.options.brush_size

    def _guide(self, points: list[Point]) -> Guide:
        inside = np.clip(points, 0, self.document.size[::-1]).round(1)
        return Guide(
            self.advice, tuple(map(tuple, inside.tolist())), max(1.0, self.outline())
        )


class CopyFrom(GuideTool):
    name = "Copy From Here"
    key = "C"
    icon = "stamper"
    help = "Paint what the fill should be made of."
    advice = GuideKind.COPY


class Avoid(GuideTool):
    name = "Do Not Copy"
    key = "A"
    icon = "cancel"
    help = "Paint what should stay out of the fill."
    advice = GuideKind.AVOID


class Line(GuideTool):
    name = "Guide Line"
    key = "G"
    icon = "vector-polyline"
    help = "Draw along an edge, and on across the hole."
    advice = GuideKind.LINE

    def outline(self) -> float:
        return 0


def draw_guide(painter: QPainter, viewport: Viewport, guide: Guide) -> None:
    pen = QPen(_COLOURS[guide.advice], max(2.0, guide.width * viewport.zoom))
    pen.setCapStyle(Qt.PenCapStyle.RoundCap)
    pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    points = QPolygonF([viewport.to_screen(point) for point in guide.points])
    painter.save()
    painter.setPen(pen)
    painter.drawPolyline(points) if len(guide.points) > 1 else painter.drawPoints(
        points
    )
    painter.restore()
