"""Stem plots of vectors."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg

from kzengine.runtime.arrays import Array
from kzgui.widgets.plots.base import Figure

_MOST_MARKS = 2000  # more would take long to draw, and hide the stems


def stems(values: Array) -> dict[str, object]:
    """Return the arguments that make a curve item draw one stem for each value."""
    places = np.arange(len(values))
    if len(values) > _MOST_MARKS:
        # Draw each block of entries as one stem, from its minimum to its maximum.
        places = places[:: len(values) // _MOST_MARKS + 1]
        lows = np.minimum.reduceat(values, places).clip(max=0)
        heights = np.stack([lows, np.maximum.reduceat(values, places).clip(0)], axis=1)
    else:
        heights = np.stack([np.zeros(len(values)), values], axis=1)
    return {"x": np.repeat(places, 2), "y": heights.ravel(), "connect": "pairs"}


class StemPane:
    """A pane of a figure: X as stems, the truth as circles, and other runs as dots."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._pane = figure.add_pane()
        self._others = pg.ScatterPlotItem(pen=None, size=5)
        self._pane.addItem(self._others, ignoreBounds=True)
        self.found = pg.PlotCurveItem()
        self._pane.addItem(self.found)
        self._truth = self._pane.plot(
            pen=None, symbol="o", symbolBrush=None, symbolSize=10
        )

    def show(
        self, x: Array, number: int, truth: Array | None, others: Mapping[int, Array]
    ) -> None:
        """Draw X of run `number`. `others` holds the X of the other runs, by their numbers."""
        figure = self._figure
        sentences = (
            f"X: {np.count_nonzero(x):,} not zero",
            "" if truth is None else "Circles: the truth",
            "Dots: the other runs" if others else "",
        )
        figure.set_title(self._pane, ". ".join(filter(None, sentences)))
        self._others.clear()
        for other_number, other in others.items():
            colour = figure.pen(other_number).color()
            self._others.addPoints(*_largest(other), brush=colour)
        self.found.setData(**stems(x), pen=figure.pen(number))
        marks = _largest(np.zeros(0) if truth is None else truth)
        self._truth.setData(*marks, symbolPen=figure.pen(figure.text_colour, 0.7))
        scale = x if truth is None else truth
        size = float(np.abs(scale).max()) or 1.0
        low, high = min(scale.min(), -0.15 * size), max(scale.max(), 0.15 * size)
        self._pane.setYRange(1.3 * low, 1.3 * high)


def _largest(values: Array) -> tuple[Array, Array]:
    """Return the indices and values of the nonzero entries, at most `_MOST_MARKS` of them."""
    places = np.flatnonzero(values)
    places = places[np.argsort(-np.abs(values[places]))[:_MOST_MARKS]]
    return places, values[places]
