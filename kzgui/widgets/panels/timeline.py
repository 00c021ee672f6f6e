"""The strip under a study: scrubbing, speed, and looking inside."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QFrame, QWidget

from kzgui.model.diagnostics import DIAGNOSTICS
from kzgui.running.controller import RunController
from kzgui.widgets.controls import Slider, choice, label, row, tooltip
from kzgui.widgets.theme import SPACE

_PACES = {
    pace: f"{pace:,} step{'s' * (pace > 1)}/s"
    for pace in (1000, 300, 100, 30, 10, 3, 1)
}


class Timeline(QFrame):
    def __init__(self, controller: RunController, *leading: QWidget) -> None:
        super().__init__()
        self._study = controller.study
        self._moments: list[int] = []
        self.slider = Slider()
        self._counter = label()
        self.slider.setAccessibleName("Timeline")
        self.slider.setToolTip(
            tooltip("Scrub back through the run. Dragging on a plot does the same.")
        )
        self.slider.valueChanged.connect(
            lambda index: controller.study.scrub(self._moments[max(0, index)])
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
            "Horizontal axis", {"iteration": "Steps", "seconds": "Seconds"}
        )
        choices = self.pace, self.diagnostic, self.against
        layout = row(*leading, self._counter, self.slider, *choices, grow=self.slider)
        layout.setContentsMargins(2 * SPACE, SPACE, SPACE, 0)
        self.setLayout(layout)
        controller.progressed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        run = self._study.shown
        self._moments = sorted({*run.snapshots, run.iteration}) if run else [0]
        moment = (
            self._study.moment
            if self._study.moment in self._moments
            else self._moments[-1]
        )
        with QSignalBlocker(self.slider):
            # With nothing to scrub through, the handle rests at the end of a run that
            # has one.
            self.slider.setRange(
                -1 if moment and len(self._moments) == 1 else 0, len(self._moments) - 1
            )
            self.slider.setValue(self._moments.index(moment))
        self.slider.setEnabled(len(self._moments) > 1)
        self._counter.setText(f"Step {moment:,}")
