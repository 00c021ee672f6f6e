"""An explorer that finds the window's controls in the widget tree, and operates them.

A control is anything that one mouse gesture operates: a button, a menu item, an item of
a combo box, a tab, a heading or row of a table, or the canvas with one of its tools.
"""

import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6 import QtWidgets as W
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from shiboken6 import isValid
from threadpoolctl import threadpool_limits

import kzengine as kz
from kzengine.algorithms.run import Run
from kzgui.running.background import EXPECTED, WorkThread
from kzgui.shell.dialogs import ask

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
MOST_STEPS = 4  # of any run; the controls are under test, and not the results

# Qt classes that only show something or hold other widgets.
PASSIVE = {
    *(W.QWidget, W.QFrame, W.QLabel, W.QProgressBar, W.QStatusBar, W.QSizeGrip),
    *(W.QMainWindow, W.QDockWidget, W.QToolBar, W.QStackedWidget, W.QSplitter),
    *(W.QScrollArea, W.QDialogButtonBox, W.QRubberBand),
}
MOUSE_HANDLERS = {
    *("mousePressEvent", "mouseReleaseEvent", "mouseDoubleClickEvent"),
    *("mouseMoveEvent", "wheelEvent"),
}


class Control(NamedTuple):
    """One gesture on one widget. A switch is operated twice, to turn it on and off."""

    name: str
    """Of the form "Owner: Widget: part" or "Menu > Item", so that it identifies the
    control even after its workspace has been built anew.
    """
    widget: W.QWidget
    operate: Callable[[], object]
    is_enabled: bool = True
    is_switch: bool = False


# Gestures


def click(widget, position=None):
    QTest.mouseClick(widget, LEFT, PLAIN, position or widget.rect().center())


