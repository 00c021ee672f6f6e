"""Quitting while files are being written."""

import itertools
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kzengine as kz
from kzgui.shell.commands import saving
from kzgui.widgets.plots import export

# The real program. It denoises a picture, begins an export that never finishes, and is
# asked to quit twice. It prints each question, and the button that is then clicked.
QUIT_DURING_EXPORT = """
import sys
import time
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QPushButton

from kzengine.document import folder
from kzengine.runtime.progress import checkpoint
from kzgui import app
from kzgui.shell import dialogs, startup
from kzgui.widgets.plots import export

QSettings.setDefaultFormat(QSettings.IniFormat)
QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, "settings")
QFileDialog.getSaveFileName = lambda *_: ("out/run.gif", "")
QFileDialog.getExistingDirectory = lambda *_, names=["in", "out"]: names.pop(0)
dialogs.form = lambda *_: True
dialogs.show_fault = lambda window, error: print(repr(error))
startup.load_kernels = lambda: None
stalled = []
answers = ["Cancel", "Stop and Quit", "Discard"]


def endless_animation(*arguments, animation=export.animation):
    for frame in animation(*arguments):
        while True:
            stalled.append(True)
            yield frame


def read_only_the_first(path, read=folder.read):
    while path.name != "1.png":
        stalled.append(True)
        time.sleep(0.01)
        checkpoint()
    return read(path)


def answer():
    if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
        buttons = {one.text(): one for one in box.findChildren(QPushButton)}
        print(box.text(), answers[0])
        QTest.mouseClick(buttons[answers.pop(0)], Qt.LeftButton)


def use(window):
    while not (workspace := window.pages.workspace):
        yield
    workspace.tabs.setCurrentIndex(2)
    QTest.mouseClick(workspace.primary, Qt.LeftButton)
    while workspace.busy:
        yield
    window.menus.actions[sys.argv[1]].trigger()
    while not stalled:
        yield
    for _ in range(2):
        assert window.pages.background.exports
        window.activateWindow()
        while QApplication.activeWindow() is not window:
            yield
        QTest.keySequence(window, QKeySequence("Ctrl+Q"))


class Window(startup.Window):
    def showEvent(self, event):
        steps = use(self)
        QTimer(self, interval=10, timeout=lambda: next(steps, None)).start()
        QTimer(self, interval=10, timeout=answer).start()


export.animation = endless_animation
folder.read = read_only_the_first
startup.Window = Window
sys.exit(app.main(["in/1.png"]))
"""


@pytest.mark.parametrize(
    "command, activity, finished",
    [
        ("Export Animation", "Saving run.gif", []),
        ("Process a Folder", "Processing the folder", ["1.png"]),
    ],
)
def test_quitting_asks_and_leaves_no_process_or_partial_file(
    tmp_path, dusty, command, activity, finished
):
    for name in ("in", "out"):
        (tmp_path / name).mkdir()
    for name in ("1.png", "2.png"):
        kz.write(tmp_path / "in" / name, dusty[:48, :48])
    ended = subprocess.run(
        [sys.executable, "-c", QUIT_DURING_EXPORT, command],
        cwd=tmp_path,
        env=os.environ | {"KZ_DATA_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=180,
    )
    question = f"{activity} has not finished. Stop it and quit?"
    *about_the_export, about_the_work = ended.stdout.splitlines()
    assert about_the_export == [f"{question} Cancel", f"{question} Stop and Quit"]
    assert about_the_work.startswith("Save the work")
    assert ended.returncode == 0 and "Traceback" not in ended.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == finished


def test_quitting_waits_for_every_save(user, grey, monkeypatch):
    may_write = threading.Event()
    monkeypatch.setattr(
        saving, "write", lambda *given, **_: may_write.wait(60) and kz.write(*given)
    )
    user.open(grey)
    user.choose("slow.png")
    user.keys("Ctrl+S")
    user.choose("quick.kzproj")
    user.keys("Ctrl+Shift+S")
    user.until(lambda: "Saved quick.kzproj" in user.message)
    user.keys("Ctrl+Q")
    assert user.window.isVisible()
    may_write.set()
    user.until(user.window.isHidden)
    assert_array_equal(kz.read(user.folder / "slow.png").pixels.squeeze(), grey)


@pytest.mark.parametrize("command", ["Stop", "Leave the Lesson"])
def test_an_abandoned_animation_writes_nothing(user, monkeypatch, command):
    endless = (np.zeros((2, 2, 3), np.uint8) for _ in itertools.count())
    monkeypatch.setattr(export, "animation", lambda *_: endless)
    user.window.pages.open_lesson("stepsize")
    user.workspace.set_pace(None)
    user.wait()
    user.choose("run.gif")
    user.window.menus.actions["Export Animation"].trigger()
    user.menu(command)
    assert not [*user.folder.glob("*.gif")] and "Saved" not in user.message
