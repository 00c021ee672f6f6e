"""What the workspace asks of a task's panel, and what it lends to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from kzengine.document.document import Document
from kzgui.model.editor import Editor
from kzgui.running.background import Background
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.panels.banner import Banner
from kzgui.workspaces.picture.tools import Tool


@dataclass(frozen=True)
class Surroundings:
    editor: Editor
    canvas: Canvas
    background: Background
    banner: Banner
    restore: Callable[[], None]
    run: Callable[..., None]
    """Runs again, with the settings that are given by name changed."""
    change: Callable[..., bool]
    """Makes an edit that needs no run, and tells whether that was allowed."""
    take_up: Callable[[Tool], None]
    is_lesson: bool


class TaskPanel(QWidget):
    """The controls and tools of one task."""

    tools: Sequence[Tool] = ()

    def __init__(self, surroundings: Surroundings) -> None:
        super().__init__()
        self.surroundings = surroundings
        self.editor = surroundings.editor

    @property
    def document(self) -> Document:
        return self.editor.document

    def show_tool(self, tool: Tool) -> None:
        """Note that this tool was taken up."""

    def prepare(self, then: Callable[[], None]) -> None:
        """Find what Restore still needs, and then go on."""
        then()
