from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton

from kzgui.widgets.controls import action, debounced, label, row, tool_button

Remedy = tuple[str, Callable[[], Any]]


class Banner(QFrame):
    """A problem or a remark, and perhaps a button that deals with it."""

    def __init__(self) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.button = QPushButton()
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._remedy: Remedy | None = None
        self.is_problem = False
        self._timer = debounced(self, 4000, self.dismiss)
        self.declined: Callable[[], Any] | None = None
        """Called if the user closes this message without taking its remedy."""
        self.button.clicked.connect(self._apply)
        layout = row(
            self.text,
            self.button,
            tool_button(action(self, "Dismiss", self._decline, icon="close")),
            grow=self.text,
        )
        layout.setContentsMargins(10, 4, 4, 4)
        self.setLayout(layout)
        self.hide()

    def tell(
        self,
        text: str,
        remedy: Remedy | None = None,
        problem: bool = False,
        brief: bool = False,
    ) -> None:
        """A brief remark goes away by itself."""
        self.is_problem = problem
        self.declined = None
        (self._timer.start if brief else self._timer.stop)()
        text = text[:1].upper() + text[1:]
        self.text.setText(text if text.endswith((".", "?")) else text + ".")
        self.setAccessibleName(text)
        self.setStyleSheet(
            f"Banner {{ background: "
            f"rgba({'230, 159, 0, 80' if problem else '86, 180, 233, 60'}); }}"
        )
        self._remedy = remedy
        self.button.setText(remedy[0] if remedy else "")
        self.button.setVisible(remedy is not None)
        self.show()

    def complain(self, error: Exception, remedy: Remedy | None = None) -> None:
        short = (
            "There is not enough memory for this. Close other programs, or try a "
            "smaller picture."
        )
        self.tell(
            short if isinstance(error, MemoryError) else str(error),
            remedy,
            problem=True,
        )

    def dismiss(self) -> None:
        self._remedy = None
        self.hide()

    def _decline(self) -> None:
        self.dismiss()
        if self.declined:
            self.declined()

    def _apply(self) -> None:
        remedy = self._remedy
        self.dismiss()
        if remedy:
            remedy[1]()
