"""The bar that chooses a frame of a video or a stack."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from kzgui.widgets import icons
from kzgui.widgets.controls import Slider, action, label, row, tool_button


class FramesBar(QWidget):
    """A slider over the frames, with a play button and a counter."""

    def __init__(self, title: str = "Frames") -> None:
        super().__init__()
        self.slider = Slider()
        self._counter = label()
        self._timer = QTimer(self)
        self.slider.setAccessibleName(title)
        self.play = action(
            self, f"Play {title}", self._toggle, icon="play", checkable=True
        )
        self._timer.timeout.connect(
            lambda: self.slider.setValue(
                (self.slider.value() + 1) % (self.slider.maximum() + 1)
            )
        )
        self.slider.valueChanged.connect(self._update_counter)
        layout = row(
            label(title),
            tool_button(self.play),
            self.slider,
            self._counter,
            grow=self.slider,
        )
        layout.setContentsMargins(6, 0, 6, 0)
        self.setLayout(layout)

    def reset(self, frames: int, fps: float | None, shown: int) -> None:
        """Stop playing, and show frame `shown` of `frames`. A single frame hides the bar."""
        self.play.setChecked(False)
        self._toggle()
        self._timer.setInterval(round(1000 / min(60, max(1, fps or 10))))
        self.slider.setRange(0, frames - 1)
        self.slider.setValue(shown)
        self._update_counter()
        self.setVisible(frames > 1)

    def _toggle(self) -> None:
        self.play.setIcon(icons.icon("pause" if self.play.isChecked() else "play"))
        if self.play.isChecked():
            self._timer.start()
        else:
            self._timer.stop()

    def _update_counter(self) -> None:
        self._counter.setText(
            f"{self.slider.value() + 1} / {self.slider.maximum() + 1}"
        )
