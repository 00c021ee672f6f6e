"""The frame that all lessons share: the text and its buttons, beside a workspace."""

from functools import partial
from importlib import import_module

from PySide6.QtCore import QEvent, Signal
from PySide6.QtWidgets import QWidget

from kzgui.widgets.controls import button, column, holding, label, row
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
        following = dict(zip(LESSONS, [*LESSONS][1:], strict=False)).get(name)
        onward = (
            [button("Next Lesson", partial(self.lesson_wanted.emit, following))]
            if following
            else []
        )
        buttons = column(
            label("Try this"),
            *self.tries,
            row(button("Leave", self.left.emit), *onward),
        )
        buttons.setContentsMargins(8, 0, 2, 2)
        buttons.insertSpacing(buttons.count() - 1, 8)
        self._reading = holding(column(self.view, buttons, grow=self.view))
        self.setLayout(row(self._reading, self.workspace, grow=self.workspace))
        self._fit_text()
        self.workspace.restore()
        self.workspace.background.start(
            "typeset", self.view.typeset_all, self.view.show_formulas
        )

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and hasattr(self, "_reading"):
            self._fit_text()

    def _fit_text(self) -> None:
        self._reading.setFixedWidth(
            min(380, self.fontMetrics().horizontalAdvance("0" * 41))
        )

    def _try(self, index: int) -> None:
        self.workspace.study.clear_runs()
        self.workspace.set_pace(None)
        self._module.TRIES[index](self.workspace)
        self.workspace.banner.tell([*self._text.tries.values()][index])
