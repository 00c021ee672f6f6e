"""The pane beside the picture that shows a diagnostic."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from kzengine.document.patches import LayeredImage
from kzengine.runtime.arrays import Array
from kzgui.model.diagnostics import Diagnostic
from kzgui.widgets.canvas.display import DisplayRange, to_qimage
from kzgui.widgets.canvas.view import Canvas
from kzgui.widgets.controls import action, column, label, row, tool_button
from kzgui.widgets.plots.base import Figure
from kzgui.widgets.plots.stems import stems


def diverging(values: Array, limit: float | None = None) -> Array:
    """Map signed values to a diverging colour scale: blue, white at zero, and orange."""
    scaled = (values / (limit or float(np.abs(values).max()) or 1.0)).clip(-1, 1)
    ramps = ((0, 255, 213), (114, 255, 94), (178, 255, 0))
    return np.stack(
        [np.interp(scaled, (-1, 0, 1), ramp) for ramp in ramps], axis=-1
    ).astype(np.uint8)


class _Ramp(QWidget):
    """The gradient of a colour bar."""

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setFixedHeight(10)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawImage(self.rect(), self.image)


class ColourBar(QWidget):
    """A colour scale between the labels of its two ends."""

    def __init__(self) -> None:
        super().__init__()
        self._ramp = _Ramp()
        self._ramp.setMinimumWidth(40)
        self._ends = label(), label()
        self.setLayout(row(self._ends[0], self._ramp, self._ends[1], grow=self._ramp))
        self.setContentsMargins(8, 0, 8, 2)

    def show_range(self, colours: Array, low: str, high: str) -> None:
        """`colours` is (steps, channels), from the low end to the high."""
        self._ramp.image = to_qimage(colours[None])
        self._ramp.update()
        self._ends[0].setText(low)
        self._ends[1].setText(high)


class _Stems(Figure):
    """A vector, with the threshold drawn across it."""

    def __init__(self) -> None:
        super().__init__("Inside the run")
        self._diagnostic: Diagnostic | None = None
        self._stems = pg.PlotCurveItem()
        self._levels = [
            pg.InfiniteLine(angle=0, label=text, labelOpts={"position": 0.95})
            for text in ("λ", "−λ")
        ]
        pane = self.add_pane()
        for item in (self._stems, *self._levels):
            pane.addItem(item)
        self.restyle()

    def show_diagnostic(self, diagnostic: Diagnostic) -> None:
        self._diagnostic = diagnostic
        self.redraw()

    def redraw(self) -> None:
        diagnostic = self._diagnostic
        if diagnostic is None or (values := diagnostic.values) is None:
            return
        pen = self.pen(1, 1 if len(values) < 300 else 0.5)
        self._stems.setData(**stems(values), pen=pen)
        for line, sign in zip(self._levels, (1, -1), strict=True):
            line.setPen(self.pen(2))
            line.label.setColor(line.pen.color())
            line.setValue(sign * (diagnostic.level or 0))
            has_side = sign > 0 or diagnostic.signed
            line.setVisible(diagnostic.level is not None and has_side)


class DiagnosticView(QWidget):
    """Shows a diagnostic as a picture with a colour bar, or as stems if it is a vector."""

    closed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.caption = label(wrap=True)
        self._canvas = Canvas()
        self._figure = _Stems()
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._bar = ColourBar()
        close = tool_button(
            action(self, "Stop Looking Inside", self.closed.emit, icon="close")
        )
        layout = column(
            row(self.caption, close, grow=self.caption),
            self._canvas,
            self._figure,
            self._bar,
        )
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self._shown: tuple[Diagnostic | None, int] = (None, -1)

    def show_diagnostic(self, diagnostic: Diagnostic | None, frame: int) -> None:
        if self._shown[0] is diagnostic and self._shown[1] == frame:
            return
        self._shown = (diagnostic, frame)
        values = diagnostic.values if diagnostic else None
        self.caption.setText(
            diagnostic.caption if diagnostic else "Start a run to look inside it."
        )
        self._canvas.setVisible(values is not None and values.ndim > 1)
        self._figure.setVisible(values is not None and values.ndim == 1)
        self._bar.hide()
        if diagnostic is None or values is None:
            return
        if values.ndim == 1:
            self._figure.show_diagnostic(diagnostic)
            return
        picture = values[min(frame, len(values) - 1)]
        self._canvas.display_range = (
            DisplayRange() if diagnostic.signed else DisplayRange(0, 1)
        )
        ends = diagnostic.ends
        if diagnostic.signed:
            plane = picture.mean(axis=2)
            limit = float(np.abs(plane).max())
            ends = -limit, limit
            picture = diverging(plane)
        if ends:
            steps = np.linspace(-1, 1, 255)
            colours = (
                diverging(steps) if diagnostic.signed else (steps[:, None] + 1) / 2
            )
            self._bar.show_range(colours, *(f"{end:.3g}" for end in ends))
            self._bar.show()
        self._canvas.show_pictures(LayeredImage(picture[None]), None)
