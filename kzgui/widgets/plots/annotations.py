"""Annotations of a figure: its legend, and the values of the curve under the pointer."""

import html
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF

from kzengine.document.run_state import RunState
from kzgui.widgets import theme
from kzgui.widgets.plots.base import Figure

_LEGEND_ROW = 2  # below any pane
_REACH = 24  # pixels above or below a curve

Caption = Callable[[float, float], str]
"""Returns the label for a point (x, y) of one curve."""


class Legend:
    """The names of runs beside their colours, below the panes, on as many lines as needed."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._written: object = None
        self.label = pg.LabelItem()

    def place(self, columns: int) -> None:
        """Add the legend to the figure, across this many columns."""
        self._figure.addItem(self.label, _LEGEND_ROW, 0, colspan=columns)
        self._written = None

    def write(self, heading: str, names: dict[RunState, str]) -> None:
        """Show the names after a heading that applies to all, or hide an empty legend."""
        figure = self._figure
        entries = [html.escape(heading)] if heading else []
        for run, name in names.items():
            colour = theme.curve_colour(run.number, figure.colours).name()
            unbroken = html.escape(name).replace(" ", "&nbsp;")
            entries.append(f'<b style="color: {colour}">▬</b>&nbsp;{unbroken}')
        text = " &nbsp; ".join(entries)
        width = figure.width() - 30
        size = f"{theme.SMALL * figure.font().pointSizeF():.0f}pt"
        if (text, width, size, figure.text_colour) == self._written:
            return
        self._written = text, width, size, figure.text_colour
        self.label.item.setTextWidth(width)
        self.label.setText(
            f"<center>{text}</center>", color=figure.text_colour, size=size
        )
        self.label.setVisible(bool(entries))
        # The legend's row must grow with its lines, or they overlap the axis.
        height = self.label.item.boundingRect().height() if entries else 0
        self.label.setMinimumHeight(0)
        self.label.setMaximumHeight(height)
        figure.ci.layout.setRowFixedHeight(_LEGEND_ROW, height)
        figure.ci.layout.activate()


class Readout:
    """A dot on a curve, with a label that gives its values."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._dot = pg.QtWidgets.QGraphicsEllipseItem(-4, -4, 8, 8)
        self._label = pg.QtWidgets.QGraphicsSimpleTextItem()
        self._box = pg.QtWidgets.QGraphicsRectItem()
        self._label.setParentItem(self._box)
        for item in (self._dot, self._box):
            item.setZValue(1000)
            figure.scene().addItem(item)
        self.hide()

    @property
    def text(self) -> str:
        return str(self._label.text()) if self._box.isVisible() else ""

    def hide(self) -> None:
        self._dot.hide()
        self._box.hide()

    def point_at(self, at: QPointF, curves: Iterable[tuple[Any, Caption]]) -> None:
        """Read out a recorded point of the nearest curve, if one is near this place."""
        self.hide()
        nearest = _REACH
        for curve, caption in curves:
            view = curve.getViewBox()
            x, y = curve.getData()
            if len(x) == 0 or not view.sceneBoundingRect().contains(at):
                continue
            wanted = view.mapSceneToView(at).x()
            beneath = QPointF(np.clip(wanted, x[0], x[-1]), np.interp(wanted, x, y))
            distance = (view.mapViewToScene(beneath) - at).manhattanLength()
            if distance <= nearest:
                nearest = distance
                index = np.abs(x - wanted).argmin()
                place = view.mapViewToScene(QPointF(x[index], y[index]))
                self._show(
                    place, caption(x[index], y[index]), curve.opts["pen"].color()
                )

    def _show(self, place: QPointF, text: str, colour: Any) -> None:
        figure = self._figure
        self._dot.setPos(place)
        self._dot.setBrush(colour)
        self._dot.setPen(pg.mkPen(figure.colours.field))
        self._label.setFont(figure.font())
        self._label.setBrush(figure.text_colour)
        self._label.setText(text)
        box = self._label.boundingRect().adjusted(-5, -3, 5, 3)
        self._box.setRect(box)
        self._box.setBrush(pg.mkBrush(figure.colours.field))
        self._box.setPen(pg.mkPen(colour))
        left = max(6, min(place.x() + 14, figure.width() - box.width()))
        above = place.y() - box.height() - 6
        self._box.setPos(left, above if above > 4 else place.y() + 14)
        self._dot.show()
        self._box.show()
