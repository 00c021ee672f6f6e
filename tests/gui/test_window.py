"""The window as a whole: starting it, its controls, and wearing it out."""

import gc
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLineEdit,
    QMessageBox,
    QSlider,
)

import kzengine as kz
from kzengine.document.replay import replay
from kzgui.running.background import WorkThread
from kzgui.widgets.canvas.display import from_qimage

ROOT = Path(__file__).parents[2]
HEADLESS = {
    key: value
    for key, value in os.environ.items()
    if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"
}


def python(*words):
    return subprocess.run(
        [sys.executable, *words], env=HEADLESS, capture_output=True, text=True
    )


def test_both_commands_give_their_version():
    for module in ("kzgui", "kzengine.cli"):
        assert python("-m", module, "--version").stdout.split()[1] == kz.__version__


@pytest.mark.skipif(
    sys.platform != "linux", reason="elsewhere there is always a display"
)
def test_without_a_display_it_gives_the_command_to_use():
    done = python("-m", "kzgui", "my photo.png")
    assert done.returncode == 1 and "kz inpaint 'my photo.png'" in done.stderr


def test_the_samples_are_restored_without_a_display(tmp_path):
    lines = python(
        ROOT / "scripts" / "restore_samples.py", tmp_path
    ).stdout.splitlines()
    before, after = (
        [float(line.split()[2]) for line in lines if line.startswith(w)]
        for w in ("Before", "After")
    )
    assert len(after) == 2 and all(
        late > early + 5 for early, late in zip(before, after, strict=True)
    )


def test_the_start_page_shows_its_samples(user):
    user.window.pages.start_page.load_thumbnails()
    user.wait()
    for sample in user.window.pages.start_page.samples.values():
        assert from_qimage(sample.icon().pixmap(64).toImage()).std() > 20


def test_the_plots_follow_a_narrower_window(painted):
    painted.restore()
    painted.window.resize(900, 700)
    curves = painted.workspace.curves
    painted.until(lambda: curves.width() < 700)
    assert curves.panes[1].sceneBoundingRect().right() <= curves.width()


def test_it_fits_a_small_screen_and_every_control_has_a_name(painted):
    size = painted.window.minimumSizeHint()
    assert size.width() <= 1366 and size.height() <= 700
    for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider):
        for control in painted.window.findChildren(kind):
            if control.isVisible():
                assert control.accessibleName() or (
                    kind is QAbstractButton and control.text()
                ), control


def test_a_disabled_command_says_why(user, grey):
    user.open(grey)
    disabled = [
        command
        for command in user.window.findChildren(QAction)
        if command.text() and command.isVisible() and not command.isEnabled()
    ]
    assert len(disabled) > 10
    assert [
        command.text()
        for command in disabled
        if command.toolTip().startswith(command.iconText())
    ] == []


def test_help_credits_the_paper_and_lists_the_keys(user):
    for command, words in (
        ("About", "Chen and Jing Qin"),
        ("Keyboard Shortcuts", "Ctrl+Return"),
    ):
        user.menu(command)
        box = user.window.findChildren(QMessageBox)[-1]
        assert words in box.text()
        box.close()


def test_wearing_it_out(user, rng, colour, grey):
    """KZ_ROUNDS=200 gives the long version."""
    pictures = [colour[None], grey[None, :90, :, None], grey.reshape(2, 64, 160, 1)]

    def rounds(count):
        for _ in range(count):
            for act in (
                "open",
                *rng.choice(
                    ["open", "paint", "paint", "restore", "restore", "stop", "undo"], 6
                ),
            ):
                if act == "open":
                    user.open(pictures[rng.integers(3)], "picture.tif", frames=True)
                elif act == "paint":
                    user.drag(*rng.uniform(0, 64, (2, 2)))
                else:
                    user.keys(
                        {"restore": "Ctrl+Return", "stop": "Esc", "undo": "Ctrl+Z"}[act]
                    )
                QTest.qWait(int(rng.integers(40)))
            if rng.random() < 0.25:
                user.quit()
                user.start()
                continue
            user.wait()
            if run := user.workspace.study.shown:
                assert run.stop_reason and not user.document.waiting
                assert_array_equal(user.document.pixels, replay(user.document))
        user.quit()
        user.window = None
        while gc.collect():  # freeing a Qt object frees Python objects that it held
            pass
        tasks = sum(isinstance(thing, WorkThread) for thing in gc.get_objects())
        # Threading.active_count() would count Qt threads that have ended.
        threads = len(sys._current_frames())
        footprint = (
            tasks,
            threads,
            len(QApplication.allWidgets()),
            tracemalloc.get_traced_memory()[0],
        )
        user.start()
        return footprint

    rounds(4)
    tracemalloc.start()
    early, late = rounds(2), rounds(int(os.environ.get("KZ_ROUNDS", 6)))
    tracemalloc.stop()
    assert all(
        after <= before for before, after in zip(early[:3], late[:3], strict=True)
    ), (early, late)
    assert late[3] - early[3] < 3e6
