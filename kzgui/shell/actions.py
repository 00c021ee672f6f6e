"""Commands as actions, each enabled while its needs are met, and else saying why
not.
"""

from collections.abc import Callable
from typing import Any

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from kzgui.shell.needs import Need
from kzgui.widgets.controls import action, enable
from kzgui.workspaces.base import Workspace


class Commands:
    def __init__(
        self, window: QWidget, in_sight: Callable[[], Workspace | None]
    ) -> None:
        self._window = window
        self._in_sight = in_sight
        self.actions: dict[str, QAction] = {}
        """By their plain names."""
        self._needs: dict[QAction, tuple[Need, ...]] = {}
        self._obstacles: dict[QAction, str | None] = {}

    def add(
        self,
        menu: QMenu,
        text: str,
        command: Callable[..., Any],
        *needs: Need,
        **options: Any,
    ) -> QAction:
        """Add a command. One that has needs is called with the workspace in sight, and
        any other with nothing.
        """
        run = (lambda: command(self._in_sight())) if needs else command
        made = action(self._window, text, run, **options)
        made.setIconText(text.replace("&", "").removesuffix("…"))
        enable(made, None)
        self.actions[made.iconText()] = made
        self._needs[made] = needs
        menu.addAction(made)
        return made

    def refresh(self) -> None:
        workspace = self._in_sight()
        for control, needs in self._needs.items():
            unmet = (reason for holds, reason in needs if not holds(workspace))
            obstacle = next(unmet, None)
            if obstacle != self._obstacles.get(control):
                self._obstacles[control] = obstacle
                enable(control, obstacle)


def submenu(parent: QMenu | QMenuBar, title: str) -> QMenu:
    menu = QMenu(title, parent)
    menu.setToolTipsVisible(True)
    parent.addMenu(menu)
    return menu
