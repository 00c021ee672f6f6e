"""The panel of a sweep's outcome, with the choice of what to measure."""

from functools import cached_property

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from kzgui.model.study import Study
from kzgui.model.sweeps import MEASURES, Outcome
from kzgui.widgets import plots
from kzgui.widgets.controls import choice, column


class SweepPanel(QWidget):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self._chosen: str | None = None
        """The user's measure. Until there is one, it suits the sweep."""
        self.outcome: Outcome | None = None
        titles = {name: measure.title for name, measure in MEASURES.items()}
        self.measure = choice("Measure of the sweep", titles, self._choose)
        """It is for the panel's title bar, which leaves the plot more room."""
        self._layout = column()
        self.setLayout(self._layout)

    @cached_property
    def plot(self) -> "plots.sweep.SweepPlot":
        made = plots.sweep.SweepPlot()
        made.picked.connect(lambda run: self._study.select([run]))
        self._layout.addWidget(made, 1)
        return made

    def refresh(self) -> None:
        study = self._study
        self.outcome = Outcome.of(study.runs, study.shown)
        if self.outcome is None:
            return
        name = self._chosen or self.outcome.usual_measure()
        with QSignalBlocker(self.measure):
            self.measure.setCurrentIndex(self.measure.findData(name))
        self.plot.show_outcome(self.outcome, MEASURES[name], study.shown)

    def _choose(self, name: str) -> None:
        self._chosen = name
        self.refresh()
