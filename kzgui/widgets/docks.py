"""A stage with panels around it that can be resized, moved and hidden."""

from PySide6.QtCore import QByteArray, QEvent, QSize, Qt, Slot
from PySide6.QtWidgets import (
    QApplication,
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QTabBar,
    QTabWidget,
    QWidget,
)

from kzgui.widgets.controls import Heading, action, column, holding, row, tool_button
from kzgui.widgets.theme import SPACE

_LEFT = Qt.DockWidgetArea.LeftDockWidgetArea
_RIGHT = Qt.DockWidgetArea.RightDockWidgetArea
_BOTTOM = Qt.DockWidgetArea.BottomDockWidgetArea
_ACROSS = Qt.Orientation.Horizontal
_DOWN = Qt.Orientation.Vertical

# Each area's places, in order. The panels of one place are tabs.
_Plan = dict[Qt.DockWidgetArea, list[list[str]]]
_AROUND_A_PICTURE: _Plan = {
    _LEFT: [["Plots"]],
    _RIGHT: [["Task"], ["Solver", "History"]],
    _BOTTOM: [["Sweep"], ["Runs"]],
}
_BESIDE_A_DIAGRAM: _Plan = {
    _LEFT: [["Lesson"], ["Solver", "Task"], ["Plots", "Runs", "Sweep"]],
}
_LOW_BESIDE_A_DIAGRAM: _Plan = {
    _LEFT: [["Lesson"], ["Plots", "Solver", "Task", "Runs", "Sweep"]],
}
_LINES_FOR_THREE = 34  # of text, without which a lesson has room for only two places
_ALWAYS = ("Task", "Lesson")  # they hold the way forward, so they cannot be closed
_SIMPLE = (*_ALWAYS, "History")
_LAYOUT_VERSION = 2


class _Dock(QDockWidget):
    def __init__(self, title: str, content: QWidget, parent: QWidget) -> None:
        super().__init__(title, parent)
        self.setObjectName(title)
        self.setWidget(content)
        features = QDockWidget.DockWidgetFeature
        self.setFeatures(features.DockWidgetMovable | features.DockWidgetClosable)
        close = tool_button(action(self, f"Close {title}", self.close, icon="close"))
        close.setIconSize(QSize(12, 12))
        close.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the View menu does the same
        self._title = [Heading(title), close]
        self._bar = row(self._title[0], None, close)
        # What remains when a tab names it is a strip to drag it by.
        self._bar.setContentsMargins(2 * SPACE, SPACE, 0, 0)
        self.setTitleBarWidget(holding(self._bar))
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow_focus)
        if title in _ALWAYS:
            self.setFeatures(features.DockWidgetMovable)
            self.toggleViewAction().setToolTip("It holds the main button, so it stays")

    @Slot(QWidget, QWidget)
    def _follow_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        """Come out from behind a tab when the keyboard arrives here."""
        if new is not None and self.isAncestorOf(new):
            self.raise_()

    def add_to_title(self, control: QWidget) -> None:
        self._bar.insertWidget(1, control)

    def show_title(self, shown: bool) -> None:
        # A task's tabs and a lesson's page say what they are.
        for part in self._title:
            part.setVisible(shown and self.windowTitle() not in _ALWAYS)


