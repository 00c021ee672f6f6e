"""A window with its own settings and data folder, and a user who works it with real mouse and key events."""

import gc
import os
import sys

import pytest
from PySide6.QtCore import QEvent, QSettings, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

import kzengine as kz
from kzgui import dialogs, startup
from kzgui.window import Window

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self, qtbot, folder, monkeypatch):
        self._qtbot, self.folder, self._chosen = qtbot, folder, []
        self.answer, self.questions = QMessageBox.StandardButton.Discard, []
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (self._chosen, ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (self._chosen[0], ""))
        monkeypatch.setattr(dialogs, "_ask", lambda _, question, __: self.questions.append(question) or self.answer)
        self.start()

    def start(self):
        self.window = Window()
        self.window.resize(1366, 740)
        with self._qtbot.waitActive(self.window):
            self.window.show()
            self.window.activateWindow()

    def quit(self):
        self.answer = QMessageBox.StandardButton.Discard
        self.window.close()
        self.until(self.window.isHidden)
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    @property
    def desk(self):
        return self.window.desk

    @property
    def message(self):
        banners = [self.window.notice, *([self.desk.banner] if self.desk else [])]
        return " ".join(banner.text.text() for banner in banners if banner.isVisible())

    def until(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=180_000)  # the first run has to compile

    def wait(self):
        def idle():
            return self.window.tasks.idle and (self.desk is None or (self.desk.tasks.idle and not self.desk.busy))

        self.until(idle)

    def choose(self, *names):
        """What the next file dialog gives."""
        self._chosen = [str(self.folder / name) for name in names]

    def menu(self, command, *files):
        self.choose(*files)
        assert self.window.menus.actions[command].isEnabled(), self.window.menus.actions[command].toolTip()
        self.window.menus.actions[command].trigger()
        self.wait()

    def open(self, pixels, name="picture.png", frames=False):
        kz.write(self.folder / name, pixels, frames)
        self.choose(name)
        self.keys("Ctrl+O")
        self.wait()

    def keys(self, keys):
        QTest.keySequence(self.window.focusWidget() or self.window, QKeySequence(keys))

    def click(self, widget):
        QTest.mouseClick(widget, LEFT)

    def type(self, box, text):
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def drag(self, *points, modifier=PLAIN):
        """Through points of the picture."""
        canvas = self.desk.canvas
        self.drag_on(canvas, *(canvas.viewport.to_screen(point).toPoint() for point in points), modifier=modifier)

    def drag_on(self, widget, *positions, modifier=PLAIN):
        QTest.mousePress(widget, LEFT, modifier, positions[0])
        for position in positions[1:]:
            QTest.mouseMove(widget, position)
            self._qtbot.wait(12)  # pyqtgraph drops moves that come faster
        QTest.mouseRelease(widget, LEFT, modifier, positions[-1])

    def restore(self):
        self.click(self.desk.primary)
        self.wait()
        return self.desk.bench.shown

    def start_long_run(self):
        self.desk.parameters.set("max_iter", 100_000)
        self.click(self.desk.primary)
        self.until(lambda: self.desk.bench.active.iteration > 1)


@pytest.fixture
def user(qtbot, qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("KZ_DATA_DIR", str(tmp_path / "data"))
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    startup.configure(qapp)
    sys.setswitchinterval(0.001)
    gc.disable()  # as in the program: a collection on a worker thread would destroy widgets there
    user = User(qtbot, tmp_path, monkeypatch)
    yield user
    user.quit()
    gc.collect()
    gc.enable()


@pytest.fixture
def painted(user, colour):
    """The user, with a picture open and one stroke on it."""
    user.open(colour)
    user.drag((20, 30), (140, 90))
    return user


@pytest.fixture
def fill_in(monkeypatch):
    """fill_in(function): the next forms are handed to the function, as their fields by name, and accepted."""

    def fill_in(function):
        monkeypatch.setattr(dialogs, "form", lambda parent, title, fields, note="": function(fields) or True)

    return fill_in
