"""The workspaces for the user's data: a vector as stems, and all else as a heat map."""

import warnings
from typing import Any

import numpy as np
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from kzengine.document.run_state import RunState
from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array
from kzgui.model.own_data import DataStudy, SystemStudy, TableStudy
from kzgui.widgets.controls import column, label, widget_of
from kzgui.widgets.panels.frames import FramesBar
from kzgui.widgets.plots.base import Figure
from kzgui.widgets.plots.diagnostic import ColourBar
from kzgui.widgets.plots.stems import StemPane
from kzgui.workspaces.base import Workspace
from kzgui.workspaces.data.heat_map import COLOURS, HeatMap
from kzgui.workspaces.data.panels import DataPanel, SystemPanel, TablePanel

# Each column gets its own colour scale if the range of all the values is so many times
# the median range of a column.
_RANGE_RATIO = 10
_MOST_TITLES = 60


class DataWorkspace(Workspace):
    """A figure of the answer, beside a `DataPanel`. A subclass draws the figure."""

    study: DataStudy[Any]

    def __init__(
        self,
        study: DataStudy[Any],
        verb: str,
        panel: DataPanel,
        figure: Figure,
        *below: QWidget,
    ) -> None:
        super().__init__(study, verb)
        self.panel = panel
        self._figure = figure
        self._lay_out(widget_of(column(figure, *below, grow=figure)), {"Task": panel})
        figure.restyle()
        study.changed.emit()  # which fills in the controls, and draws the data

    def show_answer(self) -> None:
        self._draw(self.study.x, self.study.shown)

    def render_run(self, run: RunState[Any], iteration: int) -> QImage:
        self._draw(run.answer_at(iteration), run)
        return self._figure.grab().toImage()

    def _draw(self, x: Array | None, run: RunState[Any] | None) -> None:
        """Draw an answer of a run, or for None the data before any run."""
        raise NotImplementedError


class HeatMapWorkspace(DataWorkspace):
    """Shows one slice of an array, with a slider for each axis after the second."""

    def __init__(self, study: DataStudy[Any], verb: str, panel: DataPanel) -> None:
        shape = study.job.shape
        self.heat_map = HeatMap()
        self._bar = ColourBar()
        self.slices = [FramesBar(f"Axis {axis}") for axis in range(2, len(shape))]
        self.readout = label()
        self.readout.setIndent(8)
        below = self._bar, *self.slices, self.readout
        super().__init__(study, verb, panel, self.heat_map, *below)
        for bar, side in zip(self.slices, shape[2:], strict=True):
            bar.reset(side, None, 0)
            bar.slider.valueChanged.connect(self.show_answer)
        self.heat_map.pointed.connect(self._read_out)

    @property
    def _slice(self) -> tuple[slice | int, ...]:
        return slice(None), slice(None), *(bar.slider.value() for bar in self.slices)

    def _read_out(self, place: tuple[int, int] | None) -> None:
        if place is None:
            self.readout.clear()
            return
        name, text = self._describe(
            (*place, *self._slice[2:]), self.heat_map.cells[place]
        )
        self.readout.setText(f"{name[:80]}: {text}")

    def _describe(self, index: tuple[Any, ...], value: float) -> tuple[str, str]:
        """Return a cell's name and its value in words."""
        return str(list(index)), "missing" if np.isnan(value) else f"{value:.6g}"


class VectorWorkspace(DataWorkspace):
    """A linear system whose X is a vector."""

    def __init__(self, study: SystemStudy) -> None:
        figure = Figure("X as stems")
        self.stems = StemPane(figure)
        super().__init__(study, "Solve", SystemPanel(study), figure)

    def _draw(self, x: Array | None, run: RunState[LinearJob] | None) -> None:
        job: LinearJob = self.study.job
        others = {
            other.number: other.answer
            for other in self.study.runs
            if other != run and other.answer is not None and not other.hidden
        }
        x = np.zeros(job.shape) if x is None else x
        self.stems.show(x, run.number if run else 1, job.reference, others)


