"""The bar under a workspace, for scrubbing through a run."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QFrame, QWidget

from kzgui.model.diagnostics import DIAGNOSTICS
from kzgui.running.controller import RunController
from kzgui.widgets.controls import Slider, choice, label, row, tooltip
from kzgui.widgets.theme import SPACE

_PACES = {
    pace: "1 step/s" if pace == 1 else f"{pace:,} steps/s"
    for pace in (1000, 300, 100, 30, 10, 3, 1)
}


class Timeline(QFrame):
    """A slider over a run's snapshots, with the choices of speed, diagnostic and x axis."""

    def __init__(self, controller: RunController, *leading: QWidget) -> None:
        super().__init__()
        self._study = controller.study
        self._iterations: list[int] = []
        self.slider = Slider()
        self._counter = label()
        self.slider.setAccessibleName("Timeline")
        self.slider.setToolTip(
            tooltip("Scrub back through the run. Dragging on a plot does the same.")
        )
        self.slider.valueChanged.connect(
            lambda index: controller.study.scrub(self._iterations[max(0, index)])
        )
        self._counter.setMinimumWidth(
            self.fontMetrics().horizontalAdvance("Step 8,888")
        )
        self.pace = choice("Speed", {None: "Full speed"} | _PACES, controller.set_pace)
        self.diagnostic = choice(
            "Look inside",
            {None: "Look inside…", **DIAGNOSTICS},
            controller.set_diagnostic,
        )
        self.against = choice(
            "Horizontal axis",
            {"iteration": "Steps", "epochs": "Epochs", "seconds": "Seconds"},
        )
        choices = self.pace, self.diagnostic, self.against
        layout = row(*leading, self._counter, self.slider, *choices, grow=self.slider)
        layout.setContentsMargins(2 * SPACE, SPACE, SPACE, 0)
        self.setLayout(layout)
        controller.progressed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        run = self._study.shown
        self._iterations = sorted({*run.snapshots, run.iteration}) if run else [0]
        moment = (
            self._study.moment
            if self._study.moment in self._iterations
            else self._iterations[-1]
        )
        with QSignalBlocker(self.slider):
            # A run with only its final snapshot gets a range from -1, which puts the
            # handle at the end.
            self.slider.setRange(
                -1 if moment and len(self._iterations) == 1 else 0,
                len(self._iterations) - 1,
            )
            self.slider.setValue(self._iterations.index(moment))
        self.slider.setEnabled(len(self._iterations) > 1)
        self._counter.setText(f"Step {moment:,}")
