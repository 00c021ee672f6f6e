"""A stage with panels around it that can be resized, moved and hidden."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QTabWidget,
    QWidget,
)

from kzgui.widgets.controls import column, holding

_RIGHT = Qt.DockWidgetArea.RightDockWidgetArea
_BOTTOM = Qt.DockWidgetArea.BottomDockWidgetArea
_FOR_STUDY = ("Solver", "Plots", "Runs")


class Docks(QMainWindow):
    def __init__(self, stage: QWidget, panels: dict[str, QWidget]) -> None:
        """The first of `panels` holds the main button, so it cannot be closed."""
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setCentralWidget(stage)
        self.setCorner(Qt.Corner.BottomRightCorner, _RIGHT)
        self.setTabPosition(_RIGHT, QTabWidget.TabPosition.North)
        self.setDockOptions(
            QMainWindow.DockOption.AllowNestedDocks
            | QMainWindow.DockOption.AllowTabbedDocks
        )
        self.panels = {title: QDockWidget(title, self) for title in panels}
        features = QDockWidget.DockWidgetFeature
        for place, (title, dock) in enumerate(self.panels.items()):
            dock.setObjectName(title)
            dock.setWidget(panels[title])
            dock.setFeatures(
                features.DockWidgetMovable | features.DockWidgetClosable
                if place
                else features.DockWidgetMovable
            )
        next(iter(self.panels.values())).toggleViewAction().setToolTip(
            "It holds the main button, so it stays in view"
        )
        self.arrange(for_study=True)

    @property
    def is_for_study(self) -> bool:
        return any(
            not self.panels[title].isHidden()
            for title in ("Solver", "Plots")
            if title in self.panels
        )

    def arrange(self, for_study: bool) -> None:
        """Put all panels in their usual places.

        For repair, the picture gets the room of the solver's.
        """
        main = next(iter(self.panels.values()))
        for title, dock in self.panels.items():
            self.removeDockWidget(dock)
            self.addDockWidget(_BOTTOM if title in ("Plots", "Runs") else _RIGHT, dock)
            dock.setVisible(for_study or title not in _FOR_STUDY or dock is main)
        if for_study and "History" in self.panels:
            self.tabifyDockWidget(self.panels["Solver"], self.panels["History"])
            self.panels["Solver"].raise_()
        letter = self.fontMetrics().horizontalAdvance("0")
        line = self.fontMetrics().height()
        side = [
            dock
            for dock in self.panels.values()
            if self.dockWidgetArea(dock) == _RIGHT and not dock.isHidden()
        ]
        self.resizeDocks([main], [min(390, 41 * letter)], Qt.Orientation.Horizontal)
        self.resizeDocks(side[:2], [600, 400][: len(side)], Qt.Orientation.Vertical)
        if "History" not in self.panels:
            # Beside a lesson's text the plots need all the width that is left.
            self.addDockWidget(_RIGHT, self.panels["Runs"])
        else:
            self.resizeDocks(
                [self.panels["Plots"], self.panels["Runs"]],
                [750, 250],
                Qt.Orientation.Horizontal,
            )
        self.resizeDocks(
            [self.panels["Plots"]], [min(300, 15 * line)], Qt.Orientation.Vertical
        )


def scrolling(*parts: QWidget) -> QScrollArea:
    layout = column(*parts, None)
    layout.setContentsMargins(6, 4, 6, 0)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holding(layout))
    area.setMinimumWidth(min(360, area.fontMetrics().horizontalAdvance("0" * 38)))
    return area
