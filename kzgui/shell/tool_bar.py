"""The bar above the user's picture: files on the left, views in the middle, and the
arrangement on the right.
"""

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
_KNOWN_BY_ICON = ("Undo", "Redo", "Fit", "Actual Pixels")


def tool_bar(actions: Mapping[str, QAction]) -> QToolBar:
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
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # each has its key
            if name in _KNOWN_BY_ICON:
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)
            elif actions[name].icon().isNull():
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    return bar
