"""Copy as Python and Copy as Command repeat a run exactly."""

import os
import shlex
import subprocess

import pytest
from numpy.testing import assert_array_equal
from PySide6.QtGui import (
    QGuiApplication,
)

import kzengine as kz
from kzengine import cli
from kzengine.settings import Settings
from kzgui.model import reproduce


def copied_words():
    """The command on the clipboard, as this platform's shell would split it."""
    command = QGuiApplication.clipboard().text()
    # A backslash is no escape on Windows.
    return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)


@pytest.mark.parametrize("case", ["inpaint", "deblur", "stopped", "stopped convex"])
def test_copied_text_repeats_the_run(painted, fill_in, case):
    if case == "deblur":
        fill_in(lambda fields: None)
        painted.menu("Blur")
    painted.workspace.quality.setCurrentIndex(2 * ("convex" in case))
    painted.workspace.study.set_settings(
        Settings(batch=100, sequence="random", seed=5, max_iter=12)
    )
    if "stopped" in case:
        painted.start_long_run()
    run = painted.restore()  # which is Stop, if one is under way
    painted.menu("Copy as Command")
    words = copied_words()
    assert words[0] == "kz" and cli.main(words[1:]) == 0
    assert_array_equal(
        kz.read(words[words.index("-o") + 1]).pixels, run.picture().flatten()
    )
    painted.menu("Copy as Python")
    if case == "stopped":
        assert "Copy as Command" in painted.message
    else:
        exec(QGuiApplication.clipboard().text(), names := {})
        assert_array_equal(names["result"].image, run.picture().crop(run.job.context))


def test_a_lessons_run_can_be_copied_too(user):
    user.window.pages.open_lesson("stepsize")
    user.workspace.set_pace(None)
    user.wait()
    user.menu("Copy as Python")
    exec(QGuiApplication.clipboard().text(), names := {})
    assert_array_equal(names["result"].x, user.workspace.study.shown.answer)
    user.menu("Copy as Command")
    printed = subprocess.check_output(copied_words(), encoding="utf-8")
    assert printed.strip() == user.workspace.study.shown.message


def test_a_folders_name_stays_text_in_a_command_for_windows():
    words = ["kz", r"C:\R&D\a.npy", r"C:\My (old)\b.npy", "--lam", "1e-05"]
    expected = r'kz "C:\R&D\a.npy" "C:\My (old)\b.npy" --lam 1e-05'
    assert reproduce._for_cmd(words) == expected
