"""One slice of an array as coloured cells, on which a brush marks those to hide."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QMouseEvent

from kzengine.runtime.arrays import Array
from kzgui.widgets import theme
from kzgui.widgets.plots.base import Figure

COLOURS = pg.colormap.get("viridis").getLookupTable(nPts=256)
_MARKS = np.array([(0, 0, 0, 0), theme.MASK.getRgb()], np.uint8)


class HeatMap(Figure):
    """A matrix in colours, with the hidden cells and the stroke under way in pink."""

    pointed = Signal(object)
    """The row and column under the pointer, or None."""
    stroked = Signal(object, bool)
    """The cells of a finished stroke, and whether it hides them or brings them back."""

    def __init__(self) -> None:
        super().__init__("The data as a heat map")
        self.brush = 0
        """The brush's width in cells, or 0 for no brush."""
        self.cells: Array = np.zeros((0, 0))
        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=False)
        self._marks = pg.ImageItem(axisOrder="row-major")
        self._hidden = np.zeros((1, 1), bool)
        self._stroke: Array | None = None
        self._hides = True
        self._last: Array = np.zeros(2)
        self._pane = self.add_pane()
        self._pane.invertY()
        self._pane.vb.setBackgroundColor(theme.SURROUND)
        self._pane.vb.setDefaultPadding(0)
        for item in (self.image, self._marks):
            item.setPos(-0.5, -0.5)  # so that a tick is at the middle of its cell
            self._pane.addItem(item)
        self.restyle()

    def show_cells(
        self,
        cells: Array,
        low: Array,
        high: Array,
        title: str,
        hidden: Array | None = None,
    ) -> None:
        """Show a matrix that is NaN at its gaps.

        `low` and `high` are the ends of the colour scale, for all columns or for each.
        """
        self.cells = cells
        shades = (cells - low) / np.where(high > low, high - low, 1)
        self.image.setImage(shades.astype(np.float32), levels=(0, 1), lut=COLOURS)
        self._hidden = np.zeros(shades.shape, bool) if hidden is None else hidden
        # Over a recovered value the mark is fainter, so that both can be seen.
        self._marks.setOpacity(1 if np.isnan(shades[self._hidden]).all() else 0.5)
        self._show_marks()
        self.set_title(self._pane, title)

    def name_columns(self, titles: list[str]) -> None:
        self._pane.getAxis("bottom").setTicks([[], [*enumerate(titles)]])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.brush:
            is_shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._hides = event.button() == Qt.MouseButton.LeftButton and not is_shifted
            self._stroke = np.zeros(self._hidden.shape, bool)
            self._last = self._cell_at(event)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        cell = self._cell_at(event)
        is_inside = (cell >= 0).all() and (cell < self._hidden.shape).all()
        self.pointed.emit(tuple(cell.tolist()) if is_inside else None)
        if self._stroke is None:
            return
        for step in np.linspace(self._last, cell, np.abs(cell - self._last).max() + 1):
            first = np.rint(step).astype(int) - self.brush // 2
            (top, left), (bottom, right) = first.clip(0), (first + self.brush).clip(0)
            self._stroke[top:bottom, left:right] = True
        self._last = cell
        self._show_marks()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        stroke, self._stroke = self._stroke, None
        if stroke is not None and stroke.any():
            self.stroked.emit(stroke, self._hides)

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    def _cell_at(self, event: QMouseEvent) -> Array:
        point = self._pane.vb.mapSceneToView(
            self.mapToScene(event.position().toPoint())
        )
        return np.rint([point.y(), point.x()]).astype(int)

    def _show_marks(self) -> None:
        marked = self._hidden
        if self._stroke is not None:
            marked = np.where(self._stroke, self._hides, marked)
        self._marks.setImage(marked.view(np.uint8), levels=(0, 1), lut=_MARKS)
