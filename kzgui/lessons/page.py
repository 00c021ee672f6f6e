"""The frame that all lessons share: the text and its buttons, beside a desk."""

from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QWidget

from kzgui.desk import Desk
from kzgui.lessons import LESSONS
from kzgui.lessons.text import Text, TextView
from kzgui.widgets import button, column, holding, label, row

if TYPE_CHECKING:
    from kzgui.window import Window


class LessonPage(QWidget):
    def __init__(self, name: str, window: "Window") -> None:
        super().__init__()
        self._module, self._text = import_module(f"kzgui.lessons.{name}"), Text.of(name)
        self.title = LESSONS[name]
        self.desk: Desk = self._module.build()
        self.view = TextView(self.title, self._text.body)
        self.tries = [button(text, partial(self._try, index)) for index, text in enumerate(self._text.tries)]
        following = dict(zip(LESSONS, [*LESSONS][1:], strict=False)).get(name)
        onward = [button("Next Lesson", partial(window.open_lesson, following))] if following else []
        buttons = column(label("Try this"), *self.tries, row(button("Leave", window.leave_lesson), *onward))
        buttons.setContentsMargins(8, 0, 2, 2)
        buttons.insertSpacing(buttons.count() - 1, 8)
        self._reading = holding(column(self.view, buttons, grow=self.view))
        self.setLayout(row(self._reading, self.desk, grow=self.desk))
        self._fit_text()
        self.desk.restore()
        self.desk.tasks.start("typeset", self.view.typeset_all, self.view.show_formulas)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and hasattr(self, "_reading"):
            self._fit_text()

    def _fit_text(self) -> None:
        self._reading.setFixedWidth(min(380, self.fontMetrics().horizontalAdvance("0" * 41)))

    def _try(self, index: int) -> None:
        self.desk.bench.clear()
        self.desk.set_pace(None)
        self._module.TRIES[index](self.desk)
        self.desk.banner.tell([*self._text.tries.values()][index])
