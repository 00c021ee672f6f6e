"""The bar of tools beside the canvas, of which one is in hand."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QActionGroup

from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.controls import ToolBar, action, tooltip
from kzgui.workspaces.picture.tools import Hand, Tool


class Toolbox(ToolBar):
    taken_up = Signal(object)

    def __init__(self, canvas: Canvas) -> None:
        super().__init__("Tools")
        self.setOrientation(Qt.Orientation.Vertical)
        self._canvas = canvas
        self._controls: dict[Tool, QAction] = {}
        self._group = QActionGroup(self)
        self._usual: Tool

    def add(self, tools: Sequence[Tool]) -> None:
        for tool in tools:
            take_up = partial(self.take_up, tool)
            control = action(self, tool.name, take_up, tool.key, tool.icon, True)
            control.setToolTip(tooltip(f"{tool.name} ({tool.key}). {tool.help}"))
            self.addAction(self._group.addAction(control))
            self.widgetForAction(control).setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._controls[tool] = control

    def offer(self, tools: Sequence[Tool], usual: Tool) -> None:
        """Show only these tools, and take up the usual one."""
        for tool, control in self._controls.items():
            control.setVisible(tool in tools)
        self._usual = usual
        self.take_usual()

    def take_usual(self) -> None:
        self.take_up(self._usual)

    def take_up(self, tool: Tool) -> None:
        self._controls[tool].setChecked(True)
        self._canvas.pointer = None if isinstance(tool, Hand) else tool
        for one in self._controls:
            one.set_in_hand(one is tool)
        self.taken_up.emit(tool)
        self._canvas.update()
