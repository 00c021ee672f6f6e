"""The user's own data on the stage: a heat map with a slider for slices, or stems."""

import warnings

import numpy as np
from PySide6.QtGui import QImage

from kzengine.document.run_state import RunState
from kzengine.runtime.arrays import Array
from kzgui.model.own_data import DataStudy
from kzgui.widgets.controls import column, holding, label
from kzgui.widgets.panels.frames import FramesBar
from kzgui.widgets.plots.base import Figure
from kzgui.widgets.plots.diagnostic import ColourBar
from kzgui.widgets.plots.stems import StemPane
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.data.heat_map import COLOURS, HeatMap, Place
from kzgui.workspaces.data.panel import DataPanel

# Columns are coloured apart if the usual one spans so many times less than all.
_UNLIKE = 10
_MOST_TITLES = 60


class DataWorkspace(Workspace):
    def __init__(self, study: DataStudy) -> None:
        super().__init__(study, "Fill In" if study.source else "Solve")
        self.own = study
        self.panel = DataPanel(study)
        shape = study.job.shape
        self.heat_map = HeatMap() if len(shape) > 1 else None
        self.figure = self.heat_map or Figure("X as stems")
        self.stems = None if self.heat_map else StemPane(self.figure)
        self._bar = ColourBar()
        self.readout = label()
        self.readout.setIndent(8)
        self.slices = [FramesBar(f"Axis {axis}") for axis in range(2, len(shape))]
        self._cells = np.zeros((0, 0))
        parts = (self._bar, *self.slices, self.readout) if self.heat_map else ()
        stage = holding(column(self.figure, *parts, grow=self.figure))
        self._lay_out(stage, False, self.panel)
        for bar, side in zip(self.slices, shape[2:], strict=True):
            bar.reset(side, None, 0)
            bar.slider.valueChanged.connect(self.show_answer)
        if self.heat_map:
            self.heat_map.pointed.connect(self._read_out)
        if study.source:
            self._take_up_source(study.source.values)
        self.figure.restyle()
        self.controller.changed.emit()
        self.show_answer()

    def show_answer(self) -> None:
        self._draw(self.own.x, self.own.shown)
        self.panel.score.setText(self.own.score())

    def portrait(self, run: RunState, moment: int) -> QImage:
        self._draw(run.answer_at(moment), run)
        return self.figure.grab().toImage()

    def restore(self, paused: bool = False) -> None:
        if self.own.gaps is not None and not (self.own.gaps | self.own.hidden).any():
            self.complain(
                ValueError("Nothing is missing. Hide some cells, to test the recovery")
            )
        else:
            super().restore(paused)

    def _take_up_source(self, values: Array) -> None:
        heat_map, panel, source = self.heat_map, self.panel, self.own.source
        assert heat_map and source
        others = tuple(axis for axis in range(values.ndim) if axis != 1)
        with warnings.catch_warnings(action="ignore"):  # of a column that is all gaps
            low, high = np.nanmin(values, others), np.nanmax(values, others)
        # A few peaks would leave all else in one colour.
        sample = values.ravel()[:: values.size // 100_003 + 1]
        ends = np.nanquantile(np.append(sample, np.nanmin(low)), (0.005, 0.995))
        self._range = float(ends[0]), float(ends[1])
        self._column_ranges = np.where(np.isnan(low), np.c_[self._range].T, [low, high])
        is_unlike = _UNLIKE * np.nanmedian(high - low) < np.ptp(self._range)
        panel.by_column.setChecked(bool(is_unlike))
        panel.by_column.toggled.connect(self.show_answer)
        heat_map.brush = round(panel.brush.value)
        panel.brush.changed.connect(self._resize_brush)
        heat_map.stroked.connect(self._hide)
        if source.sheet and values.shape[1] <= _MOST_TITLES:
            heat_map.name_columns([source.sheet.name(1, at) for at in range(len(low))])

    @property
    def _slice(self) -> tuple[slice | int, ...]:
        return slice(None), slice(None), *(bar.slider.value() for bar in self.slices)

    def _draw(self, x: Array | None, run: RunState | None) -> None:
        job, source = self.own.job, self.own.source
        if self.stems:
            others = {
                other.number: other.answer
                for other in self.study.runs
                if other != run and other.answer is not None and not other.hidden
            }
            x = np.zeros(job.shape) if x is None else x
            self.stems.show(x, run.number if run else 1, job.reference, others)
            return
        assert self.heat_map
        at = self._slice
        hidden = None
        if source:
            missing = (run.job if run else job).call().arrays["missing"][at]
            hidden = missing & ~np.isnan(source.values[at])
            cells = np.where(missing, np.nan if x is None else x[at], source.values[at])
            is_apart = self.panel.by_column.isChecked()
            low, high = self._column_ranges if is_apart else self._range
            title = "Dark: missing" if x is None else "Filled in"
            title += ". Pink: hidden" * bool(hidden.any())
        else:
            cells = np.zeros(job.shape[:2]) if x is None else x[at]
            scale = cells if job.reference is None else job.reference[at]
            is_apart, low, high, title = False, scale.min(), scale.max(), "X"
        self._cells = cells
        shades = (cells - low) / np.where(high > low, high - low, 1)
        self.heat_map.show_cells(shades.astype(np.float32), hidden, title)
        ends = (
            ("Least in its column", "Most")
            if is_apart
            else (f"{low:.4g}", f"{high:.4g}")
        )
        self._bar.show_range(COLOURS, *ends)

    def _resize_brush(self) -> None:
        assert self.heat_map
        self.heat_map.brush = round(self.panel.brush.value)

    def _hide(self, stroke: Array, hides: bool) -> None:
        hidden = self.own.hidden
        hidden[self._slice][stroke] = hides
        self.own.hide_cells(hidden)

    def _read_out(self, place: Place | None) -> None:
        if place is None:
            self.readout.clear()
            return
        source, value = self.own.source, self._cells[place]
        index = (*place, *self._slice[2:])
        name = str(list(index))
        if source and source.sheet:
            name = ", ".join(
                source.sheet.name(axis, at) for axis, at in enumerate(place)
            )
        text = "missing" if np.isnan(value) else f"{value:.6g}"
        if source and np.isnan(source.values[index]):
            text += ", filled in" * (not np.isnan(value))
        elif source and self.own.hidden[index]:
            text += f", hidden: truly {source.values[index]:.6g}"
        self.readout.setText(f"{name[:80]}: {text}")