class MatrixWorkspace(HeatMapWorkspace):
    """A linear system whose X is a matrix or a tensor."""

    def _draw(self, x: Array | None, run: RunState[LinearJob] | None) -> None:
        job: LinearJob = self.study.job
        cells = np.zeros(job.shape[:2]) if x is None else x[self._slice]
        scale = cells if job.reference is None else job.reference[self._slice]
        low, high = scale.min(), scale.max()
        self.heat_map.show_cells(cells, low, high, "X")
        self._bar.show_range(COLOURS, f"{low:.4g}", f"{high:.4g}")


def system_workspace(study: SystemStudy) -> DataWorkspace:
    """Return the workspace that suits the shape of a system's X."""
    if len(study.job.shape) == 1:
        return VectorWorkspace(study)
    return MatrixWorkspace(study, "Solve", SystemPanel(study))


class TableWorkspace(HeatMapWorkspace):
    """A table or tensor with gaps. A brush hides known cells, to test the completion."""

    panel: TablePanel

    def __init__(self, study: TableStudy) -> None:
        self.table = study
        values, sheet = study.data.values, study.data.sheet
        self._range, self._column_ranges, columns_differ = _colour_ranges(values)
        super().__init__(study, "Fill In", TablePanel(study))
        self.panel.by_column.toggled.connect(self.show_answer)
        self.panel.by_column.setChecked(columns_differ)
        self.panel.brush.changed.connect(self._resize_brush)
        self._resize_brush()
        self.heat_map.stroked.connect(self._hide)
        if sheet and values.shape[1] <= _MOST_TITLES:
            titles = [sheet.name(1, index) for index in range(values.shape[1])]
            self.heat_map.name_columns(titles)

    def show_answer(self) -> None:
        super().show_answer()
        self.panel.score.setText(self.table.score())

    def restore(self, paused: bool = False) -> None:
        if self.table.job.missing.any():
            super().restore(paused)
        else:
            self.show_error(
                ValueError("Nothing is missing. Hide some cells, to test the recovery")
            )

    def _draw(self, x: Array | None, run: RunState[CompletionJob] | None) -> None:
        job = run.job if run else self.table.job
        at = self._slice
        cells = np.where(job.missing[at], np.nan if x is None else x[at], job.array[at])
        hidden = job.hidden[at]
        title = "Dark: missing" if x is None else "Filled in"
        if hidden.any():
            title += ". Pink: hidden"
        if self.panel.by_column.isChecked():
            low, high = self._column_ranges
            self._bar.show_range(COLOURS, "Least in its column", "Most")
        else:
            low, high = self._range
            self._bar.show_range(COLOURS, f"{low:.4g}", f"{high:.4g}")
        self.heat_map.show_cells(cells, low, high, title, hidden)

    def _resize_brush(self) -> None:
        self.heat_map.brush = round(self.panel.brush.value)

    def _hide(self, stroke: Array, hides: bool) -> None:
        hidden = self.table.job.hidden.copy()
        hidden[self._slice][stroke] = hides
        self.table.hide_cells(hidden)

    def _describe(self, index: tuple[Any, ...], value: float) -> tuple[str, str]:
        name, text = super()._describe(index, value)
        data = self.table.data
        if data.sheet:
            name = ", ".join(data.sheet.name(axis, index[axis]) for axis in (0, 1))
        if self.table.gaps[index]:
            text += "" if np.isnan(value) else ", filled in"
        elif self.table.job.hidden[index]:
            text += f", hidden: truly {data.values[index]:.6g}"
        return name, text


def _colour_ranges(values: Array) -> tuple[Array, Array, bool]:
    """Return the ends of one colour scale for all cells, those of a scale for each
    column as two rows, and whether the columns differ enough to need their own.
    """
    others = tuple(axis for axis in range(values.ndim) if axis != 1)
    with warnings.catch_warnings(action="ignore"):  # about a column that is all gaps
        low, high = np.nanmin(values, others), np.nanmax(values, others)
    # Use quantiles, or a few outliers would leave all other cells in one colour.
    sample = values.ravel()[:: values.size // 100_003 + 1]
    ends = np.nanquantile(np.append(sample, np.nanmin(low)), (0.005, 0.995))
    by_column = np.where(np.isnan(low), ends[:, None], [low, high])
    columns_differ = _RANGE_RATIO * np.nanmedian(high - low) < np.ptp(ends)
    return ends, by_column, bool(columns_differ)
