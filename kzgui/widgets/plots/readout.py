"""The values of the curve that is pointed at."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF

from kzgui.widgets.plots.base import Figure

_REACH = 24  # pixels above or below a curve

Caption = Callable[[float, float], str]
"""Says what a point of one curve is."""


class Readout:
    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._dot = pg.QtWidgets.QGraphicsEllipseItem(-4, -4, 8, 8)
        self._label = pg.QtWidgets.QGraphicsSimpleTextItem()
        self._plate = pg.QtWidgets.QGraphicsRectItem()
        self._label.setParentItem(self._plate)
        for item in (self._dot, self._plate):
            item.setZValue(1000)
            figure.scene().addItem(item)
        self.hide()

    @property
    def text(self) -> str:
        return str(self._label.text()) if self._plate.isVisible() else ""

    def hide(self) -> None:
        self._dot.hide()
        self._plate.hide()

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
        self._label.setBrush(figure.ink)
        self._label.setText(text)
        plate = self._label.boundingRect().adjusted(-5, -3, 5, 3)
        self._plate.setRect(plate)
        self._plate.setBrush(pg.mkBrush(figure.colours.field))
        self._plate.setPen(pg.mkPen(colour))
        left = max(6, min(place.x() + 14, figure.width() - plate.width()))
        above = place.y() - plate.height() - 6
        self._plate.setPos(left, above if above > 4 else place.y() + 14)
        self._dot.show()
        self._plate.show()
