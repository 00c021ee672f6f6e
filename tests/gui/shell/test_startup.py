"""Starting the program: its threads, its start page, and files dropped on its icon."""

import os
import subprocess
import sys

import kzengine as kz
from kzgui.widgets.canvas.display import from_qimage

# A real start, which prints every import and every call of Qt code on a worker.
WATCHED_START = """
import sys
import threading

QT = ("PySide6", "shiboken6", "pyqtgraph")


def note(module, use):
    is_worker = threading.current_thread() is not threading.main_thread()
    if is_worker and module.startswith(QT):
        print(use, module)


def watch_call(frame, event, function):
    if event == "c_call":
        note(type(function.__self__).__module__, function.__name__)


class ImportWatcher:
    def find_spec(self, name, *_):
        note(name, "import")


sys.meta_path.insert(0, ImportWatcher())

from PySide6.QtCore import QSettings, QTimer
from kzgui import app
from kzgui.running.background import WorkThread
from kzgui.shell import startup

QSettings.setDefaultFormat(QSettings.IniFormat)
QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, sys.argv[1])
run = WorkThread.run
WorkThread.run = lambda thread: (sys.setprofile(watch_call), run(thread))
startup.load_kernels = lambda: None  # the engine holds no Qt code


class Window(startup.Window):
    def showEvent(self, event):
        QTimer(self, interval=20, timeout=self.close_when_idle).start()

    def close_when_idle(self):
        workspace = self.pages.workspace
        is_open = workspace and self.isVisible()
        if is_open and workspace.background.idle and self.pages.background.idle:
            print("plots" if "pyqtgraph" in sys.modules else "no plots")
            print(workspace.docks.saved())
            self.close()


startup.Window = Window
sys.exit(app.main(sys.argv[2:]))
"""


def test_no_worker_imports_or_calls_qt_code(tmp_path, colour):
    """PySide crashes if two threads create its classes at the same time."""
    kz.write(tmp_path / "photo.png", colour)
    printed = subprocess.check_output(
        [sys.executable, "-c", WATCHED_START, tmp_path, tmp_path / "photo.png"],
        env=os.environ | {"KZ_DATA_DIR": str(tmp_path)},
        text=True,
        timeout=180,
    )
    assert printed.splitlines() == ["plots", "simple"]


def test_the_start_page_shows_its_samples(user):
    user.window.pages.start_page.load_thumbnails()
    user.wait()
    for sample in user.window.pages.start_page.samples.values():
        assert from_qimage(sample.icon().pixmap(64).toImage()).std() > 20


def test_files_that_are_dropped_on_the_icon_come_together():
    # A process has one application, and that of the tests is Qt's own.
    program = """
from PySide6.QtGui import QFileOpenEvent
from kzgui.shell.startup import Application
made = Application([])
made.files_dropped.connect(lambda paths: (print(*paths), made.quit()))
for name in ("a.png", "b.png"):
    made.sendEvent(made, QFileOpenEvent(name))
made.exec()
"""
    words = [sys.executable, "-c", program]
    assert subprocess.check_output(words, timeout=120).split() == [b"a.png", b"b.png"]
