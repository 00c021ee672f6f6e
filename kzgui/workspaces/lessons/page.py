"""The frame that all lessons share: the text and its buttons, beside a workspace."""

from functools import partial
from importlib import import_module

from PySide6.QtCore import QEvent, Signal
from PySide6.QtWidgets import QWidget

from kzgui.model.runs import Run
from kzgui.widgets.controls import button, column, debounced, holding, label, row
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.lessons import LESSONS
from kzgui.workspaces.lessons.text import Text, TextView


class LessonPage(QWidget):
    lesson_wanted = Signal(str)
    left = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self._module = import_module(f"kzgui.workspaces.lessons.{name}")
        self._text = Text.of(name)
        self.title = LESSONS[name]
        self.workspace: Workspace = self._module.build()
        self.view = TextView(self.title, self._text.body)
        self.tries = [
            button(text, partial(self._try, index))
            for index, text in enumerate(self._text.tries)
        ]
        names = [*LESSONS]
        place = names.index(name)
        self.previous, self.following = (
            button(text, partial(self._go_to, place + step))
            for text, step in (("Previous", -1), ("Next Lesson", 1))
        )
        self.previous.setAccessibleName("Previous Lesson")
        self.previous.setEnabled(place > 0)
        self.following.setEnabled(place + 1 < len(names))
        self.remark = label(wrap=True)
        self.remark.hide()
        buttons = column(
            label("Try this"),
            *self.tries,
            self.remark,
            row(button("Leave", self.left.emit), self.previous, self.following),
        )
        buttons.setContentsMargins(8, 0, 2, 2)
        buttons.insertSpacing(buttons.count() - 1, 8)
        self._reading = holding(column(self.view, buttons, grow=self.view))
        self.setLayout(row(self._reading, self.workspace, grow=self.workspace))
        self._fit_text()
        self._again = debounced(self, 60, self._run_again)
        self._wanted = self.workspace.study.settings
        self._trials: list[Run] = []
        self.workspace.parameters.edited.connect(self._note_edit)
        self.workspace.restore()
        self.workspace.background.start(
            "typeset", self.view.typeset_all, self.view.show_formulas
        )

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and hasattr(self, "_reading"):
            self._fit_text()

    def _note_edit(self) -> None:
        # Kept here, since the controls follow whichever run comes into view meanwhile.
        self._wanted = self.workspace.study.settings
        self._again.start()

    def _run_again(self) -> None:
        """A moved slider takes effect at once.

        Its runs replace each other, so that they do not pile up.
        """
        workspace = self.workspace
        study = workspace.study
        if not self.isVisible():
            return  # the lesson was left meanwhile
        if workspace.busy:
            workspace.stop()
            self._again.start()
            return
        workspace.set_pace(None)
        study.set_settings(self._wanted)
        earlier = [*study.runs]
        workspace.sweep("seed", [self._wanted.seed])
        study.remove([run for run in earlier if run in self._trials])
        self._trials = [run for run in study.runs if run not in earlier]

    def _fit_text(self) -> None:
        self._reading.setFixedWidth(
            min(380, self.fontMetrics().horizontalAdvance("0" * 41))
        )

    def _go_to(self, place: int) -> None:
        self.lesson_wanted.emit([*LESSONS][place])

    def _try(self, index: int) -> None:
        self.workspace.study.clear_runs()
        self.workspace.set_pace(None)
        self._module.TRIES[index](self.workspace)
        self.remark.setText([*self._text.tries.values()][index])
        self.remark.show()
