"""A central widget with panels around it that can be resized, moved and hidden.

An `Arrangement` says where each panel goes and how much room it gets, until the user
moves or resizes one.
"""

import math
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QByteArray, QEvent, QSize, Qt, Signal, Slot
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

from kzgui.widgets.controls import (
    Heading,
    action,
    column,
    debounced,
    row,
    tool_button,
    widget_of,
)
from kzgui.widgets.theme import SPACE

_AREA = Qt.DockWidgetArea
_PERMANENT = ("Task", "Lesson")  # they hold the main button, so they cannot be closed
_LOW_WINDOW = 34  # lines of text, below which a lesson has room for only two groups
_LAYOUT_VERSION = 2


@dataclass(frozen=True)
class Arrangement:
    """The default places and sizes of the panels, which are named by their titles."""

    places: dict[Qt.DockWidgetArea, list[list[str]]]
    """The groups of each area, in order. The panels of one group are tabs."""
    side: str
    """The first panel of the column of controls."""
    side_limits: tuple[int, float, float]
    """That column's width is the least of these: a number of digits of the font, a
    number of pixels, and a share of the whole width."""
    heights: dict[str, float]
    """Shares of the whole height."""
    widths: dict[str, float] = field(default_factory=dict)
    """Shares of the width that the column of controls leaves."""
    hidden: tuple[str, ...] = ()
    unscrolled: tuple[str, str] | None = None
    """A panel that grows beyond its share rather than scroll, and the one that gives way."""


STUDY = Arrangement(
    places={
        _AREA.LeftDockWidgetArea: [["Plots"]],
        _AREA.RightDockWidgetArea: [["Task"], ["Solver", "History"]],
        _AREA.BottomDockWidgetArea: [["Sweep"], ["Runs"]],
    },
    side="Task",
    side_limits=(39, 390, 1),
    heights={"Runs": 0.25, "Sweep": 0.35, "Task": 0.56, "Solver": 0.44},
    widths={"Plots": 0.5, "Sweep": 0.38, "Runs": 0.62},
)
SIMPLE = replace(
    STUDY,
    heights={"Task": 0.56},
    hidden=("Solver", "Plots", "Sweep", "Runs"),
    unscrolled=("Task", "History"),
)
LESSON = Arrangement(
    places={
        _AREA.LeftDockWidgetArea: [
            ["Lesson"],
            ["Solver", "Task"],
            ["Plots", "Runs", "Sweep"],
        ]
    },
    side="Lesson",
    side_limits=(80, math.inf, 0.39),
    heights={"Lesson": 0.37, "Solver": 0.3, "Plots": 0.33},
)
LESSON_IN_LOW_WINDOW = replace(
    LESSON,
    places={
        _AREA.LeftDockWidgetArea: [
            ["Lesson"],
            ["Plots", "Solver", "Task", "Runs", "Sweep"],
        ]
    },
    heights={"Lesson": 0.58, "Plots": 0.42},
)


class _ScrollArea(QScrollArea):
    """A scroll area that reports changes in the layout of its content."""

    content_changed = Signal()
    """Emitted when the content may need another height."""

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.content_changed.emit()
        return super().event(event)


class _Dock(QDockWidget):
    """One panel, with a title bar whose title is hidden while a tab names it."""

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
        # With the title hidden, the top margin is left as a strip to drag the panel by.
        self._bar.setContentsMargins(2 * SPACE, SPACE, 0, 0)
        self.setTitleBarWidget(widget_of(self._bar))
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow_focus)
        if title in _PERMANENT:
            self.setFeatures(features.DockWidgetMovable)
            self.toggleViewAction().setToolTip("It holds the main button, so it stays")

    @Slot(QWidget, QWidget)
    def _follow_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        """Raise this panel's tab when the keyboard focus enters the panel."""
        if new is not None and self.isAncestorOf(new):
            self.raise_()

    def add_to_title(self, control: QWidget) -> None:
        self._bar.insertWidget(1, control)

    def height_without_scrolling(self, width: int) -> int:
        """Return the height at which all of the panel's content is in view."""
        area = self.findChild(_ScrollArea)
        content = area and area.widget()
        assert area is not None and content is not None
        around = self.minimumSizeHint().height() - area.minimumSizeHint().height()
        needed = content.heightForWidth(width), content.minimumSizeHint().height()
        return around + max(needed)

    def show_title(self, shown: bool) -> None:
        # The task tabs and a lesson's page have headings of their own.
        for part in self._title:
            part.setVisible(shown and self.windowTitle() not in _PERMANENT)


