"""The pane beside the picture that shows what a lens sees."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from kzengine.arrays import Array
from kzgui.canvas.display import Look
from kzgui.canvas.view import Canvas
from kzgui.model.lenses import Inside
from kzgui.plots.base import Figure
from kzgui.widgets import column, label


def diverging(values: Array, limit: float | None = None) -> Array:
    """A signed plane as colours: blue below zero, white at it, orange above."""
    share = (values / (limit or float(np.abs(values).max()) or 1.0)).clip(-1, 1)
    ramps = ((0, 255, 213), (114, 255, 94), (178, 255, 0))
    return np.stack([np.interp(share, (-1, 0, 1), ramp) for ramp in ramps], axis=-1).astype(np.uint8)


def stems(values: Array) -> dict[str, object]:
    """The arguments that make a curve item draw one stem for each value."""
    heights = np.stack([np.zeros(len(values)), values], axis=1).ravel()
    return {"x": np.repeat(np.arange(len(values)), 2), "y": heights, "connect": "pairs"}


class InsideView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.caption, self._canvas, self._figure = label(wrap=True), Canvas(), Figure("Inside the run")
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stems = pg.PlotCurveItem()
        self._levels = [pg.InfiniteLine(angle=0, label=text, labelOpts={"position": 0.95}) for text in ("λ", "−λ")]
        self._pane = self._figure.add_pane()
        for item in (self._stems, *self._levels):
            self._pane.addItem(item)
        self._figure.restyle()
        layout = column(self.caption, self._canvas, self._figure)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self._shown: tuple[Inside | None, int] = (None, -1)

    def show_inside(self, inside: Inside | None, frame: int) -> None:
        if self._shown[0] is inside and self._shown[1] == frame:
            return
        self._shown, values = (inside, frame), inside.values if inside else None
        self.caption.setText(inside.caption if inside else "Start a run to look inside it.")
        self._canvas.setVisible(values is not None and values.ndim > 1)
        self._figure.setVisible(values is not None and values.ndim == 1)
        if inside is None or values is None:
            return
        if values.ndim == 1:
            self._stems.setData(**stems(values), pen=self._figure.pen(1, 1 if len(values) < 300 else 0.5))
            for line, sign in zip(self._levels, (1, -1), strict=True):
                line.setPen(self._figure.pen(2))
                line.label.setColor(line.pen.color())
                line.setValue(sign * (inside.level or 0))
                line.setVisible(inside.level is not None and (sign > 0 or inside.signed))
            return
        picture = values[min(frame, len(values) - 1)]
        self._canvas.look = Look() if inside.signed else Look(0, 1)
        self._canvas.show_pictures(diverging(picture.mean(axis=2)) if inside.signed else picture, None, None)
