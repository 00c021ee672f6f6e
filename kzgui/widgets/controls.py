"""Small things that many parts of the window are built from.

PySide guesses from a slot's signature whether to pass it the `checked` argument of
`clicked` and `triggered`, and guesses wrong for a `partial`. `button`, `check_box` and
`action` therefore call their callbacks with fixed arguments.
"""

import html
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QFont, QKeySequence, QMouseEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSlider,
    QStyle,
    QStyleOptionSlider,
    QToolBar,
    QToolButton,
    QWidget,
)

from kzgui.widgets import icons
from kzgui.widgets.keys import shortcut
from kzgui.widgets.theme import SPACE

Part = QWidget | QLayout | int | None
"""Of a row or a column. A number is a gap of so many pixels, and None one that grows."""


class Slider(QSlider):
    """Goes where it is clicked, and can be dragged from there.

    Qt's own only moves a page toward the click.
    """

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        option = QStyleOptionSlider()
        self.initStyleOption(option)
        slider = QStyle.ComplexControl.CC_Slider
        part = QStyle.SubControl.SC_SliderHandle
        on_handle = (
            self.style()
            .subControlRect(slider, option, part, self)
            .contains(event.position().toPoint())
        )
        if event.button() == Qt.MouseButton.LeftButton and not on_handle:
            middle = Qt.MouseButton.MiddleButton  # with which Qt does just that
            event = QMouseEvent(
                event.type(),
                event.position(),
                event.globalPosition(),
                middle,
                middle,
                event.modifiers(),
            )
        super().mousePressEvent(event)


class Heading(QLabel):
    """The title of a panel or of a group of controls."""

    def __init__(self, text: str, wrap: bool = False) -> None:
        super().__init__(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
        font = QFont()  # of which only the weight is set, so that the size is inherited
        font.setBold(True)
        self.setFont(font)


class ToolBar(QToolBar):
    def __init__(self, name: str) -> None:
        super().__init__(name, movable=False, iconSize=QSize(20, 20))
        for overflow in self.findChildren(QToolButton):
            overflow.setAccessibleName("More")


def label(text: str = "", hint: bool = False, wrap: bool = False) -> QLabel:
    """Make a label of plain text, so that a file's name is never taken for markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap or hint)
    made.setProperty("hint", hint)
    return made


def tooltip(text: str) -> str:
    """Return the text as rich text, which is the only kind that Qt wraps."""
    return f"<p>{html.escape(text)}</p>"


def button(text: str, pressed: Callable[[], Any], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda: pressed())
    made.setToolTip(tooltip(tip) if tip else "")
    return made


def check_box(name: str, clicked: Callable[[bool], Any]) -> QCheckBox:
    """Make a check box without a text, which calls `clicked` with its new state."""
    made = QCheckBox()
    made.setAccessibleName(name)
    made.clicked.connect(lambda: clicked(made.isChecked()))
    return made


def action(
    parent: QObject,
    text: str,
    triggered: Callable[[], Any],
    keys: str = "",
    icon: str = "",
    checkable: bool = False,
) -> QAction:
    made = QAction(text, parent)
    made.setCheckable(checkable)
    made.setShortcuts([QKeySequence(shortcut(key)) for key in keys.split()])
    if icon:
        made.setIcon(icons.icon(icon))
    made.triggered.connect(lambda: triggered())
    enable(made, None)
    return made


def enable(control: QAction, obstacle: str | None) -> None:
    """Enable a control, or disable it and say why it cannot act."""
    keys = control.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    control.setEnabled(obstacle is None)
    control.setToolTip(obstacle or control.iconText() + f" ({keys})" * bool(keys))


def tool_button(default: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(default)
    made.setAccessibleName(default.iconText())
    made.setAutoRaise(True)
    return made


def choice(
    name: str, options: dict[Any, str], chosen: Callable[[Any], Any] = lambda key: None
) -> QComboBox:
    made = QComboBox()
    made.setAccessibleName(name)
    for key, text in options.items():
        made.addItem(text, key)
    made.currentIndexChanged.connect(lambda: chosen(made.currentData()))
    return made


def row(*parts: Part, grow: QWidget | None = None) -> QBoxLayout:
    """Lay the parts out side by side."""
    return _fill(QBoxLayout(QBoxLayout.Direction.LeftToRight), parts, grow)


def column(*parts: Part, grow: QWidget | None = None) -> QBoxLayout:
    return _fill(QBoxLayout(QBoxLayout.Direction.TopToBottom), parts, grow)


def form(fields: dict[str, QWidget]) -> QFormLayout:
    """Put controls beside their labels, which all forms give one width so that they line
    up.
    """
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(SPACE)
    for name, field in fields.items():
        layout.addRow(form_label(name), field)
    return layout


def form_label(text: str) -> QLabel:
    made = label(text)
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance("Smoothing (λ)"))
    return made


def holding(layout: QLayout) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    return made


def debounced(parent: QObject, milliseconds: int, call: Callable[[], Any]) -> QTimer:
    """Return a timer for the call, which each new start postpones."""
    timer = QTimer(parent, singleShot=True, interval=milliseconds)
    timer.timeout.connect(call)
    return timer


def _fill(
    layout: QBoxLayout,
    parts: tuple[Part, ...],
    grow: QWidget | None,
) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(SPACE)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, int):
            layout.addSpacing(part)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part, int(part is grow))
    return layout
