"""The window as a whole: its size, its controls' names, Help, and a long random session."""

import gc
import os
import sys
import tracemalloc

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

from kzengine.document.replay import replay
from kzgui.running.background import WorkThread
from kzgui.shell import dialogs
from kzgui.shell.recent import recent_files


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


def test_a_fault_shows_its_details_and_the_window_lives_on(painted):
    dialogs.show_fault(painted.window, KeyError("something odd"))
    box = painted.window.findChild(QMessageBox, "fault")
    assert "something odd" in box.detailedText()
    box.close()
    assert painted.restore().stop_reason == "finished"


def test_it_remembers_layout_recent_files_and_the_folder(painted):
    painted.click(painted.workspace.parameters.more)
    painted.quit()
    painted.start()
    assert (
        painted.window.pages.home.parameters.more.isChecked()
        and dialogs._folder() == painted.folder
    )
    assert recent_files() == [str(painted.folder / "picture.png")]


@pytest.mark.parametrize("lesson", ["inpaint", "sparse"])
def test_a_lesson_never_costs_the_users_own_work(painted, lesson):
    run, mask = painted.restore(), painted.mask
    painted.window.pages.open_lesson(lesson)
    painted.menu("Leave the Lesson")
    assert painted.workspace.study.shown is run and not painted.questions
    assert_array_equal(painted.mask, mask)
