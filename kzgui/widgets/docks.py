"""A stage with panels around it that can be resized, moved and hidden."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QTabWidget,
    QWidget,
)

from kzgui.widgets import theme
from kzgui.widgets.controls import column, holding

_RIGHT = Qt.DockWidgetArea.RightDockWidgetArea
_BOTTOM = Qt.DockWidgetArea.BottomDockWidgetArea
_FOR_STUDY = ("Solver", "Plots", "Runs")


class _Dock(QDockWidget):
    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        # The style's own cross is black, whatever the theme, and it keeps putting it
        # back.
        if event.type() in (QEvent.Type.Show, QEvent.Type.StyleChange):
            for close in self.findChildren(
                QAbstractButton, "qt_dockwidget_closebutton"
            ):
                close.setIcon(theme.icon("close-thick"))
        return handled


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
        self.panels = {title: _Dock(title, self) for title in panels}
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
        panels = self.panels
        main = next(iter(panels.values()))
        # Beside a lesson's text the plots need all the width that is left.
        below = ("Plots", "Runs") if "History" in panels else ("Plots",)
        for title, dock in panels.items():
            self.removeDockWidget(dock)
            self.addDockWidget(_BOTTOM if title in below else _RIGHT, dock)
            dock.setVisible(for_study or title not in _FOR_STUDY or dock is main)
        side = [
            dock
            for title, dock in panels.items()
            if title not in below and not dock.isHidden()
        ]
        if len(side) > 2:
            self.tabifyDockWidget(side[1], side[2])
            side[1].raise_()
        metrics = self.fontMetrics()
        across = Qt.Orientation.Horizontal
        down = Qt.Orientation.Vertical
        self.resizeDocks(
            [main], [min(390, 41 * metrics.horizontalAdvance("0"))], across
        )
        shares = (
            [600, 400]
            if "History" in panels or main is panels["Solver"]
            else [450, 550]
        )
        self.resizeDocks(side[:2], shares[: len(side)], down)
        if len(below) > 1:
            self.resizeDocks([panels[title] for title in below], [750, 250], across)
        self.resizeDocks([panels["Plots"]], [min(330, 15 * metrics.height())], down)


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
