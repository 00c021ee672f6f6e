"""The base class of the canvas's tools, two tools that all tasks share, and the tool
bar.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QPainter

from kzengine.document.document import Document
from kzengine.image.boxes import Box
from kzgui.model import shapes
from kzgui.model.commands import choosing
from kzgui.widgets.canvas.viewport import Viewport
from kzgui.widgets.controls import ToolBar, action, tooltip

if TYPE_CHECKING:
    from kzgui.workspaces.picture.base import DocumentWorkspace


class Tool:
    """Collects the points of one drag, and acts on them in `finish`.

    It implements the canvas's `Pointer`. By default it draws the box from the first
    point to the last.
    """

    name = key = icon = help = ""

    def __init__(self, workspace: "DocumentWorkspace") -> None:
        self.workspace = workspace
        self.editor = workspace.editor
        self.canvas = workspace.canvas
        self.points: list[shapes.Point] = []
        self.erasing = False

    @property
    def document(self) -> Document:
        return self.editor.document

    def set_active(self, is_active: bool) -> None:
        """Respond to the choice of this tool, or of another."""

    def press(self, point: shapes.Point, modifiers: Qt.KeyboardModifier) -> None:
        self.points = [point]
        self.erasing = bool(modifiers & Qt.KeyboardModifier.ControlModifier)

    def move(self, point: shapes.Point) -> None:
        self.points.append(point)
        self.canvas.update()

    def release(self) -> None:
        points, self.points = self.points, []
        if points:
            self.finish(points)
        self.canvas.update()

    def finish(self, points: list[shapes.Point]) -> None:
        """Act on the points of a drag that has ended."""

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        """Draw the drag so far."""
        if self.points:
            start, end = map(viewport.to_screen, (self.points[0], self.points[-1]))
            painter.drawRect(QRectF(start, end))

    def cursor(self, point: shapes.Point) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor

    def outline(self) -> float:
        """Return the brush's diameter in pixels of the picture, or 0 for no brush."""
        return 0

    def dragged_box(self, points: list[shapes.Point], around_a_click: int = 0) -> Box:
        """Return the box that a drag spans, or so many pixels on each side of a click."""
        margin = 0 if len(points) > 1 else around_a_click
        return shapes.bounds([points[0], points[-1]], self.document.size, margin)


class Marquee(Tool):
    """Selects the rectangle that the next run is confined to."""

    name = "Mark a Region"
    key = "M"
    icon = "selection-drag"
    help = "Drag a box to confine Restore to it. A click clears it."

    def finish(self, points: list[shapes.Point]) -> None:
        box = self.dragged_box(points)
        self.editor.choose(choosing.set_region, box if min(box.size) >= 8 else None)


class Hand(Tool):
    """Never given to the canvas, which pans by itself when it has no tool."""

    name = "Hand"
    key = "H"
    icon = "hand-back-right-outline"
    help = "Drag to move the picture."


class Toolbox(ToolBar):
    """The bar of tools beside the canvas, of which one is active."""

    activated = Signal(object)

    def __init__(self, workspace: "DocumentWorkspace") -> None:
        super().__init__("Tools")
        self.setOrientation(Qt.Orientation.Vertical)
        self._canvas = workspace.canvas
        self._controls: dict[Tool, QAction] = {}
        self._group = QActionGroup(self)
        self.hand = Hand(workspace)
        self._default: Tool = self.hand

    def add(self, tools: Sequence[Tool]) -> None:
        for tool in tools:
            activate = partial(self.activate, tool)
            control = action(self, tool.name, activate, tool.key, tool.icon, True)
            control.setToolTip(tooltip(f"{tool.name} ({tool.key}). {tool.help}"))
            self.addAction(self._group.addAction(control))
            self.widgetForAction(control).setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._controls[tool] = control

    def offer(self, tools: Sequence[Tool], default: Tool) -> None:
        """Show only these tools, and activate the default one."""
        for tool, control in self._controls.items():
            control.setVisible(tool in tools)
        self._default = default
        self.activate(default)

    def activate_default(self) -> None:
        self.activate(self._default)

    def activate(self, tool: Tool) -> None:
        """Give the canvas's drags to this tool."""
        self._controls[tool].setChecked(True)
        self._canvas.pointer = None if tool is self.hand else tool
        for one in self._controls:
            one.set_active(one is tool)
        self.activated.emit(tool)
        self._canvas.update()
