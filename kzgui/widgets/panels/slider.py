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
    """A slider and a box to type in. The slider stretches to reach a typed value."""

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
        self.box = QLineEdit()
        self.slider.setRange(0, _POSITIONS)
        self.slider.setSingleStep(10)
        self.slider.setPageStep(100)
        self.slider.setMinimumWidth(36)
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.slider.setAccessibleName(f"{name} slider")
        self.box.setAccessibleName(name)
        self.setLayout(row(self.slider, self.box, grow=self.slider))
        self.slider.valueChanged.connect(self._slid)
        self.box.editingFinished.connect(self.commit)
        self.show_value(value)

    def set_range(self, low: float, high: float) -> None:
        self._range = low, max(high, 1.001 * low)
        self._place()

    def spans(self, value: float) -> bool:
        return self._range[0] <= value <= self._range[1]

    def show_value(self, value: float, automatic: bool = False) -> None:
        """An automatic value is shown greyed, and gives way to whatever is typed."""
        self.value = value
        text = f"{int(value)}" if self.whole else plain(value)
        self.box.setPlaceholderText(text)
        # It only grows, so that the slider does not jump under the pointer and back.
        wanted = self.fontMetrics().horizontalAdvance("0" * max(7, len(text) + 2))
        self.box.setFixedWidth(max(wanted, self.box.minimumWidth()))
        if not self.box.isModified():
            self.box.setText("" if automatic else text)
        if self._stretches and not automatic and not self.spans(value) and value > 0:
            self._range = min(self._range[0], value), max(self._range[1], value)
        self._place()

    def mark_up_to(self, value: float | None) -> None:
        self.slider.marked = None if value is None else self._share(value)
        self.slider.update()

    def commit(self) -> None:
        """Take what was typed."""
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

    def _slid(self, position: int) -> None:
        low, high = self._range
        share = position / _POSITIONS
        value = low * (high / low) ** share if self._log else low + (high - low) * share
        value = (
            round(value) if self.whole else float(f"{value:.{3 if self._log else 4}g}")
        )
        if (
            value == self.value
            and self.whole
            and not self.slider.isSliderDown()
            and position not in (0, _POSITIONS)
        ):
            # A key must move it even where steps are coarse.
            value += 1 if share > self._share(self.value) else -1
        self.edited.emit(value)

    def _share(self, value: float) -> float:
        low, high = self._range
        value = min(max(value, low), high)
        return (
            math.log(value / low) / math.log(high / low)
            if self._log
            else (value - low) / (high - low)
        )

    def _place(self) -> None:
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(self._share(self.value) * _POSITIONS))


class BoundedSlider(NumberSlider):
    """Keeps its own value, within its range."""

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
    """Spans only the neighbourhood of its value, so that it can be tuned, and moves on
    when it is let go.
    """

    changed = Signal()

    def __init__(
        self,
        name: str,
        neighbourhood: Callable[[float], tuple[float, float]],
        allowed: Callable[[float], float],
        value: float,
    ) -> None:
        """`allowed` gives the nearest value that makes sense."""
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
