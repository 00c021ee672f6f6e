"""The Bregman-distance and RelErr plots."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent

from kzgui.model import curves
from kzgui.model.runs import Run, labels
from kzgui.widgets import theme
from kzgui.widgets.controls import tooltip
from kzgui.widgets.plots.axes import LogAxis, SparseAxis
from kzgui.widgets.plots.base import Figure

_MOST_IN_LEGEND = 8


class ConvergencePlots(Figure):
    scrubbed = Signal(float)

    def __init__(self, for_slide: bool = False) -> None:
        super().__init__("Convergence plots", for_slide)
        self.setMinimumHeight(130)
        self._runs: list[Run] = []
        self._shown: Run | None = None
        self._moment: int | None = None
        self.against = "iteration"
        self.lines: dict[tuple[Run, str], Any] = {}
        self._drawn: dict[tuple[Run, str], tuple[object, list[Any]]] = {}
        self._cursors = []
        self._legend_key = object()
        for column in range(2):
            pane = self.add_pane(
                0,
                column,
                axisItems={"left": LogAxis("left"), "bottom": SparseAxis("bottom")},
            )
            pane.showGrid(y=True, alpha=0.25)
            self._cursors.append(
                pg.InfiniteLine(pen=pg.mkPen("#888888", style=Qt.PenStyle.DashLine))
            )
            pane.addItem(self._cursors[-1], ignoreBounds=True)
        self._legend = self.addLabel("", 1, 0, colspan=2)
        self.restyle()

    def show_runs(self, runs: list[Run], shown: Run | None, moment: int | None) -> None:
        """Runs with and without a known truth measure different things, so only the
        shown run's kind is drawn.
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
        wanted: dict[tuple[Run, str], Any] = {}
        for pane, meaning in zip(self.panes, curves.meanings(alike), strict=True):
            last = shown.answer_record if shown and moment is None else None
            beside = (
                f", PSNR\N{NO-BREAK SPACE}{last.psnr:.2f}\N{NO-BREAK SPACE}dB"
                if last and last.psnr and last.relerr and meaning.measure == "relerr"
                else ""
            )
            self.set_title(pane, meaning.title + beside)
            pane.setToolTip(tooltip(meaning.help))
            for measure in (
                meaning.measure,
                *["residual"] * (meaning.measure == "change"),
            ):
                wanted |= {(run, measure): pane for run in visible}
        for key in [key for key in self._drawn if key not in wanted]:
            self._erase(key)
        for key, pane in wanted.items():
            self._draw(pane, *key)
        self._frame_axes(wanted)
        self._write_legend(
            {run: text for run, text in labels(runs).items() if run in visible}
        )

    def restyle(self) -> None:
        super().restyle()
        for pane in self.panes:
            pane.getAxis("left").setWidth(
                self.fontMetrics().horizontalAdvance("3·10⁻¹⁰") + 4
            )
        for key in list(self._drawn):
            self._erase(key)
        self.show_runs(self._runs, self._shown, self._moment)

    def _draw(self, pane: Any, run: Run, measure: str) -> None:
        state = (len(run.history), len(run.other_trials), self.against)
        if self._drawn.get((run, measure), (None,))[0] == state:
            return
        x, trials = curves.curve(run, measure, self.against)
        if (run, measure) not in self._drawn:
            # Once the colours have run out, they come round again dotted.
            style = (
                Qt.PenStyle.DotLine
                if (run.number - 1) // 7 % 2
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
            shade = theme.curve_colour(run.number, self.dark)
            shade.setAlpha(50)
            edges = (
                pg.PlotCurveItem(x, np.log10(edge))
                for edge in np.percentile(trials, [10, 90], axis=0)
            )
            items.append(pg.FillBetweenItem(*edges, brush=shade))
            pane.addItem(items[-1])
        self._drawn[run, measure] = state, items

    def _erase(self, key: tuple[Run, str]) -> None:
        del self.lines[key]
        for item in self._drawn.pop(key)[1]:
            for pane in self.panes:
                pane.removeItem(item)

    def _frame_axes(self, wanted: dict[tuple[Run, str], Any]) -> None:
        for pane, cursor in zip(self.panes, self._cursors, strict=True):
            drawn = [
                self.lines[key].getData()
                for key, owner in wanted.items()
                if owner is pane
            ]
            x, y = (
                np.concatenate([[], *(data[axis] for data in drawn)]) for axis in (0, 1)
            )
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
                    float(np.interp(self._moment, *self._clock(self._shown)))
                )

    def _clock(self, run: Run) -> tuple[list[float], list[float]]:
        return [record.iteration for record in run.history], [
            getattr(record, self.against) for record in run.history
        ]

    def _write_legend(self, names: dict[Run, str]) -> None:
        entries = [
            f'<b style="color: {theme.curve_colour(run.number, self.dark).name()}">▬</b>&nbsp;'
            + html.escape(name).replace(" ", "&nbsp;")
            for run, name in [*names.items()][
                0 if self._for_slide else -_MOST_IN_LEGEND :
            ]
        ]
        axis = self.against.capitalize()
        if self._for_slide:
            for pane in self.panes:
                pane.getAxis("bottom").label.setFont(self.font())
                pane.setLabel(
                    "bottom",
                    axis,
                    color=self.ink.name(),
                )
                pane.getAxis("bottom").setHeight(2.4 * self.fontMetrics().height())
        else:
            entries.append(f'<span style="color: #888888">{axis}&nbsp;→</span>')
        text = " &nbsp; ".join(entries)
        width = self.width() - 30
        if (
            key := (text, width, self.ink, self.font().pointSizeF())
        ) != self._legend_key:
            self._legend_key = key
            self._legend.item.setTextWidth(width)
            self._legend.setText(
                f"<center>{text}</center>",
                color=self.ink,
                size=f"{0.95 * self.font().pointSizeF():.0f}pt",
            )
            # Its row has to grow with its lines, or they print over the axis.
            self.ci.layout.setRowFixedHeight(
                1, self._legend.item.boundingRect().height()
            )
            self.ci.layout.activate()

    def resizeEvent(self, event: Any) -> None:
        # First, or its old width would hold the panes wider than the widget.
        if hasattr(self, "_legend"):
            self.show_runs(self._runs, self._shown, self._moment)
            self.ci.layout.activate()
        super().resizeEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """The scene never saw the press."""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = self.mapToScene(event.position().toPoint())
        for pane in self.panes:
            if (
                event.buttons()
                and self._shown
                and self._shown.history
                and pane.sceneBoundingRect().contains(at)
            ):
                iterations, places = self._clock(self._shown)
                self.scrubbed.emit(
                    float(np.interp(pane.vb.mapSceneToView(at).x(), places, iterations))
                )
