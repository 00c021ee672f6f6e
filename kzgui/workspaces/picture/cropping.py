"""The crop tool, with its handles, and the bar that applies it."""

from itertools import product

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from kzengine.image.boxes import Box
from kzgui.model.commands import changing
from kzgui.model.shapes import Point
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import action, button, enable, label, row, widget_of
from kzgui.workspaces.picture.base import DocumentWorkspace
from kzgui.workspaces.picture.tools import Tool

_REACH = 10  # screen pixels within which a press grips an edge
_HANDLE = 4  # half the side of a handle, in screen pixels
_SHADE = QColor(0, 0, 0, 130)

Edges = list[list[int]]
"""[[left, right], [top, bottom]]."""


class Crop(Tool):
    """A box whose edges can be dragged. Only Enter or the Crop button applies it."""

    name = "Crop"
    key = "K"
    icon = "crop"
    help = "Drag the handles, or draw a new box. Enter crops."

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__(workspace)
        self._edges: Edges = [[0, 1], [0, 1]]
        self._edges_at_press = self._edges
        self._gripped: list[int | None] = [None, None]
        """On each axis, which of the two edges follows the pointer."""
        self._size = label()
        self.button = button("Crop", self._apply)
        cancel = button("Cancel", workspace.toolbox.activate_default)
        self.bar = widget_of(row(self._size, None, self.button, cancel))
        self.bar.hide()
        self._enter = action(self.canvas, "Crop", self._apply, "Return Enter")
        self._enter.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.canvas.addAction(self._enter)
        self.canvas.decorations.append(self._shade)
        workspace.reframed.connect(self._follow_framing)

    @property
    def box(self) -> Box:
        columns, rows = (slice(min(ends), max(ends)) for ends in self._edges)
        return Box(rows, columns)

    def set_active(self, is_active: bool) -> None:
        self.bar.setVisible(is_active)
        enable(self._enter, None if is_active else "Take the crop tool first")
        rows, columns = self.document.draft.region or Box.whole(self.document.size)
        self._show([[columns.start, columns.stop], [rows.start, rows.stop]])

    def press(self, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        """Grip an edge or a corner, or the box to move it, or else begin a new box."""
        self.points = [point]
        self._gripped = self._grip(point)
        self._edges_at_press = self._edges
        is_inside = all(
            a <= at <= b for at, (a, b) in zip(point, self._edges, strict=True)
        )
        is_whole = self.box.size == tuple(self.document.size)
        if self._gripped == [None, None] and (is_whole or not is_inside):
            sides = self.document.size[::-1]
            corner = map(_clamped, point, sides)
            self._edges_at_press = [[at, at] for at in corner]
            self._gripped = [1, 1]

    def move(self, point: Point) -> None:
        edges = [list(ends) for ends in self._edges_at_press]
        for axis, side in enumerate(self.document.size[::-1]):
            start, stop = edges[axis]
            if (end := self._gripped[axis]) is not None:
                edges[axis][end] = _clamped(point[axis], side)
            elif self._gripped == [None, None]:
                shift = point[axis] - self.points[0][axis]
                moved = _clamped(start + shift, side - (stop - start))
                edges[axis] = [moved, moved + stop - start]
        if all(start != stop for start, stop in edges):
            self._show([sorted(ends) for ends in edges])

    def cursor(self, point: Point) -> Qt.CursorShape:
        across, down = self._grip(point)
        shape = Qt.CursorShape
        if across is None:
            return shape.CrossCursor if down is None else shape.SizeVerCursor
        if down is None:
            return shape.SizeHorCursor
        return shape.SizeFDiagCursor if across == down else shape.SizeBDiagCursor

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        rect = viewport.rect_of(self.box)
        painter.drawRect(rect)
        corner = QPointF(_HANDLE, _HANDLE)
        for across, down in product((0, 0.5, 1), repeat=2):
            if (across, down) != (0.5, 0.5):
                offset = QPointF(across * rect.width(), down * rect.height())
                centre = rect.topLeft() + offset
                handle = QRectF(centre - corner, centre + corner)
                painter.fillRect(handle, QColor("white"))
                painter.drawRect(handle)

    def _grip(self, point: Point) -> list[int | None]:
        """Return, for each axis, which edge is within reach of the point, if any."""
        reach = _REACH / self.canvas.viewport.zoom
        gripped: list[int | None] = []
        for at, (start, stop) in zip(point, self._edges, strict=True):
            if not start - reach <= at <= stop + reach:
                return [None, None]
            distance, end = min((abs(at - start), 0), (abs(at - stop), 1))
            gripped.append(end if distance <= reach else None)
        return gripped

    def _show(self, edges: Edges) -> None:
        self._edges = edges
        height, width = self.box.size
        self._size.setText(f" {width:,} × {height:,} pixels")
        self.canvas.update()

    def _shade(self, painter: QPainter, viewport: Viewport) -> None:
        if self.canvas.pointer is self:
            outside = QPainterPath()
            for box in (Box.whole(self.document.size), self.box):
                outside.addRect(viewport.rect_of(box))
            painter.fillPath(outside, _SHADE)

    def _follow_framing(self) -> None:
        if self.canvas.pointer is self:
            self.set_active(True)

    def _apply(self) -> None:
        if self.workspace.change("Crop", changing.crop, self.box):
            self.workspace.toolbox.activate_default()


def _clamped(place: float, limit: int) -> int:
    return min(max(round(place), 0), limit)