class Docks(QMainWindow):
    """The panels around the user's own picture or data, in Study or in Simple."""

    switched = Signal()
    """Emitted when `is_for_study` has changed, whether or not the panels are on screen."""
    is_for_study = True
    # Whether the user has moved or resized a panel. It is true until the first
    # `arrange`, so that the events of construction resize nothing.
    _is_custom = True
    _has_sweep = False

    def __init__(self, centre: QWidget, panels: dict[str, QWidget]) -> None:
        super().__init__()
        self.setWindowFlags(Qt.WindowType.Widget)
        self.setCentralWidget(centre)
        self.setCorner(Qt.Corner.BottomRightCorner, _AREA.RightDockWidgetArea)
        self.setTabPosition(_AREA.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        options = QMainWindow.DockOption
        self.setDockOptions(options.AllowNestedDocks | options.AllowTabbedDocks)
        self.panels: dict[str, _Dock] = {}
        self._share_timer = debounced(self, 0, self._follow_content)
        for title, content in panels.items():
            self.add(title, content)
        self.arrange(for_study=True)

    def add(self, title: str, content: QWidget) -> None:
        """Add a panel. The next `arrange` puts it in its place."""
        dock = self.panels[title] = _Dock(title, content, self)
        dock.dockLocationChanged.connect(self._note_move)
        dock.toggleViewAction().toggled.connect(self._show_titles)
        if area := dock.findChild(_ScrollArea):
            area.content_changed.connect(self._share_timer.start)

    @property
    def offered(self) -> list[QDockWidget]:
        """The panels that belong to the arrangement in use, whether open or closed."""
        hidden = self._arrangement(self.is_for_study).hidden
        return [dock for title, dock in self.panels.items() if title not in hidden]

    @property
    def shows_timeline(self) -> bool:
        """Whether the user is here to watch the iterations, and not only the result."""
        return self.is_for_study

    def arrange(self, for_study: bool) -> None:
        """Put all panels in their default places, and give them their default sizes."""
        was_for_study, self.is_for_study = self.is_for_study, for_study
        self._is_custom = True  # so that nothing is resized until all panels are placed
        for dock in self.panels.values():
            self.removeDockWidget(dock)
        arrangement = self._arrangement(for_study)
        self._places = arrangement.places
        for area, groups in arrangement.places.items():
            present = ([*filter(None, map(self.panels.get, one))] for one in groups)
            for first, *others in filter(None, present):
                self.addDockWidget(area, first)
                for other in others:
                    self.tabifyDockWidget(first, other)
                for dock in (first, *others):
                    dock.setVisible(dock.windowTitle() not in arrangement.hidden)
                first.raise_()
        self.panels["Sweep"].setVisible(for_study and self._has_sweep)
        self._is_custom = False
        self._show_titles()
        self._share_room()
        if for_study != was_for_study:
            self.switched.emit()

    def show_sweep(self, has_sweep: bool) -> None:
        """Show the Sweep panel only while there is a sweep."""
        if has_sweep != self._has_sweep:
            self._has_sweep = has_sweep
            self.panels["Sweep"].setVisible(has_sweep and self.is_for_study)
            self._share_room()

    def saved(self) -> QByteArray | str:
        """Return the user's own layout, or else the name of the arrangement in use."""
        if self._is_custom:
            return self.saveState(_LAYOUT_VERSION)
        return "study" if self.is_for_study else "simple"

    def recall(self, saved: object) -> None:
        """Restore what `saved` returned. Any other value gives Simple."""
        if not isinstance(saved, QByteArray):
            self.arrange(for_study=saved == "study")
            return
        # A layout of version 1 has other panels, so only its arrangement is kept.
        is_current = self.restoreState(saved, _LAYOUT_VERSION)
        is_valid = is_current or self.restoreState(saved)
        has_solver = not all(self.panels[one].isHidden() for one in ("Solver", "Plots"))
        self.arrange(for_study=is_valid and has_solver)
        if is_current:
            self.restoreState(saved, _LAYOUT_VERSION)
            self._is_custom = True
        for dock in {*self.panels.values()} - {*self.offered}:
            dock.hide()
        self.panels["Sweep"].hide()
        self._show_titles()

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() in (QEvent.Type.Resize, QEvent.Type.FontChange):
            self._share_room()
        elif event.type() == QEvent.Type.MouseButtonPress and handled:
            self._is_custom |= event.isAccepted()  # only a separator accepts a press
        return handled

    def _arrangement(self, for_study: bool) -> Arrangement:
        return STUDY if for_study else SIMPLE

    def _note_move(self) -> None:
        self._is_custom = True
        self._show_titles()

    def _show_titles(self) -> None:
        for dock in self.panels.values():
            is_tab = any(not one.isHidden() for one in self.tabifiedDockWidgets(dock))
            dock.show_title(not is_tab)
        direct = Qt.FindChildOption.FindDirectChildrenOnly
        for tabs in self.findChildren(QTabBar, options=direct):
            tabs.setAccessibleName("Panels")
            tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the Tab key raises each panel

    def _share_room(self) -> None:
        """Give the panels their default sizes, unless the user has changed the layout."""
        if self._is_custom:
            return
        arrangement = self._arrangement(self.is_for_study)
        if arrangement.places is not self._places:
            self.arrange(self.is_for_study)
        digits, pixels, share = arrangement.side_limits
        digit = self.fontMetrics().horizontalAdvance("0")
        side = min(digits * digit, pixels, share * self.width())
        self._resize(Qt.Orientation.Horizontal, {arrangement.side: 1}, side)
        self._resize(Qt.Orientation.Horizontal, arrangement.widths, self.width() - side)
        if arrangement.unscrolled and {*arrangement.unscrolled} <= self.panels.keys():
            grower, other = (self.panels[title] for title in arrangement.unscrolled)
            usual = round(arrangement.heights[grower.windowTitle()] * self.height())
            height = max(usual, grower.height_without_scrolling(round(side)) + SPACE)
            heights = [height, max(1, self.height() - height)]
            self.resizeDocks([grower, other], heights, Qt.Orientation.Vertical)
        else:
            self._resize(Qt.Orientation.Vertical, arrangement.heights, self.height())

    def _follow_content(self) -> None:
        if self._arrangement(self.is_for_study).unscrolled:
            self._share_room()

    def _resize(
        self, direction: Qt.Orientation, shares: dict[str, float], pixels: float
    ) -> None:
        for title, share in shares.items():
            if title in self.panels and not self.panels[title].isHidden():
                self.resizeDocks(
                    [self.panels[title]], [round(share * pixels)], direction
                )


class LessonDocks(Docks):
    """A lesson's panels, all in one column beside its diagram."""

    shows_timeline = True  # the timeline holds a lesson's Run button

    def _arrangement(self, for_study: bool) -> Arrangement:
        is_low = self.height() < _LOW_WINDOW * self.fontMetrics().height()
        arrangement = LESSON_IN_LOW_WINDOW if is_low else LESSON
        return arrangement if for_study else replace(arrangement, hidden=SIMPLE.hidden)


def scrolling(content: QWidget) -> QScrollArea:
    """Return an area in which a panel's content scrolls up and down."""
    layout = column(content, None)
    layout.setContentsMargins(2 * SPACE, SPACE, 2 * SPACE, 0)
    area = _ScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(widget_of(layout))
    area.setMinimumWidth(min(360, area.fontMetrics().horizontalAdvance("0" * 38)))
    return area
