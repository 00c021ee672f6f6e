"""A smoke test of the window, which runs every sample and lesson.

A bundle runs it in place of the window if KZ_TOUR is set, and `.ci/check_wheel.py` runs
it on the installed wheel. It finds any sample, lesson or module that was left out.
"""

import sys
import time
import traceback
from collections.abc import Callable
from importlib.resources import files

from PySide6.QtWidgets import QApplication

from kzgui.model.samples import SAMPLES
from kzgui.shell import startup
from kzgui.shell.window import Window
from kzgui.widgets import plots
from kzgui.workspaces.lessons import LESSONS

_TIMEOUT = 120  # seconds


def main() -> int:
    """Print every exception that was raised, and return the exit status."""
    faults: list[BaseException] = []
    sys.excepthook = lambda kind, error, trace: faults.append(error)
    application = startup.application()
    window = Window()
    window.show()
    try:
        assert not application.windowIcon().pixmap(32).isNull()
        assert (files("kzdocs") / "guide.md").read_text("utf-8")
        startup.warm_up()
        for name in SAMPLES:
            _restore_sample(window, name)
        for name in LESSONS:
            _start_lesson(window, name)
    except Exception as error:
        faults.append(error)
    window.pages.shut_down()
    window.opener.recovery.close()
    for fault in faults:
        traceback.print_exception(fault)
    return int(bool(faults))


def _restore_sample(window: Window, name: str) -> None:
    home = window.pages.home
    window.pages.show_document(SAMPLES[name]())
    home.restore()
    _wait(name, lambda: home.study.shown and not home.busy)
    run = home.study.shown
    assert run is not None and run.history, name
    for suffix in (".png", ".svg", ".pdf"):
        assert plots.export.plots_as(suffix, name, [run], run, "iteration")


def _start_lesson(window: Window, name: str) -> None:
    window.pages.open_lesson(name)
    lesson = window.pages.lesson
    assert lesson is not None
    study = lesson.workspace.study
    _wait(name, lambda: lesson.view.formulas and study.shown and study.shown.history)
    lesson.workspace.stop()
    _wait(name, lambda: not lesson.workspace.busy)


def _wait(name: str, is_done: Callable[[], object]) -> None:
    """Process Qt's events until `is_done`, or raise a TimeoutError."""
    end = time.monotonic() + _TIMEOUT
    while not is_done():
        if time.monotonic() > end:
            raise TimeoutError(f"{name} did not get under way")
        QApplication.processEvents()
        time.sleep(0.01)
