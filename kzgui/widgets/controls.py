"""Factories for the small widgets and layouts that the window is built from.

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
"""An item of a row or a column. A number is a gap in pixels, and None is a stretch."""


class Slider(QSlider):
    """A slider whose handle jumps to a click, and can be dragged from there.

    Qt's own only moves one page toward the click.
    """

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        option = QStyleOptionSlider()
        self.initStyleOption(option)
        slider = QStyle.ComplexControl.CC_Slider
        part = QStyle.SubControl.SC_SliderHandle
        handle = self.style().subControlRect(slider, option, part, self)
        on_handle = handle.contains(event.position().toPoint())
        if event.button() == Qt.MouseButton.LeftButton and not on_handle:
            # Qt moves the handle to a click of the middle button.
            middle = Qt.MouseButton.MiddleButton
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
        font = QFont()  # only its weight is set, so that the size is inherited
        font.setBold(True)
        self.setFont(font)


class ToolBar(QToolBar):
    """A fixed tool bar, whose overflow button has an accessible name."""

    def __init__(self, name: str) -> None:
        super().__init__(name, movable=False, iconSize=QSize(20, 20))
        for overflow in self.findChildren(QToolButton):
            overflow.setAccessibleName("More")


def label(text: str = "", hint: bool = False, wrap: bool = False) -> QLabel:
    """Make a label of plain text, so that a file's name is never taken for markup."""
    made = QLabel(text, wordWrap=wrap or hint, textFormat=Qt.TextFormat.PlainText)
    made.setProperty("hint", hint)
    return made


def tooltip(text: str) -> str:
    """Return the text as rich text, which is the only kind that Qt wraps."""
    return f"<p>{html.escape(text)}</p>"


def button(text: str, pressed: Callable[[], Any], tip: str = "") -> QPushButton:
    """Make a push button, which calls `pressed` without arguments."""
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
    """Make an action. `keys` holds its shortcuts, with spaces between them."""
    made = QAction(text, parent, checkable=checkable)
    made.setShortcuts([QKeySequence(shortcut(key)) for key in keys.split()])
    if icon:
        made.setIcon(icons.icon(icon))
    made.triggered.connect(lambda: triggered())
    enable(made, None)
    return made


def enable(control: QAction, reason: str | None) -> None:
    """Enable an action, or disable it and show the reason as its tooltip."""
    keys = control.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    control.setEnabled(reason is None)
    name = control.iconText()
    control.setToolTip(reason or (f"{name} ({keys})" if keys else name))


def tool_button(default: QAction) -> QToolButton:
    """Make a flat button for the action."""
    made = QToolButton(autoRaise=True)
    made.setDefaultAction(default)
    made.setAccessibleName(default.iconText())
    return made


def fold(text: str, content: QWidget) -> QToolButton:
    """Make a button that shows and hides `content`, which starts hidden."""

    def unfold(is_open: bool) -> None:
        content.setHidden(not is_open)
        made.setIcon(icons.icon("chevron-down" if is_open else "chevron-right"))

    made = QToolButton()
    made.setText(text)
    made.setCheckable(True)
    made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    made.setProperty("fold", True)
    made.toggled.connect(unfold)
    unfold(False)
    return made


def choice(
    name: str, options: dict[Any, str], chosen: Callable[[Any], Any] = lambda key: None
) -> QComboBox:
    """Make a combo box of the options' texts, which calls `chosen` with the key."""
    made = QComboBox()
    made.setAccessibleName(name)
    for key, text in options.items():
        made.addItem(text, key)
    made.currentIndexChanged.connect(lambda: chosen(made.currentData()))
    return made


def row(*parts: Part, grow: QWidget | None = None) -> QBoxLayout:
    """Lay the parts out side by side. `grow` takes the spare room."""
    return _fill(QBoxLayout(QBoxLayout.Direction.LeftToRight), parts, grow)


def column(*parts: Part, grow: QWidget | None = None) -> QBoxLayout:
    """Lay the parts out from top to bottom. `grow` takes the spare room."""
    return _fill(QBoxLayout(QBoxLayout.Direction.TopToBottom), parts, grow)


def form(fields: dict[str, QWidget]) -> QFormLayout:
    """Put controls beside their labels."""
    layout = QFormLayout(horizontalSpacing=SPACE, verticalSpacing=SPACE)
    layout.setContentsMargins(0, 0, 0, 0)
    for name, field in fields.items():
        layout.addRow(form_label(name), field)
    return layout


def form_label(text: str) -> QLabel:
    """Make a label with the width that all forms share, so that they line up."""
    made = label(text)
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance("Smoothing (λ)"))
    return made


def widget_of(layout: QLayout) -> QWidget:
    """Wrap a layout in a widget."""
    made = QWidget()
    made.setLayout(layout)
    return made


def debounced(parent: QObject, milliseconds: int, call: Callable[[], Any]) -> QTimer:
    """Return a single-shot timer for the call. Starting it again postpones the call."""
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
