"""What all lessons share: pages of text, each with the runs that it describes."""

from functools import partial
from importlib import import_module

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from kzengine.algorithms.job import Job
from kzengine.document.run_state import RunState
from kzgui.widgets.controls import button, choice, column, debounced, row, widget_of
from kzgui.widgets.theme import SPACE
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.lessons import LESSONS, text
from kzgui.workspaces.lessons.page_view import PageView


class Lesson(QWidget):
    """A lesson's workspace, with its text and the buttons that turn the pages."""

    lesson_wanted = Signal(str)
    left = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self._module = import_module(f"kzgui.workspaces.lessons.{name}")
        self._place = [*LESSONS].index(name)
        self.title = LESSONS[name]
        self.pages = text.pages_of(name, self.title)
        self.workspace: Workspace = self._module.build()
        self.view = PageView()
        self._case: int | None = None
        titles = {
            index: f"{index + 1} / {len(self.pages)}   {page.title}"
            for index, page in enumerate(self.pages)
        }
        self.chooser = choice("Page", titles, self.turn_to)
        self.chooser.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.back = button("Back", partial(self.turn, -1), "The page before (Page Up)")
        self.next = button("Next", partial(self.turn, 1), "The next page (Page Down)")
        self.next.setProperty("primary", True)
        leave = button("Leave", self.left.emit)
        buttons = row(leave, self.chooser, self.back, self.next, grow=self.chooser)
        buttons.setContentsMargins(2 * SPACE, 0, 2 * SPACE, 2 * SPACE)
        reading = widget_of(column(self.view, buttons, grow=self.view))
        self.workspace.docks.add("Lesson", reading)
        self.workspace.docks.arrange(for_study=True)
        self.setLayout(column(self.workspace))
        self._rerun_timer = debounced(self, 60, self._run_again)
        self._wanted = self.workspace.study.settings
        self._user_runs: list[RunState[Job]] = []
        """The runs that the user's last change of a setting has started."""
        self.workspace.parameters.edited.connect(self._note_edit)
        self.turn_to(0)
        typeset = partial(text.typeset_all, self.pages)
        self.workspace.background.start("typeset", typeset, self.view.show_formulas)

    def turn(self, pages: int) -> None:
        """Turn so many pages. Past either end lies the neighbouring lesson."""
        index = self.chooser.currentIndex() + pages
        if 0 <= index < len(self.pages):
            self.turn_to(index)
        elif 0 <= self._place + pages < len(LESSONS):
            self.lesson_wanted.emit([*LESSONS][self._place + pages])

    def turn_to(self, index: int) -> None:
        """Show a page, and start the runs of its case unless they are in view already."""
        page = self.pages[index]
        with QSignalBlocker(self.chooser):
            self.chooser.setCurrentIndex(index)
        self.view.show_page(page)
        self.back.setEnabled((self._place, index) != (0, 0))
        last = len(LESSONS) - 1, len(self.pages) - 1
        self.next.setEnabled((self._place, index) != last)
        if page.case != self._case:
            self._case = page.case
            self._rerun_timer.stop()
            self.workspace.study.clear_runs()
            self.workspace.set_pace(None)
            self.workspace.set_diagnostic(None)
            self._module.CASES[page.case](self.workspace)

    def _note_edit(self) -> None:
        # Kept here, since the controls follow whichever run comes into view meanwhile.
        self._wanted = self.workspace.study.settings
        self._rerun_timer.start()

    def _run_again(self) -> None:
        """Run with the settings that the user has just changed.

        Each such run replaces the one before, so that they do not pile up.
        """
        workspace = self.workspace
        study = workspace.study
        if not self.isVisible():
            return  # the lesson was left meanwhile
        if workspace.busy:
            workspace.stop()
            self._rerun_timer.start()
            return
        workspace.set_pace(None)
        study.set_settings(self._wanted)
        earlier = [*study.runs]
        workspace.run()
        study.remove([run for run in earlier if run in self._user_runs])
        self._user_runs = [run for run in study.runs if run not in earlier]
