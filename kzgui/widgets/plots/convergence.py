"""The Bregman-distance and RelErr plots."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent

from kzengine.algorithms.stopping import StopReason
from kzengine.document.run_state import RunState
from kzengine.runtime.arrays import Array
from kzgui.model import curves
from kzgui.model.run_text import labels
from kzgui.widgets import theme
from kzgui.widgets.controls import tooltip
from kzgui.widgets.plots.annotations import Legend, Readout
from kzgui.widgets.plots.axes import LogAxis, SparseAxis
from kzgui.widgets.plots.base import Figure

_MOST_IN_LEGEND = 6  # on the screen, where the table of runs names the rest
_STACKED_BELOW = 1.7  # the ratio of width to height
_NAMES = {
    "bregman": "D",
    "relerr": "RelErr",
    "change": "change",
    "residual": "residual",
}


class ConvergencePlots(Figure):
    """Two logarithmic plots of the runs' measures, against steps or seconds.

    Dragging on a plot scrubs through the shown run.
    """

    scrubbed = Signal(float)

    def __init__(self, for_slide: bool = False) -> None:
        super().__init__("Convergence plots", for_slide)
        self.setMinimumSize(200, 130)
        self._runs: list[RunState] = []
        self._shown: RunState | None = None
        self._moment: int | None = None
        self.against = "iteration"
        self.lines: dict[tuple[RunState, str], Any] = {}
        self._drawn: dict[tuple[RunState, str], tuple[object, list[Any]]] = {}
        self._cursors = []
        self._is_stacked = False
        self._axis_label: object = None
        for column in range(2):
            pane = self.add_pane(
                0,
                column,
                axisItems={"left": LogAxis("left"), "bottom": SparseAxis("bottom")},
            )
            pane.showGrid(y=True, alpha=0.15)
            self._cursors.append(
                pg.InfiniteLine(pen=pg.mkPen("#888888", style=Qt.PenStyle.DashLine))
            )
            pane.addItem(self._cursors[-1], ignoreBounds=True)
        self._legend = Legend(self)
        self._legend.place(columns=2)
        self.readout = Readout(self)
        self.restyle()

    def show_runs(
        self, runs: list[RunState], shown: RunState | None, moment: int | None
    ) -> None:
        """Draw the runs' curves, with a cursor at the iteration `moment`.

        Runs with and without a reference have different measures, so only those of the
        shown run's kind are drawn.
        """
        self._runs = list(runs)
        self._shown = shown
        self._moment = moment
        leader = shown or (runs[-1] if runs else None)
        alike = [
            run
            for run in runs
            if leader and curves.knows_truth(run) == curves.knows_truth(leader)
        ]
        visible = [run for run in alike if run.history and not run.hidden]
        wanted: dict[tuple[RunState, str], Any] = {}
        for pane, meaning in zip(self.panes, curves.meanings(alike), strict=True):
            last = shown.answer_record if shown and moment is None else None
            psnr = (
                f", PSNR\N{NO-BREAK SPACE}{last.psnr:.2f}\N{NO-BREAK SPACE}dB"
                if last and last.psnr and last.relerr and meaning.measure == "relerr"
                else ""
            )
            self.set_title(pane, meaning.title + psnr)
            pane.titleLabel.setToolTip(tooltip(meaning.help))
            also = ["residual"] if meaning.measure == "change" else []
            for measure in (meaning.measure, *also):
                wanted |= {(run, measure): pane for run in visible}
        for key in [key for key in self._drawn if key not in wanted]:
            self._erase(key)
        for key, pane in wanted.items():
            self._draw(pane, *key)
        self._set_ranges(wanted)
        self._label_axes()
        names = [item for item in labels(runs).items() if item[0] in visible]
        is_legible = self._for_slide or 1 < len(names) <= _MOST_IN_LEGEND
        self._legend.write(dict(names) if is_legible else {})

    def redraw(self) -> None:
        for pane in self.panes:
            width = self.fontMetrics().horizontalAdvance("3·10⁻¹⁰") + 4
            pane.getAxis("left").setWidth(width)
        for key in list(self._drawn):
            self._erase(key)
        self._axis_label = None
        self.show_runs(self._runs, self._shown, self._moment)

    def _draw(self, pane: Any, run: RunState, measure: str) -> None:
        """Draw a run's mean over its trials, in a band from the 10th to the 90th
        percentile.
        """
        state = (len(run.history), len(run.other_trials), self.against)
        if self._drawn.get((run, measure), (None,))[0] == state:
            return
        x, trials = curves.curve(run, measure, self.against)
        if (run, measure) not in self._drawn:
            # When the colours repeat, the lines are dotted.
            style = (
                Qt.PenStyle.DotLine
                if (run.number - 1) // theme.COLOURS_OF_RUNS % 2
                else Qt.PenStyle.SolidLine
            )
            style = Qt.PenStyle.DashLine if measure == "residual" else style
            line = self.lines[run, measure] = pg.PlotCurveItem(
                pen=self.pen(run.number, style=style), antialias=True
            )
            pane.addItem(line)
            self._drawn[run, measure] = None, [line]
        items = self._drawn[run, measure][1]
        items[0].setData(x, np.log10(trials.mean(axis=0)))
        if len(trials) > 1 and len(items) == 1 and len(x):
            shade = theme.curve_colour(run.number, self.colours)
            shade.setAlpha(50)
            edges = (
                pg.PlotCurveItem(x, np.log10(edge))
                for edge in np.percentile(trials, [10, 90], axis=0)
            )
            items.append(pg.FillBetweenItem(*edges, brush=shade))
            pane.addItem(items[-1])
        self._drawn[run, measure] = state, items

    def _erase(self, key: tuple[RunState, str]) -> None:
        del self.lines[key]
        self.readout.hide()
        for item in self._drawn.pop(key)[1]:
            for pane in self.panes:
                pane.removeItem(item)

    def _set_ranges(self, wanted: dict[tuple[RunState, str], Any]) -> None:
        """Fit the axes' ranges to the curves, and place the cursors."""
        for pane, cursor in zip(self.panes, self._cursors, strict=True):
            drawn = {
                key: self.lines[key].getData()
                for key, owner in wanted.items()
                if owner is pane
            }
            x = np.concatenate([[], *(steps for steps, _ in drawn.values())])
            y = _heights_to_show([(key[0], data[1]) for key, data in drawn.items()])
            pane.getAxis("bottom").finest_step = float(self.against == "iteration")
            low, high = (y.min(), y.max()) if len(y) else (-3, 0)
            spare = max(0.05 * (high - low), (0.5 - (high - low)) / 2)
            pane.setRange(
                xRange=(0, (x.max() if len(x) else 0) or 10),
                yRange=(low - spare, high + spare),
                padding=0.01,
            )
            cursor.setVisible(self._moment is not None and self._shown is not None)
            if self._moment is not None and self._shown is not None:
                cursor.setValue(
                    float(np.interp(self._moment, *self._x_positions(self._shown)))
                )

    def _x_positions(self, run: RunState) -> tuple[list[float], list[float]]:
        """Return the iteration of each record, and its position on the x axis."""
        return [record.iteration for record in run.history], [
            getattr(record, self.against) for record in run.history
        ]

    def _label_axes(self) -> None:
        if self._axis_label == (self.against, self._is_stacked):
            return
        self._axis_label = self.against, self._is_stacked
        name = "Step" if self.against == "iteration" else "Seconds"
        self.set_axis_label(self.panes[0], "bottom", "" if self._is_stacked else name)
        self.set_axis_label(self.panes[1], "bottom", name)

    def _stack(self, is_stacked: bool) -> None:
        """Put the panes one above the other, or side by side."""
        self._is_stacked = is_stacked
        for item in (self.panes[1], self._legend.label):
            self.removeItem(item)
        self.addItem(self.panes[1], int(is_stacked), int(not is_stacked))
        self._legend.place(columns=1 if is_stacked else 2)

    def _caption(self, run: RunState, measure: str, x: float, height: float) -> str:
        when = f"Step {x:,.0f}" if self.against == "iteration" else f"{x:.3g} s"
        name = labels(self._runs)[run]
        return f"{name}\n{when}: {_NAMES[measure]} {10**height:.4g}"

    def resizeEvent(self, event: Any) -> None:
        # Rewrap the legend first, or its old width would keep the panes too wide.
        if hasattr(self, "readout"):
            is_stacked = self.width() < _STACKED_BELOW * self.height()
            if is_stacked != self._is_stacked:
                self._stack(is_stacked)
            self.show_runs(self._runs, self._shown, self._moment)
            self.ci.layout.activate()
        super().resizeEvent(event)

    def leaveEvent(self, event: Any) -> None:
        self.readout.hide()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Swallow the release, because the press was intercepted."""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = self.mapToScene(event.position().toPoint())
        captioned = (
            (line, partial(self._caption, *key)) for key, line in self.lines.items()
        )
        self.readout.point_at(at, captioned)
        for pane in self.panes:
            if (
                event.buttons()
                and self._shown
                and self._shown.history
                and pane.sceneBoundingRect().contains(at)
            ):
                iterations, places = self._x_positions(self._shown)
                self.scrubbed.emit(
                    float(np.interp(pane.vb.mapSceneToView(at).x(), places, iterations))
                )


def _heights_to_show(drawn: list[tuple[RunState, Array]]) -> Array:
    """Return the logarithms that the y axis has to span.

    If some run has not diverged, the diverged ones are cut off, or they would flatten
    its curve.
    """
    stable = [y for run, y in drawn if run.stop_reason is not StopReason.DIVERGED]
    ceiling = np.concatenate([[-np.inf], *stable]).max() + 0.5
    heights = np.concatenate([[], *(y for _, y in drawn)])
    return heights.clip(max=ceiling) if np.isfinite(ceiling) else heights
