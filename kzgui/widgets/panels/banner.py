from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtWidgets import QFrame, QPushButton, QWidget

from kzgui.widgets.controls import action, debounced, label, row, tool_button

Remedy = tuple[str, Callable[[], Any]]


class Banner(QFrame):
    """A problem or a remark, and perhaps a button that deals with it.

    It lies over the picture, and moves nothing.
    """

    told = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.button = QPushButton()
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._remedy: Remedy | None = None
        self.is_problem = False
        self.circumstances: Callable[[], object] = lambda: None
        """What a problem depends on."""
        self._cause: object = None
        self._settling = debounced(self, 0, self._note_cause)
        self._host: QWidget | None = None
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
        """A remark goes away once there has been time to read it; a brief one
        sooner.
        """
        self.is_problem = problem
        self.declined = None
        # A failure tidies up after itself, which must not count as a change.
        self._settling.start()
        if problem or remedy:
            self._timer.stop()
        else:
            self._timer.start(4000 if brief else 8000 + 80 * len(text))
        text = text[:1].upper() + text[1:]
        self.text.setText(text if text.endswith((".", "?")) else text + ".")
        self.setAccessibleName(text)
        edge = "#e69f00" if problem else "#56b4e9"
        frame = f"border: 2px solid {edge}; border-radius: 6px"
        self.setStyleSheet(f"Banner {{ background: palette(window); {frame}; }}")
        self._remedy = remedy
        self.button.setText(remedy[0] if remedy else "")
        self.button.setVisible(remedy is not None)
        self._place()
        self.show()
        self.raise_()
        self.told.emit()

    def lay_over(self, host: QWidget) -> None:
        """`host` lies within the banner's parent."""
        if host is not self._host:
            if self._host is not None:
                self._host.removeEventFilter(self)
            self._host = host
            host.installEventFilter(self)
            self._place()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move, QEvent.Type.Show):
            self._place()
        return False

    def retire_if_outdated(self) -> None:
        if (
            self.is_problem
            and not self._settling.isActive()
            and self.circumstances() != self._cause
        ):
            self.dismiss()

    def _note_cause(self) -> None:
        self._cause = self.circumstances()

    def _place(self) -> None:
        parent = self.parentWidget()
        if self._host is None or parent is None:
            return
        room = self._host.width()
        wanted = self.fontMetrics().horizontalAdvance(self.text.text()) + 70
        wanted += self.button.sizeHint().width() * (self._remedy is not None)
        width = min(wanted, max(240, room - 100))
        height = max(self.heightForWidth(width), self.minimumSizeHint().height())
        corner = self._host.mapTo(parent, QPoint((room - width) // 2, 8))
        self.setGeometry(corner.x(), corner.y(), width, height)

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
