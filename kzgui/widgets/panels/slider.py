"""Sliders with a box for typing the number."""

import math
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from kzgui.model.words import plain
from kzgui.widgets import theme
from kzgui.widgets.controls import Slider, row

_POSITIONS = 1000


class NumberSlider(QWidget):
    """A slider and a text box for one number. The range grows to include a typed value.

    It only reports edits; its owner decides on the value, and calls `show_value`.
    """

    edited = Signal(object)
    """The new value, or None when the box was emptied."""
    _stretches = True

    def __init__(
        self,
        name: str,
        low: float,
        high: float,
        value: float,
        whole: bool = False,
        log: bool = True,
    ) -> None:
        super().__init__()
        self.whole = whole
        self.value = value
        self._log = log
        self._range = (low, high)
        self.slider = _MarkedSlider()
        self.box = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight)
        self.slider.setRange(0, _POSITIONS)
        self.slider.setSingleStep(10)
        self.slider.setPageStep(100)
        self.slider.setMinimumWidth(36)
        self.slider.setAccessibleName(f"{name} slider")
        self.box.setAccessibleName(name)
        self.setLayout(row(self.slider, self.box, grow=self.slider))
        self.slider.valueChanged.connect(self._emit_position)
        self.box.editingFinished.connect(self.commit)
        self.show_value(value)

    def set_range(self, low: float, high: float) -> None:
        self._range = low, max(high, 1.001 * low)
        self._move_handle()

    def spans(self, value: float) -> bool:
        return self._range[0] <= value <= self._range[1]

    def show_value(self, value: float, automatic: bool = False) -> None:
        """Show a value. An automatic one is shown as grey placeholder text."""
        self.value = value
        text = f"{int(value)}" if self.whole else plain(value)
        self.box.setPlaceholderText(text)
        # The box only grows, so that the slider does not jump under the pointer and back.
        wanted = self.fontMetrics().horizontalAdvance("0" * max(7, len(text) + 2))
        self.box.setFixedWidth(max(wanted, self.box.minimumWidth()))
        if not self.box.isModified():
            self.box.setText("" if automatic else text)
        if self._stretches and not automatic and not self.spans(value) and value > 0:
            self._range = min(self._range[0], value), max(self._range[1], value)
        self._move_handle()

    def mark_up_to(self, value: float | None) -> None:
        """Underline the slider up to this value, or with None not at all."""
        self.slider.marked = None if value is None else self._fraction(value)
        self.slider.update()

    def commit(self) -> None:
        """Emit the typed text as a number, or as NaN if it is not one."""
        if not self.box.isModified():
            return
        self.box.setModified(False)
        text = self.box.text().strip()
        try:
            value = (
                float(text.replace(",", "" if self.whole else ".")) if text else None
            )
        except ValueError:
            value = math.nan
        self.edited.emit(value)

    def _emit_position(self, position: int) -> None:
        low, high = self._range
        fraction = position / _POSITIONS
        value = (
            low * (high / low) ** fraction
            if self._log
            else low + (high - low) * fraction
        )
        value = (
            round(value) if self.whole else float(f"{value:.{3 if self._log else 4}g}")
        )
        if (
            value == self.value
            and self.whole
            and not self.slider.isSliderDown()
            and position not in (0, _POSITIONS)
        ):
            # A key press must change a whole number, even if it rounds to the same one.
            value += 1 if fraction > self._fraction(self.value) else -1
        self.edited.emit(value)

    def _fraction(self, value: float) -> float:
        """Return the position of a value along the slider, from 0 to 1."""
        low, high = self._range
        value = min(max(value, low), high)
        return (
            math.log(value / low) / math.log(high / low)
            if self._log
            else (value - low) / (high - low)
        )

    def _move_handle(self) -> None:
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(self._fraction(self.value) * _POSITIONS))


class BoundedSlider(NumberSlider):
    """A number slider that stores its own value, and clips it to a fixed range."""

    _stretches = False
    changed = Signal()

    def __init__(
        self,
        name: str,
        low: float,
        high: float,
        value: float,
        whole: bool = False,
        log: bool = True,
    ) -> None:
        super().__init__(name, low, high, value, whole, log)
        self.edited.connect(self.set_value)

    def set_value(self, value: float | None) -> None:
        usable = value is not None and math.isfinite(value)
        self.show_value(
            min(max(value or 0, self._range[0]), self._range[1])
            if usable
            else self.value
        )
        self.changed.emit()


class FineSlider(NumberSlider):
    """A number slider for fine tuning, whose range is a neighbourhood of its value.

    The range is centred again when the handle is released.
    """

    changed = Signal()

    def __init__(
        self,
        name: str,
        neighbourhood: Callable[[float], tuple[float, float]],
        allowed: Callable[[float], float],
        value: float,
    ) -> None:
        """`neighbourhood` returns the range around a value, and `allowed` the nearest valid
        value.
        """
        self._neighbourhood = neighbourhood
        self._allowed = allowed
        super().__init__(name, *neighbourhood(value), value, log=False)
        self.edited.connect(self.set_value)
        self.slider.sliderReleased.connect(lambda: self.show_value(self.value))

    def show_value(self, value: float, automatic: bool = False) -> None:
        if not self.slider.isSliderDown():
            self._range = self._neighbourhood(value)
        super().show_value(value)

    def set_value(self, value: float | None) -> None:
        self.show_value(
            self._allowed(value)
            if value is not None and math.isfinite(value)
            else self.value
        )
        self.changed.emit()


class _MarkedSlider(Slider):
    """A slider that is underlined from its start up to the fraction `marked`."""

    marked: float | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.marked is not None:
            with QPainter(self) as painter:
                painter.fillRect(
                    1,
                    self.height() - 3,
                    round(6 + self.marked * (self.width() - 14)),
                    3,
                    theme.SAFE,
                )
