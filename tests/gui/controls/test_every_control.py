"""Every control and menu item of every workspace is operated by mouse, without a fault.

With a picture, each is operated with and without a result. In the other kinds of workspace
that holds for the menus and the workspace's own controls, and the shared panels are
operated once. KZ_EVERY_STATE=1 gives the long version, which repeats every control in every
tab, arrangement, workspace and lesson.
"""

import os
from collections import defaultdict
from functools import partial

import numpy as np
import pytest
from PySide6.QtWidgets import QAbstractItemView, QCalendarWidget

from kzengine.blur.camera_shake import CameraShake
from kzengine.blur.parametric import ParametricBlur
from kzengine.io.picture import Picture
from kzgui.model import opening
from kzgui.model.commands import painting
from kzgui.workspaces.lessons import LESSONS

EVERY_STATE = bool(os.environ.get("KZ_EVERY_STATE"))
QUIT = "File > Quit"
LESSON_ITEMS = tuple(f"Lessons > {title}" for title in LESSONS.values())
# These are slow, and do the same in every workspace.
INDEPENDENT = ("File > Open Sample", "View > Theme", "View > Presentation", "Help")
# So do these, which are operated with a picture too.
GENERIC = (
    *("File > Open", "File > Your Own Data > Fill", "File > Your Own Data > Solve"),
    *("Edit > Paste", "View > Panels", "Timeline: Speed", "_Dock: Close"),
)
# The tiny picture is too small to estimate a blur from, and its runs show no vector.
ONLY_IN_LESSONS = {
    "DeblurPanel: Blurs to try: corner",
    "DiagnosticView: Inside the run: plot",
}


@pytest.fixture(autouse=True)
def few_repaints(user):
    """The short version paints only the operated widget, and each state once."""
    user.window.setUpdatesEnabled(EVERY_STATE)


class Tour:
    """Explores states of one kind of workspace, and leaves out what it has operated."""

    def __init__(self, user, explorer, left_out=()):
        self._user, self._explorer = user, explorer
        self._left_out = (*INDEPENDENT, *LESSON_ITEMS, *left_out)
        self._done = {False: set(), True: set()}

    def explore(self, reopen, repeat_own=False, repeat_panels=True):
        """With `repeat_own`, the controls of the central view and of the task are all operated.
        Without `repeat_panels`, only menu items count anew with and without a result.
        """
        self._explorer.settle()
        has_result = bool(self._user.workspace.study.runs)
        done = self._done[has_result]
        if not repeat_panels:
            done |= {name for name in self._done[not has_result] if ": " in name}

        def is_wanted(control):
            if EVERY_STATE:
                return control.name not in (QUIT, *LESSON_ITEMS)
            workspace = self._user.workspace
            own = workspace.centre, workspace.docks.panels.get("Task", workspace.centre)
            if repeat_own and any(part.isAncestorOf(control.widget) for part in own):
                return True
            is_left_out = control.name.startswith((QUIT, *self._left_out))
            return not (is_left_out or control.name in done)

        done |= self._explorer.explore(is_wanted, reopen)


def run_a_sweep(user, explorer):
    user.workspace.sweep({"lam": [0.5, 1]})
    explorer.settle()
    assert len(user.workspace.study.runs) >= 2, user.message


def quit_by_menu(user, explorer):
    explorer.operate(explorer.available()[QUIT])
    assert user.window.isHidden()


def test_the_start_page(user, explorer):
    pages = user.window.pages
    explorer.operate(explorer.available()["File > Open"])  # so that a file is recent
    pages.close_document()
    explorer.explore(
        lambda control: control.name not in (QUIT, *LESSON_ITEMS), pages.close_document
    )
    assert not explorer.never_operated(pages.start_page)
    quit_by_menu(user, explorer)


def test_a_picture(user, explorer, tiny):
    tour = Tour(user, explorer)
    stack = opening.fresh(Picture(np.stack([tiny, tiny])[..., None]), "tiny.tif")
    reopen = partial(user.window.pages.show_document, stack)
    shake = CameraShake(np.array([[-0.02, 0, -1], [0.02, 0, 1]]), (12, 14))
    # A table that has never held a run differs from one that was emptied.
    reopen()
    explorer.explore(
        lambda control: isinstance(control.widget, QAbstractItemView), reopen
    )
    for has_result in (True, False):
        for tab in ("Repair", "Deblur", "Denoise"):
            reopen()
            user.click_tab(tab)
            if has_result:
                if tab == "Repair":
                    user.drag((10, 10), (14, 14))
                if tab == "Deblur":
                    user.set_blur(ParametricBlur("motion", 3))
                run_a_sweep(user, explorer)
            for arrangement in ("Study", "Simple"):
                user.menu(arrangement)
                tour.explore(reopen, repeat_own=has_result == (arrangement == "Study"))
    user.click_tab("Deblur")
    user.set_blur(shake)
    explorer.explore(lambda control: "kernels" in control.name, reopen)
    # A quick run may end before its first snapshot, which leaves nothing to scrub.
    reopen()
    user.menu("Study")
    user.click_tab("Repair")
    user.editor.do("Mask", painting.load_mask, np.eye(*tiny.shape, dtype=bool)[None])
    user.workspace.step()
    user.until(lambda: user.workspace.study.shown.snapshots)
    user.workspace.controller.set_paused(False)
    explorer.settle()
    explorer.operate(explorer.available()["Timeline: Timeline: drag"])
    assert explorer.never_operated(user.workspace) <= {
        *ONLY_IN_LESSONS,
        "Banner: QPushButton: ",  # a remedy's button while it has no remedy
        "_Dock: Close Task: click",  # it is never shown
        "_Dock: Close Solver: click",  # it is not shown while the panel is a tab
    }


def test_own_data(user, explorer):
    def open_data(names):
        user.window.pages.close_document()
        user.window.opener.data.open([user.folder / name for name in names])
        explorer.settle()

    np.savetxt(user.folder / "vector.csv", np.arange(6))
    table, matrix, vector = ["tiny.csv"], ["tiny.csv"] * 2, ["tiny.csv", "vector.csv"]
    tour = Tour(user, explorer, GENERIC)
    for has_result in (True, False):
        for names in (table, matrix, vector):
            open_data(names)
            if has_result:
                if names is table:
                    user.click(user.workspace.panel.hide_some)
                run_a_sweep(user, explorer)
            tour.explore(
                partial(open_data, names), repeat_own=True, repeat_panels=False
            )


def test_the_lessons(user, explorer):
    tours = defaultdict(lambda: Tour(user, explorer, GENERIC))
    for name, item in zip(LESSONS, LESSON_ITEMS, strict=True):
        explorer.operate(explorer.available()[item])
        reopen = partial(user.window.pages.open_lesson, name)
        is_picture = bool(user.workspace.as_picture)
        tours[is_picture].explore(reopen, repeat_panels=False)
        user.workspace.study.clear_runs()
        tours[is_picture].explore(
            reopen, repeat_own=not is_picture, repeat_panels=False
        )
    assert ONLY_IN_LESSONS.issubset(explorer.operated)
    quit_by_menu(user, explorer)


def test_the_explorer_notices_a_faulty_control_and_an_unknown_one(user, explorer):
    page = user.window.pages.start_page
    page.open_wanted.connect(lambda: [][0])
    with pytest.raises(pytest.fail.Exception, match="IndexError"):
        explorer.explore(lambda control: "Open a Picture" in control.name, None)
    QCalendarWidget(user.window).show()
    with pytest.raises(AssertionError, match="QCalendarWidget"):
        explorer.available()
