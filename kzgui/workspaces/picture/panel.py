"""The base class of a task's panel, and the panel for denoising, which adds little."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QWidget

from kzgui.widgets.controls import column, form_label, label, row
from kzgui.widgets.panels.strength import StrengthSlider
from kzgui.workspaces.picture.base import DocumentWorkspace
from kzgui.workspaces.picture.tools import Tool


class TaskPanel(QWidget):
    """The controls and tools of one task."""

    tools: Sequence[Tool] = ()
    default_tool: Tool | None = None
    """The tool that is active when the tab opens. None stands for the hand."""

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.editor = workspace.editor

    def show_tool(self, tool: Tool) -> None:
        """Show the options of the tool that has become active."""

    def prepare(self, then: Callable[[], None]) -> None:
        """Find what a run still needs, perhaps in the background, and then call `then`."""
        then()


class DenoisePanel(TaskPanel):
    """The Denoise tab."""

    def __init__(self, workspace: DocumentWorkspace) -> None:
        super().__init__(workspace)
        self.strength = StrengthSlider(self.editor, smooths=True)
        advice = label(
            "Press Restore. The noise is measured in the picture itself.", hint=True
        )
        self.setLayout(column(advice, row(form_label("Strength"), self.strength)))
