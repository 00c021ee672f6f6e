"""The strip above the plots: scrubbing, speed, and looking inside."""

from PySide6.QtCore import QSignalBlocker, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QComboBox, QSizePolicy, QWidget

from kzgui.model.diagnostics import DIAGNOSTICS
from kzgui.running.controller import RunController
from kzgui.widgets.controls import Slider, choice, holding, label, row, tooltip

_PACES = {
    pace: f"{pace:,} step{'s' * (pace > 1)}/s"
    for pace in (1000, 300, 100, 30, 10, 3, 1)
}


class Timeline(QWidget):
    def __init__(self, controller: RunController) -> None:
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
        self._counter.setSizePolicy(
            QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Preferred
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
        self.diagnostic.view().setMinimumWidth(self.diagnostic.sizeHint().width())
        # Its longer entries may be cut, since their pane repeats them in its caption.
        self.diagnostic.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.diagnostic.setMinimumContentsLength(12)
        self._choices = holding(
            row(self.pace, self.diagnostic, self.against, grow=self.diagnostic)
        )
        self._layout = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self._layout.addLayout(row(self._counter, self.slider, grow=self.slider), 1)
        self._layout.addWidget(self._choices)
        self._layout.setContentsMargins(6, 2, 2, 2)
        self._layout.setSpacing(4)
        controller.progressed.connect(self._refresh)
        self._refresh()

    def minimumSizeHint(self) -> QSize:
        """As narrow as it gets on two lines."""
        width = self._choices.minimumSizeHint().width() + 8
        return QSize(width, super().minimumSizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The choices go below the slider if they would squeeze it."""
        room = self.width() - self._choices.sizeHint().width()
        fits = room >= self.fontMetrics().horizontalAdvance("0" * 22)
        direction = QBoxLayout.Direction
        self._layout.setDirection(
            direction.LeftToRight if fits else direction.TopToBottom
        )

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
