"""The panel of a sweep's outcome, with the choice of what to measure."""

from functools import cached_property

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from kzgui.model.study import Study
from kzgui.model.sweeps import MEASURES, Outcome
from kzgui.widgets import plots
from kzgui.widgets.controls import choice, column


class SweepPanel(QWidget):
    """Plots a measure of each run of the shown sweep. The plot is created on first use."""

    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._chosen: str | None = None
        """The measure that the user chose. Until then, the sweep's default is used."""
        self.outcome: Outcome | None = None
        titles = {name: measure.title for name, measure in MEASURES.items()}
        self.measure = choice("Measure of the sweep", titles, self._choose)
        """The workspace puts this in the panel's title bar, to leave the plot more room."""
        self._layout = column()
        self.setLayout(self._layout)

    @cached_property
    def plot(self) -> "plots.sweep.SweepPlot":
        made = plots.sweep.SweepPlot()
        made.picked.connect(lambda run: self._study.select([run]))
        self._layout.addWidget(made, 1)
        return made

    def refresh(self) -> None:
        self.outcome = Outcome.of(self._study.runs, self._study.shown)
        if self.outcome is None:
            return
        name = self._chosen or self.outcome.usual_measure()
        with QSignalBlocker(self.measure):
            self.measure.setCurrentIndex(self.measure.findData(name))
        self.plot.show_outcome(self.outcome, MEASURES[name], self._study.shown)

    def _choose(self, name: str) -> None:
        self._chosen = name
        self.refresh()