def click_button(button):
    clicks = []
    connection = button.pressed.connect(lambda: clicks.append(True))
    is_box = isinstance(button, W.QCheckBox | W.QRadioButton)
    click(button, QPoint(8, button.height() // 2) if is_box else None)
    assert clicks, "the click missed"
    button.disconnect(connection)


def drag(widget, start, end):
    hover(widget, start)
    QTest.mousePress(widget, LEFT, PLAIN, start)
    hover(widget, (start + end) / 2, LEFT)
    hover(widget, end, LEFT)
    QTest.mouseRelease(widget, LEFT, PLAIN, end)


def drag_across(widget):
    centre = widget.rect().center()
    reach = min(widget.width(), widget.height()) // 6
    drag(widget, centre - QPoint(reach, reach), centre + QPoint(reach, reach + 9))


def use_surface(widget):
    """Click, drag and turn the wheel on something that draws itself."""
    click(widget)
    drag_across(widget)
    at = QPointF(widget.rect().center())
    state = Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
    for turn in (120, -120):
        wheel = QWheelEvent(at, at, QPoint(), QPoint(0, turn), *state)
        W.QApplication.sendEvent(widget, wheel)
    W.QApplication.sendEvent(widget, QEvent(QEvent.Type.Leave))


def drag_item(view, item):
    start = view.mapFromScene(item.sceneBoundingRect().center())
    drag(view.viewport(), start, start + QPoint(20, 20))


def type_in(box):
    QTest.mouseDClick(box, LEFT)
    QTest.keyClicks(box, "2\t")


def click_row(view, row):
    index = view.model().index(row, 0)
    view.scrollTo(index)
    click(view.viewport(), view.visualRect(index).center())


def click_heading(header, column):
    for _ in ("ascending", "descending"):
        x = header.sectionViewportPosition(column) + header.sectionSize(column) // 2
        click(header.viewport(), QPoint(x, header.height() // 2))


def hover(widget, position, buttons=Qt.MouseButton.NoButton):
    """Move the pointer. `QTest.mouseMove` would also repaint, which takes far longer."""
    places = QPointF(position), QPointF(widget.mapToGlobal(position))
    no_button = Qt.MouseButton.NoButton
    event = QMouseEvent(QEvent.Type.MouseMove, *places, no_button, buttons, PLAIN)
    W.QApplication.sendEvent(widget, event)


def click_in_popup(widget, rect):
    # A popup ignores clicks until the pointer has moved about in it.
    for step in range(7, -1, -1):
        hover(widget, rect.center() + QPoint(4 * step, 0))
    click(widget, rect.center())


def choose(box, row):
    click(box)
    view, index = box.view(), box.model().index(row, 0)
    view.scrollTo(index)
    click_in_popup(view.viewport(), view.visualRect(index) & view.viewport().rect())
    assert not view.isVisible(), f"the click missed {box.itemText(row)}"


def click_through(menu, actions):
    """Click each action in the menu that the one before has opened."""
    for action in actions:
        assert menu.isVisible(), "the menu has not opened"
        submenu = action.menu()
        if isinstance(menu, W.QMenuBar):
            click(menu, menu.actionGeometry(action).center())
        else:
            click_in_popup(menu, menu.actionGeometry(action))
        menu = submenu
    assert W.QApplication.activePopupWidget() is None, "the click missed"


def click_in_context_menu(widget, action):
    def click_item():
        click_through(W.QApplication.activePopupWidget(), [action])

    QTimer.singleShot(0, click_item)
    if isinstance(widget, W.QAbstractScrollArea):
        widget = widget.viewport()
    at = widget.rect().center()
    event = QContextMenuEvent(
        QContextMenuEvent.Reason.Mouse, at, widget.mapToGlobal(at)
    )
    W.QApplication.sendEvent(widget, event)


# Finding the controls


def menu_items(bar, menu, titles=()):
    for action in menu.actions():
        path = (*titles, action.iconText())
        if submenu := action.menu():
            submenu.aboutToShow.emit()  # which fills the menus that change
            yield from menu_items(bar, submenu, path)
        elif not action.isSeparator():
            operate = partial(click_menu_item, bar, path)
            name = " > ".join(path)
            yield Control(name, bar, operate, action.isEnabled(), action.isCheckable())


def click_menu_item(bar, titles):
    def actions(menu):
        for title in titles:
            action = next(one for one in menu.actions() if one.iconText() == title)
            yield action
            menu = action.menu()

    click_through(bar, actions(bar))


def gestures(widget):
    """Return a name and a gesture for each thing that this widget offers to the mouse."""
    match widget:
        case W.QAbstractButton():
            text = "click" if widget.accessibleName() else widget.text()
            return [(text, partial(click_button, widget))]
        case W.QComboBox():
            rows = range(widget.count())
            return [(f"item {row}", partial(choose, widget, row)) for row in rows]
        case W.QTabBar():
            return [
                (
                    widget.tabText(at),
                    partial(click, widget, widget.tabRect(at).center()),
                )
                for at in range(widget.count())
            ]
        case W.QHeaderView():
            columns = range(widget.count())
            return [
                (f"heading {at}", partial(click_heading, widget, at)) for at in columns
            ]
        case W.QAbstractItemView():
            rows = range(min(2, widget.model().rowCount()))
            found = [(f"row {row}", partial(click_row, widget, row)) for row in rows]
            return [*found, ("corner", partial(click, widget.viewport(), QPoint(1, 1)))]
        case W.QAbstractSlider() | W.QSplitterHandle():
            return [("drag", partial(drag_across, widget))]
        case W.QAbstractSpinBox():
            return [("up", partial(click, widget, QPoint(widget.width() - 5, 5)))]
        case W.QLineEdit():
            return [("type", partial(type_in, widget))]
        case W.QTextEdit():
            return [("text", partial(use_surface, widget.viewport()))]
        case W.QGraphicsView():
            movable = {
                type(item).__name__: partial(drag_item, widget, item)
                for item in widget.items()
                if isinstance(item, pg.ROI | pg.graphicsItems.ROI.Handle)
                or getattr(item, "movable", False)
            }
            return [("plot", partial(use_surface, widget.viewport())), *movable.items()]
    is_surface = overrides(type(widget)) & MOUSE_HANDLERS
    assert is_surface, f"Teach the explorer to operate a {type(widget).__name__}"
    tool = getattr(widget, "pointer", None)
    return [(tool.name if tool else "surface", partial(use_surface, widget))]


@cache
def is_passive(kind):
    base = next(filter(is_of_qt, kind.__mro__))
    return base in PASSIVE and not overrides(kind) & MOUSE_HANDLERS


@cache
def is_of_qt(kind):
    return kind.__module__.startswith(("PySide6", "Shiboken", "builtins"))


@cache
def overrides(kind):
    return {name for one in kind.__mro__ if not is_of_qt(one) for name in vars(one)}


def context_menu_items(widget, name):
    policy = widget.contextMenuPolicy()
    assert policy != Qt.ContextMenuPolicy.CustomContextMenu, f"Teach it {name}'s menu"
    assert "contextMenuEvent" not in overrides(type(widget)), f"Teach it {name}'s menu"
    if policy == Qt.ContextMenuPolicy.ActionsContextMenu:
        for action in widget.actions():
            operate = partial(click_in_context_menu, widget, action)
            item = f"{name} > {action.iconText()}"
            yield Control(item, widget, operate, action.isEnabled())


def controls_in(parent, hidden_too=False, owner=""):
    """Yield the controls below this widget, named after the project's class around them."""
    for widget in parent.children():
        if not isinstance(widget, W.QWidget):
            continue
        if widget.isWindow() or (widget.isHidden() and not hidden_too):
            continue
        if isinstance(widget, W.QMenuBar):
            yield from menu_items(widget, widget)
            continue
        kind = type(widget)
        name = f"{owner}: {widget.accessibleName() or kind.__name__}"
        is_switch = isinstance(widget, W.QAbstractButton) and widget.isCheckable()
        for part, gesture in () if is_passive(kind) else gestures(widget):
            yield Control(
                f"{name}: {part}", widget, gesture, widget.isEnabled(), is_switch
            )
        yield from context_menu_items(widget, name)
        if not isinstance(widget, W.QComboBox | W.QAbstractSpinBox):
            inner = owner if is_of_qt(kind) else kind.__name__
            yield from controls_in(widget, hidden_too, inner)


class State:
    """What the window shows, kept so that it can be brought back.

    `reopen` opens the same kind of workspace again, after a control has left it.
    """

    def __init__(self, user, reopen):
        self._user = user
        self._reopen = reopen
        self._workspace = user.workspace
        if user.workspace:
            self._contents = self._read_contents()
            self._layout = self._read_layout()

    def is_in_view(self):
        """Tell whether the workspace, its arrangement and its task are still the same."""
        workspace = self._user.workspace
        if workspace is None or workspace is not self._workspace:
            return workspace is self._workspace
        if (
            workspace.as_picture
            and workspace.document.task is not self._contents[0].task
        ):
            return False
        return self._has_layout()

    def restore(self):
        self._user.window.pages.notice.dismiss()
        if self._user.workspace is not self._workspace:
            self._reopen()
            self._workspace = self._user.workspace
        if workspace := self._workspace:
            pairs = zip_longest(self._read_contents(), self._contents)
            if any(now is not then for now, then in pairs):
                self._write_contents()
            if not self._has_layout():
                workspace.docks.arrange(for_study="Plots" in self._layout)
            workspace.parameters.more.setChecked(True)
            workspace.set_diagnostic(None)
            workspace.banner.dismiss()

    def _read_layout(self):
        docks = self._workspace.docks.panels
        return {title for title in docks if not docks[title].isHidden()}

    def _has_layout(self):
        # The panel of a sweep comes out by itself.
        return self._layout <= self._read_layout() <= self._layout | {"Sweep"}

    def _read_contents(self):
        study = self._workspace.study
        if self._workspace.as_picture:
            return study.document, self._workspace.canvas.pointer
        return study.job, study.settings, *study.runs

    def _write_contents(self):
        study = self._workspace.study
        if self._workspace.as_picture:
            document = self._contents[0]
            study.open(replace(document) if document.edits else document)
            # As a step, so that a result is unsaved and can be undone.
            study.do("Restore", lambda opened: document)
        else:
            job, settings, *runs = self._contents
            study.clear_runs()
            study.submit(runs)
            study.select(runs[-1:])
            study.job = job
            study.set_settings(settings)
        self._contents = self._read_contents()


class Explorer:
    """Operates every control of a state of the window, and every one that those reveal.

    Each dialog is first accepted as it opens. Then it is opened once more for each of its
    buttons, which is clicked after all its other controls have been operated.
    """

    def __init__(self, user, faults):
        self._user = user
        self._faults = faults
        self._found = set()
        self.operated = set()
        self._dialogs_seen = set()
        self._answer = None
        """The title of a dialog, and the button to click in it."""
        self._other_answers = []
        self.timer = QTimer(interval=2, timeout=self._answer_modal_dialog)
        self.timer.start()

    def available(self):
        """Return the controls that are shown and enabled, by name."""
        found = controls_in(self._user.window)
        return {control.name: control for control in found if control.is_enabled}

    def never_operated(self, parent):
        """Return the names of the controls below `parent`, hidden or not, that were left
        out. Those that Qt adds by itself, such as scroll bars, do not count.
        """
        return {
            control.name
            for control in controls_in(self._user.window, hidden_too=True)
            if parent.isAncestorOf(control.widget)
            if not isinstance(control.widget, W.QScrollBar)
            if not control.widget.objectName().startswith(("qt_", "Scroll"))
        } - self.operated

    def explore(self, is_wanted, reopen):
        """Operate the wanted controls, each from the state that the window is in now.

        Return the names of those that the state itself offered.
        """
        self.settle()
        state = State(self._user, reopen)
        state.restore()
        self._user.window.grab()
        offered = self.available()
        self._found |= set(offered)
        wanted = [name for name in offered if is_wanted(offered[name])]
        paths = [([name], None) for name in wanted]
        now = offered
        while paths:
            path, answer = paths.pop()
            # What another control has revealed is operated while it is still there.
            control = now.get(path[-1]) if path[1:] and state.is_in_view() else None
            if control is None:
                state.restore()
                control = self._reach(path)
            if control is None:
                now = {}
                continue
            self._other_answers = []
            self.operate(control, answer)
            paths += [(path, other) for other in self._other_answers]
            now = self.available()
            if state.is_in_view():
                new = [name for name in now if name not in self._found]
                self._found |= set(new)
                paths += [([*path, one], None) for one in new if is_wanted(now[one])]
            if control.is_switch and control.name in now:
                self.operate(now[control.name])
                now = {}
        state.restore()
        self.settle()
        return set(wanted)

    def _reach(self, path):
        """Return the last control of the path, revealed if need be by those before."""
        W.QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        if control := self._find(path[-1]):
            return control
        self.settle()
        if path[1:] and (opener := self._reach(path[:-1])):
            self.operate(opener)
        return self._find(path[-1])

    def _find(self, name):
        found = controls_in(self._user.window)
        return next((one for one in found if one.name == name and one.is_enabled), None)

    def operate(self, control, answer=None):
        self._answer = answer
        if self._user.workspace:
            self._user.bring_forward(control.widget)
        control.operate()
        self.settle()
        for dialog in self._user.window.findChildren(W.QDialog):
            if dialog.isVisible():
                self._answer_dialog(dialog)
        if isValid(control.widget):
            control.widget.grab()  # paints it, even while the window's updates are off
        self.operated.add(control.name)
        if self._faults:
            pytest.fail(f"{control.name}\n{''.join(self._faults)}", pytrace=False)

    def settle(self):
        """Let all work end, without waiting for the timers that postpone it."""
        deadline = time.monotonic() + 180  # the first run has to compile
        while time.monotonic() < deadline:
            W.QApplication.processEvents()
            W.QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            if threads := self._threads():
                threads[0].wait(10)
            elif not self._fire_timers():
                return
        pytest.fail("The work does not end")

    def _fire_timers(self):
        """Fire the short single-shot timers now, and tell whether there were any."""
        due = [
            timer
            for timer in self._user.window.findChildren(QTimer)
            if timer.isActive() and timer.isSingleShot() and timer.interval() < 500
        ]
        for timer in due:
            timer.stop()
            timer.timeout.emit()
        return bool(due)

    def _threads(self):
        """Return the threads to wait for. That of a paused run is not among them."""
        threads = [*self._user.window.pages.background._alive]
        if workspace := self._user.workspace:
            controller = workspace.controller
            if not (controller.paused and controller.active.iteration):
                threads += workspace.background._alive
            if workspace.busy:
                workspace.set_pace(None)
        return threads

    def answer_to(self, title, answers):
        """Return the answer to give to a dialog, or None to accept it untouched."""
        if title not in self._dialogs_seen:
            self._dialogs_seen.add(title)
            self._other_answers += [(title, answer) for answer in answers]
        return self._answer[1] if self._answer and self._answer[0] == title else None

    def _answer_modal_dialog(self):
        if dialog := W.QApplication.activeModalWidget():
            self._answer_dialog(dialog)

    def _answer_dialog(self, dialog):
        boxes = dialog.findChildren(W.QDialogButtonBox)
        buttons = {one.text(): one for box in boxes for one in box.buttons()}
        title = getattr(dialog, "text", dialog.windowTitle)()
        if answer := self.answer_to(title, buttons or ["Close"]):
            for control in [*controls_in(dialog)]:
                if control.is_enabled and control.widget not in buttons.values():
                    control.operate()
        if buttons:
            click(buttons[answer] if answer else next(iter(buttons.values())))
        else:
            dialog.close()


@pytest.fixture
def tiny(grey):
    return grey[30:126:4, 20:132:4]


@pytest.fixture
def faults(qtbot, monkeypatch):
    """The tracebacks of all exceptions in slots and on workers, but for refused input."""
    found = []
    run = WorkThread.run

    def note(error):
        found.extend(traceback.format_exception(error))

    def run_and_check(thread):
        run(thread)
        if error := thread.error:
            source = traceback.extract_tb(error.__traceback__)[-1]
            is_refusal = "kz" in source.filename and source.line.startswith("raise")
            if not (isinstance(error, EXPECTED) and is_refusal):
                note(error)

    monkeypatch.setattr(WorkThread, "run", run_and_check)
    monkeypatch.setattr("sys.excepthook", lambda kind, error, trace: note(error))
    return found


@pytest.fixture
def explorer(user, faults, monkeypatch, tiny):
    """An explorer whose file dialogs give tiny files, and whose runs are cut short."""
    made = Explorer(user, faults)
    user.window.resize(1100, 640)
    pictures, results = user.folder / "pictures", user.folder / "results"
    pictures.mkdir()
    results.mkdir()
    kz.write(pictures / "tiny.png", tiny)
    np.savetxt(user.folder / "tiny.csv", np.eye(6) + 1, delimiter=",")

    def unless_cancelled(title, name):
        return "" if made.answer_to(title, ["Cancel"]) else str(name)

    def open_files(parent, title, folder, kinds):
        name = pictures / "tiny.png" if ".png" in kinds else user.folder / "tiny.csv"
        return [*filter(None, [unless_cancelled(title, name)])], ""

    def save_file(parent, title, suggested, *kinds):
        return unless_cancelled(title, user.folder / Path(suggested).name), ""

    def open_folder(parent, title, folder):
        return unless_cancelled(title, results if "Results" in title else pictures)

    def few_steps(run, count=1, step=Run.step):
        if run.iteration >= MOST_STEPS:
            run.cancel()
        step(run, max(1, min(count, MOST_STEPS - run.iteration)))

    monkeypatch.setattr(W.QFileDialog, "getOpenFileNames", open_files)
    monkeypatch.setattr(W.QFileDialog, "getSaveFileName", save_file)
    monkeypatch.setattr(W.QFileDialog, "getExistingDirectory", open_folder)
    monkeypatch.setattr(Run, "step", few_steps)
    monkeypatch.setitem(pg.CONFIG_OPTIONS, "mouseRateLimit", 0)
    with monkeypatch.context() as patch, threadpool_limits(1):
        patch.setattr("kzgui.shell.dialogs.ask", ask)  # the real one
        yield made
    made.timer.stop()
