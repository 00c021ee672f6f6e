"""Menu commands as `QAction`s, and the preconditions under which they are enabled."""

from collections.abc import Callable
from typing import Any

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from kzengine.restoration.task import Input
from kzgui.widgets.controls import action, enable
from kzgui.workspaces.base import Workspace

Need = tuple[Callable[[Any], Any], str]
"""A predicate on the current workspace, and the tooltip to show while it is false."""
WORKSPACE: Need = (
    lambda workspace: workspace,
    "Open a picture, data or a lesson first",
)
PICTURE: Need = (
    lambda workspace: workspace and workspace.as_picture,
    "Open a picture first",
)
EDITED: Need = (lambda workspace: workspace.document.view.position, "Restore first")
IDLE: Need = (lambda workspace: not workspace.busy, "Wait for the run, or stop it")
NOT_PAUSED: Need = (
    lambda workspace: not workspace.controller.paused,
    "Resume the run, or stop it",
)
RUNNING: Need = (lambda workspace: workspace.controller.active, "Nothing is running")
RUN: Need = (
    lambda workspace: workspace.study.shown and workspace.study.shown.stop_reason,
    "Finish a run first",
)
SEVERAL_RUNS: Need = (
    lambda workspace: len(workspace.study.runs) > 1,
    "There is only one run, or none",
)
MASKING: Need = (
    lambda workspace: workspace.document.task.input is Input.MASK,
    "Masks belong to the Repair tab",
)
BLUR: Need = (
    lambda workspace: workspace.document.draft.blur is not None,
    "Choose a blur first",
)
CAN_UNDO: Need = (lambda workspace: workspace.editor.undo_label, "Nothing to undo")
CAN_REDO: Need = (lambda workspace: workspace.editor.redo_label, "Nothing to redo")
COMPARABLE: Need = (lambda workspace: workspace.can_compare, "Restore first")
REGION: Need = (
    lambda workspace: workspace.document.draft.region,
    "Mark a region first, with the M tool",
)


class Commands:
    """The window's actions. The tooltip of a disabled one names its unmet `Need`."""

    def __init__(
        self, window: QWidget, current_workspace: Callable[[], Workspace | None]
    ) -> None:
        self._window = window
        self._current_workspace = current_workspace
        self.actions: dict[str, QAction] = {}
        """By their text, without the mnemonic and the ellipsis."""
        self._needs: dict[QAction, tuple[Need, ...]] = {}
        self._reasons: dict[QAction, str | None] = {}
        """Why each action is disabled, or None if it is enabled."""
        self.study_only: list[QAction] = []
        """The commands and menus that Simple leaves out."""

    def add(
        self,
        menu: QMenu,
        text: str,
        command: Callable[..., Any],
        *needs: Need,
        study_only: bool = False,
        **options: Any,
    ) -> QAction:
        """Add a command to the menu. `options` are those of `controls.action`.

        A command that has needs is called with the current workspace, and any other
        without arguments.
        """
        run = (lambda: command(self._current_workspace())) if needs else command
        made = action(self._window, text, run, **options)
        made.setIconText(text.replace("&", "").removesuffix("…"))
        enable(made, None)
        self.actions[made.iconText()] = made
        self._needs[made] = needs
        if study_only:
            self.study_only.append(made)
        menu.addAction(made)
        return made

    def refresh(self) -> None:
        workspace = self._current_workspace()
        for control, needs in self._needs.items():
            unmet = (why for holds, why in needs if not holds(workspace))
            reason = next(unmet, None)
            if reason != self._reasons.get(control):
                self._reasons[control] = reason
                enable(control, reason)


def submenu(parent: QMenu | QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, parent)
    menu.setToolTipsVisible(True)
    parent.addMenu(menu)
    return menu