class Docks(QMainWindow):
    def __init__(
        self, stage: QWidget, panels: dict[str, QWidget], is_lesson: bool
    ) -> None:
        super().__init__()
        self.is_lesson = is_lesson
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setCentralWidget(stage)
        self.setCorner(Qt.Corner.BottomRightCorner, _RIGHT)
        self.setTabPosition(
            Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North
        )
        options = QMainWindow.DockOption
        self.setDockOptions(options.AllowNestedDocks | options.AllowTabbedDocks)
        self.panels: dict[str, _Dock] = {}
        self._is_users_own = False
        """Whether the user has moved or resized a panel."""
        self._has_sweep = False
        for title, content in panels.items():
            self.add(title, content)
        self.arrange(for_study=True)

    def add(self, title: str, content: QWidget) -> None:
        """Take another panel, which `arrange` puts in its place."""
        dock = self.panels[title] = _Dock(title, content, self)
        dock.dockLocationChanged.connect(self._note_move)
        dock.toggleViewAction().toggled.connect(self._show_titles)

    @property
    def is_for_study(self) -> bool:
        return not all(self.panels[title].isHidden() for title in ("Solver", "Plots"))

    def arrange(self, for_study: bool) -> None:
        """Put all panels in their usual places.

        What a person came for gets the room: the picture, the curves, or the diagram.
        """
        for dock in self.panels.values():
            self.removeDockWidget(dock)
        self._arranged_by = self._plan
        for area, places in self._arranged_by.items():
            present = ([*filter(None, map(self.panels.get, one))] for one in places)
            for first, *others in filter(None, present):
                self.addDockWidget(area, first)
                for other in others:
                    self.tabifyDockWidget(first, other)
                for dock in (first, *others):
                    dock.setVisible(for_study or dock.windowTitle() in _SIMPLE)
                first.raise_()
        self.panels["Sweep"].setVisible(for_study and self._has_sweep)
        self._is_users_own = False
        self._show_titles()
        self._share_room()

    def show_sweep(self, has_sweep: bool) -> None:
        """Bring out the panel of a sweep's outcome while there is one."""
        if has_sweep != self._has_sweep:
            self._has_sweep = has_sweep
            self.panels["Sweep"].setVisible(has_sweep and self.is_for_study)
            self._share_room()

    def saved(self) -> QByteArray | str:
        """Return the user's own layout, or else the name of the usual one in use."""
        if self._is_users_own:
            return self.saveState(_LAYOUT_VERSION)
        return "study" if self.is_for_study else "simple"

    def recall(self, saved: object) -> None:
        if not isinstance(saved, QByteArray):
            self.arrange(for_study=saved != "simple")
        elif self.restoreState(saved, _LAYOUT_VERSION):
            self._is_users_own = True
        elif self.restoreState(saved):
            # Version 1 had other panels, so only its kind carries over.
            self.arrange(self.is_for_study)
        self.panels["Sweep"].hide()
        self._show_titles()

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() in (QEvent.Type.Resize, QEvent.Type.FontChange):
            self._share_room()
        elif event.type() == QEvent.Type.MouseButtonPress and handled:
            self._is_users_own |= event.isAccepted()  # only a separator takes a press
        return handled

    @property
    def _plan(self) -> _Plan:
        if not self.is_lesson:
            return _AROUND_A_PICTURE
        is_low = self.height() < _LINES_FOR_THREE * self.fontMetrics().height()
        return _LOW_BESIDE_A_DIAGRAM if is_low else _BESIDE_A_DIAGRAM

    def _note_move(self) -> None:
        self._is_users_own = True
        self._show_titles()

    def _show_titles(self) -> None:
        for dock in self.panels.values():
            is_tab = any(not one.isHidden() for one in self.tabifiedDockWidgets(dock))
            dock.show_title(not is_tab)
        direct = Qt.FindChildOption.FindDirectChildrenOnly
        for tabs in self.findChildren(QTabBar, options=direct):
            tabs.setAccessibleName("Panels")
            tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Tab brings each panel forward

    def _share_room(self) -> None:
        if getattr(self, "_is_users_own", True):
            return
        if self._plan is not self._arranged_by:
            self.arrange(self.is_for_study)
        width, height = self.width(), self.height()
        digit = self.fontMetrics().horizontalAdvance("0")
        if self._plan is not _AROUND_A_PICTURE:
            self._resize(_ACROSS, Lesson=min(0.39 * width, 80 * digit))
            shares = {"Lesson": 0.37, "Solver": 0.3, "Plots": 0.33}
            if self._plan is _LOW_BESIDE_A_DIAGRAM:
                shares = {"Lesson": 0.58, "Plots": 0.42}
            self._resize(_DOWN, **{t: share * height for t, share in shares.items()})
            return
        side = min(390, 39 * digit)
        rest = width - side
        self._resize(_ACROSS, Task=side, Plots=0.5 * rest)
        self._resize(_ACROSS, Sweep=0.38 * rest, Runs=0.62 * rest)
        self._resize(_DOWN, Runs=0.35 * height)
        lower = "Solver" if self.is_for_study else "History"
        self._resize(_DOWN, Task=0.56 * height, **{lower: 0.44 * height})

    def _resize(self, direction: Qt.Orientation, **sizes: float) -> None:
        shown = [t for t in sizes if t in self.panels and not self.panels[t].isHidden()]
        docks: list[QDockWidget] = [self.panels[title] for title in shown]
        self.resizeDocks(docks, [round(sizes[title]) for title in shown], direction)


def scrolling(*parts: QWidget) -> QScrollArea:
    layout = column(*parts, None)
    layout.setContentsMargins(2 * SPACE, SPACE, 2 * SPACE, 0)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holding(layout))
    area.setMinimumWidth(min(360, area.fontMetrics().horizontalAdvance("0" * 38)))
    return area
