"""The tool bar above the user's picture."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from kzgui.widgets.controls import ToolBar

_GROUPS = (
    ("Open", "Save Picture", None, "Undo", "Redo"),
    ("Before", "Split", "After", None, "Fit", "Actual Pixels"),
    ("Simple", "Study"),
)
_ICON_ONLY = ("Undo", "Redo", "Fit", "Actual Pixels")


def tool_bar(actions: Mapping[str, QAction]) -> QToolBar:
    """Make the bar: files on the left, views in the middle, and arrangements on the right."""
    bar = ToolBar("Main")
    bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    for group in _GROUPS:
        if bar.actions():
            gap = QWidget()
            gap.setSizePolicy(
                QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred
            )
            bar.addWidget(gap)
        for name in group:
            if name is None:
                bar.addSeparator()
                continue
            bar.addAction(actions[name])
            button = bar.widgetForAction(actions[name])
            assert isinstance(button, QToolButton)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # each has a shortcut
            if name in _ICON_ONLY:
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
            elif actions[name].icon().isNull():
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    return bar
