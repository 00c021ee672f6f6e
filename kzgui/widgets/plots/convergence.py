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
from kzgui.model.run_text import labels, shared_method
from kzgui.widgets import theme
from kzgui.widgets.controls import tooltip
from kzgui.widgets.plots.annotations import Legend, Readout
from kzgui.widgets.plots.axes import LogAxis, SparseAxis
from kzgui.widgets.plots.base import Figure

_MOST_IN_LEGEND = 6  # on the screen, where the table of runs names the rest
_STACKED_BELOW = 1.7  # the ratio of width to height
_LEAST_DECADES = 0.1  # that the vertical axis spans
_DASHED = ("change", "noise_level")
_AXES = {"iteration": "Step", "epochs": "Epoch", "seconds": "Seconds"}
_NAMES = {
    "bregman": "D",
    "dual": "D",
    "noise_level": "noise level",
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
        """Draw the runs that measure what the shown one does, with a cursor at `moment`."""
        self._runs = list(runs)
        self._shown = shown
        self._moment = moment
        visible = [run for run in runs if run.history and not run.hidden]
        # A run's meanings are known only once it has records.
        leader = next(
            (run for run in (shown, *runs[::-1]) if run and run.history), None
        )
        last = shown.answer_record if shown and moment is None else None
        wanted: dict[tuple[RunState, str], Any] = {}
        plots = curves.plots(visible, leader)
        for pane, (meaning, drawn) in zip(self.panes, plots, strict=True):
            psnr = (
                f", PSNR\N{NO-BREAK SPACE}{last.psnr:.2f}\N{NO-BREAK SPACE}dB"
                if last and last.psnr and last.relerr and "relerr" in meaning.measures
                else ""
            )
            self.set_title(pane, meaning.title + psnr)
            pane.titleLabel.setToolTip(tooltip(meaning.help))
            wanted |= {(run, name): pane for run in drawn for name in meaning.measures}
        for key in [key for key in self._drawn if key not in wanted]:
            self._erase(key)
        for key, pane in wanted.items():
            self._draw(pane, *key)
        self._set_ranges(wanted)
        self._label_axes()
        plotted = {run for run, _ in wanted}
        names = {run: name for run, name in labels(runs).items() if run in plotted}
        is_legible = self._for_slide or len(names) <= _MOST_IN_LEGEND
        heading = shared_method(runs) if names else ""
        self._legend.write(heading, names if is_legible else {})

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
            style = Qt.PenStyle.DashLine if measure in _DASHED else style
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
            spare = max(0.05 * (high - low), (_LEAST_DECADES - (high - low)) / 2)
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
        """Return the iterations of a run's records, and their places on the axis."""
        # Records from older project files have no epochs.
        places = [getattr(record, self.against) or 0 for record in run.history]
        return [record.iteration for record in run.history], places

    def _label_axes(self) -> None:
        if self._axis_label == (self.against, self._is_stacked):
            return
        self._axis_label = self.against, self._is_stacked
        name = _AXES[self.against]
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
        when = {
            "iteration": f"Step {x:,.0f}",
            "epochs": f"Epoch {x:.4g}",
            "seconds": f"{x:.3g} s",
        }[self.against]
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
    heights = np.concatenate([[], *(y for _, y in drawn)])
    kept = np.concatenate([[], *stable])
    if not len(kept):
        return heights
    return heights.clip(max=kept.max() + min(0.5, np.ptp(kept) / 2))
