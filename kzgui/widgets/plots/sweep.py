"""A sweep's outcome: a curve over one setting, or a heat map over two."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState
from kzengine.settings import PARAMETERS
from kzgui.model.run_text import written
from kzgui.model.sweeps import Measure, Outcome
from kzgui.widgets import theme
from kzgui.widgets.plots.axes import LogAxis
from kzgui.widgets.plots.base import Figure

# From worst to best, in shades of blue, since green marks the safe bound.
_SHADES = np.array([[226, 236, 250], [110, 160, 226], [16, 62, 140]])


Place = tuple[int, ...]
"""A run's index along each swept setting."""


class SweepPlot(Figure):
    """The score of each run of a sweep. A click picks a run.

    The values of a setting are placed at 0, 1, 2 and so on. pyqtgraph draws the axes.
    The rest is painted directly, since creating an item for each run would take too
    long.
    """

    picked = Signal(RunState)

    def __init__(self) -> None:
        super().__init__("Outcome of the sweep")
        self._left = LogAxis("left")
        self._pane = self.add_pane(axisItems={"left": self._left})
        self._outcome: Outcome | None = None
        self._measure: Measure
        self._shown: RunState | None = None
        self._heights: dict[Place, float] = {}
        self.bound: list[tuple[float, float]] = []
        """The corners of the line that marks the safe stepsize."""
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.restyle()

    def show_outcome(
        self, outcome: Outcome, measure: Measure, shown: RunState | None
    ) -> None:
        self._outcome = outcome
        self._measure = measure
        self._shown = shown
        self._heights = {
            place: math.log10(max(score, 1e-16)) if measure.is_logarithmic else score
            for place, score in outcome.scores(measure).items()
            if math.isfinite(score)
        }
        self.redraw()

    def redraw(self) -> None:
        if (outcome := self._outcome) is None:
            return
        first, *second = outcome.axes
        x_range = self._label_axis("bottom", first, outcome)
        if second:
            y_range = self._label_axis("left", second[0], outcome)
        else:
            low, high = self._extremes()
            spare = max(0.2 * (high - low), 0.1)
            y_range = low - spare, high + spare
            self._left.setTicks(None)
            self._left.is_logarithmic = self._measure.is_logarithmic
            self.set_axis_label(self._pane, "left", "")
        self._pane.setRange(xRange=x_range, yRange=y_range, padding=0)
        self.bound = _bound(outcome, y_range)
        best = outcome.best(self._measure)
        title = (
            f"★ {self._measure.superlative}: {outcome.name_of(best)}" if best else ""
        )
        self.set_title(self._pane, title or "No run has such a figure")
        self.setAccessibleDescription(title)
        self.viewport().update()

    def drawForeground(self, painter: QPainter, rect: QRectF) -> None:
        if (outcome := self._outcome) is None:
            return
        painter.setFont(theme.scaled(self.font(), theme.SMALL))
        if len(outcome.axes) == 1:
            self._paint_curve(painter, outcome)
        else:
            self._paint_map(painter, outcome)
        painter.setPen(self.pen(theme.SAFE, 2))
        painter.drawPolyline([self._at(*corner) for corner in self.bound])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if outcome := self._outcome:
            in_scene = self.mapToScene(event.position().toPoint())
            at = self._pane.vb.mapSceneToView(in_scene)
            place = (round(at.x()), round(at.y()))[: len(outcome.axes)]
            if run := outcome.runs.get(place):
                self.picked.emit(run)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Swallow the release, because the press was intercepted."""

    def _label_axis(
        self, side: str, name: str, outcome: Outcome
    ) -> tuple[float, float]:
        """Write a setting's values along an axis, and return the range that they need."""
        values = outcome.axes[name]
        self._pane.getAxis(side).setTicks([[*enumerate(map(written, values))]])
        label = PARAMETERS[name].label
        if name == "stepsize" and any(
            run.safe_stepsize for run in outcome.runs.values()
        ):
            label += " (green: safe bound)"
        self.set_axis_label(self._pane, side, label)
        return -0.5, len(values) - 0.5

    def _extremes(self) -> tuple[float, float]:
        heights = self._heights.values()
        return min(heights, default=0), max(heights, default=1)

    def _at(self, x: float, y: float) -> QPointF:
        """Map a point from the plot's coordinates to the scene's."""
        return QPointF(self._pane.vb.mapViewToScene(QPointF(x, y)))

    def _paint_curve(self, painter: QPainter, outcome: Outcome) -> None:
        points = {at: self._at(at[0], y) for at, y in sorted(self._heights.items())}
        painter.setPen(self.pen(self.faint, 0.7))
        painter.drawPolyline([*points.values()])
        best = outcome.best(self._measure)
        radius = self.fontMetrics().height() / 3
        for place, run in outcome.runs.items():
            if place not in points:
                floor = self._at(place[0], self._pane.viewRange()[1][0])
                _write(
                    painter,
                    _mark_of(run),
                    floor - QPointF(0, 2 * radius),
                    self.text_colour,
                )
                continue
            painter.setBrush(self.pen(run.number).color())
            painter.setPen(
                self.pen(self.text_colour) if run == self._shown else Qt.PenStyle.NoPen
            )
            painter.drawEllipse(points[place], radius, radius)
            if place == best:
                _write(
                    painter,
                    "★",
                    points[place] - QPointF(2.4 * radius, 0),
                    self.text_colour,
                )

    def _paint_map(self, painter: QPainter, outcome: Outcome) -> None:
        measure = self._measure
        low, high = self._extremes()
        scores, best = outcome.scores(measure), outcome.best(measure)
        for place, run in outcome.runs.items():
            fill, ink, text = (
                QColor(self.colours.hover),
                self.text_colour,
                _mark_of(run),
            )
            if place in self._heights:
                fraction = (self._heights[place] - low) / (high - low or 1)
                goodness = 1 - fraction if measure.is_logarithmic else fraction
                fill = _shade(goodness)
                ink = QColor("white" if goodness > 0.68 else "black")
                star = "★" if place == best else ""
                text = star + measure.pattern.format(scores[place])
            x, y = place
            cell = QRectF(self._at(x - 0.5, y + 0.5), self._at(x + 0.5, y - 0.5))
            painter.setBrush(fill)
            painter.setPen(
                self.pen(2, 1.4) if run == self._shown else Qt.PenStyle.NoPen
            )
            painter.drawRoundedRect(cell.adjusted(2, 2, -2, -2), 3, 3)
            _write(painter, text, cell.center(), ink)


