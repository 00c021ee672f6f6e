"""The banner, which shows messages over a workspace."""

from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame

from kzgui.widgets.controls import (
    action,
    button,
    debounced,
    label,
    row,
    tool_button,
)

Remedy = tuple[str, Callable[[], Any]]
"""A button's text, and what the button does."""
_MOST_REMEDIES = 4


class Banner(QFrame):
    """An error or a remark, optionally with buttons that act on it.

    It is a strip below the panels, so that it covers nothing, and the top left corner of
    the canvas stays where it is.
    """

    told = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.buttons = [
            button("", partial(self._apply, index)) for index in range(_MOST_REMEDIES)
        ]
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._remedies: list[Remedy] = []
        self.is_problem = False
        self.error_context: Callable[[], object] = lambda: None
        """Returns the state that an error depends on."""
        self._cause: object = None
        self._context_timer = debounced(self, 0, self._note_cause)
        self._timer = debounced(self, 4000, self.dismiss)
        self.declined: Callable[[], Any] | None = None
        """Called if the user closes this message without taking its remedy."""
        close = tool_button(action(self, "Dismiss", self._decline, icon="close"))
        self.text.setMinimumWidth(120)  # or a long path would widen the window
        layout = row(self.text, *self.buttons, close, grow=self.text)
        layout.setContentsMargins(10, 2, 4, 2)
        self.setLayout(layout)
        self.hide()

    def tell(
        self,
        text: str,
        *remedies: Remedy | None,
        problem: bool = False,
        brief: bool = False,
    ) -> None:
        """Show a message, with a button for each remedy.

        A problem, or a message with remedies, stays. Any other disappears after the
        time that it takes to read, and a brief one sooner.
        """
        self.is_problem = problem
        self.declined = None
        # Record the state a moment later, so that a failure's clean-up is no change.
        self._context_timer.start()
        self._remedies = list(filter(None, remedies))
        if problem or self._remedies:
            self._timer.stop()
        else:
            self._timer.start(4000 if brief else 8000 + 80 * len(text))
        text = text[:1].upper() + text[1:]
        self.text.setText(text if text.endswith((".", "?")) else text + ".")
        self.setAccessibleName(text)
        self.setProperty("problem", problem)
        self.style().polish(self)  # or the style sheet would miss the new property
        for control, remedy in zip_longest(self.buttons, self._remedies):
            control.setText(remedy[0] if remedy else "")
            control.setVisible(remedy is not None)
        self.show()
        self.told.emit()

    def dismiss_if_outdated(self) -> None:
        """Dismiss an error once the state that caused it has changed."""
        if (
            self.is_problem
            and not self._context_timer.isActive()
            and self.error_context() != self._cause
        ):
            self.dismiss()

    def _note_cause(self) -> None:
        self._cause = self.error_context()

    def show_error(self, error: Exception, remedy: Remedy | None = None) -> None:
        """Show an exception's message as a problem."""
        out_of_memory = (
            "There is not enough memory for this. Close other programs, or try a "
            "smaller picture."
        )
        self.tell(
            out_of_memory if isinstance(error, MemoryError) else str(error),
            remedy,
            problem=True,
        )

    def dismiss(self) -> None:
        self._remedies = []
        self.hide()

    def _decline(self) -> None:
        self.dismiss()
        if self.declined:
            self.declined()

    def _apply(self, index: int) -> None:
        remedies = self._remedies
        self.dismiss()
        if index < len(remedies):
            remedies[index][1]()
