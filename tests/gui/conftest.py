"""A window with its own settings and data folder, and a user who works it with real
mouse and key events.
"""

import gc
import os
import sys
from importlib.resources import files

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QRect, QSettings, Qt
from PySide6.QtGui import QFont, QFontDatabase, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog

import kzengine as kz
from kzgui.model.commands import arranging, choosing
from kzgui.shell import dialogs, startup
from kzgui.shell.window import Window
from kzgui.widgets.keys import shortcut

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    """Works a window by events, and gives preset answers to its dialogs."""

    def __init__(self, qtbot, folder, monkeypatch):
        self._qtbot, self.folder, self._chosen = qtbot, folder, []
        self.answer = "Discard"
        self.questions = []
        monkeypatch.setattr(
            QFileDialog, "getOpenFileNames", lambda *_: (self._chosen, "")
        )
        monkeypatch.setattr(
            QFileDialog, "getSaveFileName", lambda *_: (self._chosen[0], "")
        )
        monkeypatch.setattr(
            dialogs,
            "ask",
            lambda _, question, __: self.questions.append(question) or self.answer,
        )
        self.start()

    def start(self):
        self.window = Window()
        self.window.resize(1366, 740)
        with self._qtbot.waitActive(self.window):
            self.window.show()
            self.window.activateWindow()

    def quit(self):
        self.answer = "Discard"
        self.window.close()
        self.until(self.window.isHidden)
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    @property
    def workspace(self):
        return self.window.pages.workspace

    @property
    def document(self):
        return self.workspace.document

    @property
    def editor(self):
        return self.workspace.editor

    @property
    def mask(self):
        return self.document.draft.marks.dense()

    def set_blur(self, blur):
        self.editor.do("Change Blur", choosing.set_blur, blur)

    @property
    def message(self):
        banners = [
            self.window.pages.notice,
            *([self.workspace.banner] if self.workspace else []),
        ]
        return " ".join(banner.text.text() for banner in banners if banner.isVisible())

    def until(self, condition):
        # The first run has to compile.
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=180_000)

    def wait(self):
        def idle():
            workspace = self.workspace
            is_at_work = workspace and (workspace.busy or not workspace.background.idle)
            will_plot = workspace and (
                workspace._plot_timer.isActive() or workspace._sweep_timer.isActive()
            )
            return self.window.pages.background.idle and not (is_at_work or will_plot)

        self.until(idle)

    def choose(self, *names):
        """Set the files that the next file dialog returns."""
        self._chosen = [str(self.folder / name) for name in names]

    def menu(self, command, *files):
        self.choose(*files)
        assert self.window.menus.actions[command].isEnabled(), (
            self.window.menus.actions[command].toolTip()
        )
        self.window.menus.actions[command].trigger()
        self.wait()

    def open(self, pixels, name="picture.png", frames=False):
        kz.write(self.folder / name, pixels, frames)
        self.choose(name)
        self.keys("Ctrl+O")
        self.wait()

    def keys(self, keys):
        QTest.keySequence(
            self.window.focusWidget() or self.window, QKeySequence(shortcut(keys))
        )

    def click(self, widget):
        QTest.mouseClick(widget, LEFT)

    def type(self, box, text):
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def drag(self, *points, modifier=PLAIN):
        """Drag on the canvas through these (x, y) points of the picture."""
        canvas = self.workspace.canvas
        self.drag_on(
            canvas,
            *(canvas.viewport.to_screen(point).toPoint() for point in points),
            modifier=modifier,
        )

    def drag_on(self, widget, *positions, modifier=PLAIN):
        QTest.mousePress(widget, LEFT, modifier, positions[0])
        for position in positions[1:]:
            QTest.mouseMove(widget, position)
            self._qtbot.wait(12)  # pyqtgraph drops moves that come faster
        QTest.mouseRelease(widget, LEFT, modifier, positions[-1])

    def stop_healing(self):
        switch = self.workspace.panels["inpaint"].heal
        self.tick(switch)
        assert not switch.isChecked()
        self.workspace.canvas.setFocus()

    def click_tab(self, title):
        tabs = self.workspace.tabs
        index = [tabs.tabText(index) for index in range(tabs.count())].index(title)
        QTest.mouseClick(tabs, LEFT, pos=tabs.tabRect(index).center())
        self.workspace.canvas.setFocus()

    def click_row(self, listed, row, modifier=PLAIN):
        self.bring_forward(listed)
        index = listed.model().index(row, 0)
        listed.scrollTo(index)
        place = listed.visualRect(index).center()
        QTest.mouseClick(listed.viewport(), LEFT, modifier, place)

    def bring_forward(self, widget):
        for dock in self.workspace.docks.panels.values():
            if dock.isAncestorOf(widget):
                dock.raise_()

    def place_of(self, widget):
        """Return a widget's rectangle in the window."""
        return QRect(widget.mapTo(self.window, QPoint()), widget.size())

    def press(self, text):
        """Click the one button in view that has this text."""
        (button,) = (
            one
            for one in self.window.findChildren(QAbstractButton)
            if one.isVisible() and one.text() == text
        )
        self.click(button)
        self.wait()

    def table(self):
        """Return the texts of the table of runs, by column heading."""
        shown = self.workspace.runs_table
        rows = [shown.topLevelItem(at) for at in range(shown.topLevelItemCount())]
        return {
            shown.headerItem().text(column): [row.text(column) for row in rows]
            for column in range(shown.columnCount())
        }

    def heal(self, *points):
        self.drag(*points)
        self.wait()
        return self.document.pixels

    def tick(self, box):
        QTest.mouseClick(box, LEFT, pos=QPoint(8, box.height() // 2))

    def save(self, name, keys="Ctrl+S"):
        self.choose(name)
        self.keys(keys)
        self.until((self.folder / name).exists)
        self.wait()
        return self.folder / name

    def restore(self):
        self.click(self.workspace.primary)
        self.wait()
        return self.workspace.study.shown

    def start_long_run(self):
        self.workspace.parameters.set("max_iter", 100_000)
        self.click(self.workspace.primary)
        self.until(lambda: self.workspace.controller.active.iteration > 1)


@pytest.fixture(scope="session")
def one_font(qapp):
    """Test layouts in the same font everywhere. Offscreen, Windows would have none."""
    path = files("ziafont.fonts") / "DejaVuSans.ttf"
    number = QFontDatabase.addApplicationFont(str(path))
    qapp.setFont(QFont(QFontDatabase.applicationFontFamilies(number)[0], 9))


@pytest.fixture
def arrangement():
    """The arrangement that the user has used last. None stands for a fresh profile."""
    return "study"


@pytest.fixture
def user(qtbot, qapp, one_font, arrangement, tmp_path, monkeypatch):
    monkeypatch.setenv("KZ_DATA_DIR", str(tmp_path / "data"))
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(
        QSettings.Format.IniFormat,
        QSettings.Scope.UserScope,
        str(tmp_path / "settings"),
    )
    startup.configure(qapp)
    if arrangement:
        QSettings().setValue("docks", arrangement)
        # This user has chosen Fast in Study too. A fresh profile gets Study's defaults.
        monkeypatch.setattr(arranging, "for_study", lambda document: document)
    sys.setswitchinterval(0.001)
    # As in the program: a collection on a worker thread would destroy widgets there.
    gc.disable()
    user = User(qtbot, tmp_path, monkeypatch)
    yield user
    user.quit()
    gc.collect()
    gc.enable()


@pytest.fixture
def painted(user, colour):
    """The user, with a picture open and one stroke on it that is not healed yet."""
    user.open(colour)
    user.stop_healing()
    user.drag((20, 30), (140, 90))
    return user


@pytest.fixture
def dusty(rng):
    """A grainy scan with a plain speck and a faint one."""
    scan = np.uint8(rng.normal(90, 2, (128, 160)))
    scan[30:33, 40:43] = 250
    scan[90:92, 100:102] = 135
    return scan


@pytest.fixture
def fill_in(monkeypatch):
    """fill_in(function): the next forms are handed to the function, as their fields by
    name, and accepted.
    """

    def fill_in(function):
        monkeypatch.setattr(
            dialogs,
            "form",
            lambda parent, title, fields, note="": function(fields) or True,
        )

    return fill_in