def _bound(outcome: Outcome, y_range: tuple[float, float]) -> list[tuple[float, float]]:
    """Return the corners of the line between the safe and the unsafe stepsizes.

    With a second setting it has a segment for each of that setting's values. Otherwise
    it spans the plot's height, `y_range`.
    """
    if "stepsize" not in outcome.axes:
        return []
    axis = [*outcome.axes].index("stepsize")
    is_alone = len(outcome.axes) == 1
    bounds = {
        0 if is_alone else place[1 - axis]: run.safe_stepsize
        for place, run in outcome.runs.items()
        if run.safe_stepsize
    }
    corners = []
    for other, safe in sorted(bounds.items()):
        # Between the last value that is safe and the first that is not.
        edge = sum(value < safe for value in outcome.axes["stepsize"]) - 0.5
        for end in y_range if is_alone else (other - 0.5, other + 0.5):
            corners.append((end, edge) if axis else (edge, end))
    return corners


def _write(painter: QPainter, text: str, centre: QPointF, ink: QColor) -> None:
    painter.setPen(ink)
    flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
    painter.drawText(QRectF(centre, centre), flags, text)


def _shade(goodness: float) -> QColor:
    """Return the colour of a score, from 0 for the worst to 1 for the best."""
    return QColor(
        *(round(np.interp(goodness, (0, 0.5, 1), ramp)) for ramp in _SHADES.T)
    )


def _mark_of(run: RunState) -> str:
    """Return the symbol of a run without a score: diverged, waiting, or ended without one."""
    if run.stop_reason is StopReason.DIVERGED:
        return "✕"
    return "…" if run.stop_reason is None else "–"
