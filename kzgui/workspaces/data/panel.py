"""The controls that belong to the user's own data."""

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.settings import Settings
from kzgui.model.own_data import DataStudy
from kzgui.widgets.controls import Heading, button, choice, column, form, label, row
from kzgui.widgets.panels.slider import BoundedSlider

_PRIORS = {
    "none": "None: least norm",
    "l1": "ℓ1: few entries",
    "nuclear": "Nuclear norm",
}
_METHODS = {"automatic": "Automatic", "convex": "Convex: the nuclear norm"}
_ABOUT = {
    "automatic": "It chooses its own method and λ. The settings below are Convex's.",
    "convex": "The paper's method, with the settings below.",
}
_SHARE = 0.1


class DataPanel(QWidget):
    save_wanted = Signal()
    truth_wanted = Signal()
    system_wanted = Signal()

    def __init__(self, study: DataStudy) -> None:
        super().__init__()
        self._study = study
        self.prior = choice("Prior", _PRIORS, study.set_prior)
        self.method = choice("Method", _METHODS, self._choose_method)
        self._about = label(hint=True)
        widest = max(2, min(study.job.shape[:2]) // 2)
        self.brush = BoundedSlider("Brush", 1, widest, max(1, widest // 12), whole=True)
        self.brush.setToolTip("Drag over cells to hide them. Shift brings them back.")
        self.hide_some = button(
            f"Hide {_SHARE:.0%}",
            lambda: study.hide_at_random(_SHARE),
            "Hide more known cells, at random, to test the recovery",
        )
        self.hide_none = button(
            "Hide None", lambda: study.hide_cells(np.zeros(study.job.shape, bool))
        )
        self.score = label(wrap=True)
        self.verdict = label(wrap=True)
        """What the run chose or found, which is too long for the status bar."""
        self.by_column = QCheckBox("Colour each column apart")
        self.last_column = button(
            "Solve for the Last Column",
            self.system_wanted.emit,
            "Take that column as B, and the others as A",
        )
        self.save = button("Save Result…", self.save_wanted.emit)
        files = row(button("Load the Truth…", self.truth_wanted.emit), self.save)
        shape = " × ".join(f"{side:,}" for side in study.job.shape)
        if study.gaps is None:
            title = Heading(f"A X = B, for an X of {shape}", wrap=True)
            self.setLayout(
                column(title, form({"Prior": self.prior}), files, self.verdict)
            )
        else:
            title = Heading(f"{shape}, with {study.gaps.sum():,} gaps", wrap=True)
            testing = (
                form({"Hiding brush": self.brush}),
                row(self.hide_some, self.hide_none),
            )
            method = form({"Method": self.method}), self._about
            outcome = self.verdict, self.score
            parts = title, *method, *outcome, *testing, self.by_column, self.last_column
            self.setLayout(column(*parts, files))
            self.last_column.setHidden(study.gaps.ndim > 2 or bool(study.gaps.any()))
        study.changed.connect(self._follow_study)
        self._follow_study()

    def _choose_method(self, method: str) -> None:
        settings = Settings(seed=self._study.settings.seed)
        is_convex = method == "convex"
        self._study.set_settings(settings.otherwise(accelerate=is_convex or None))

    def _follow_study(self) -> None:
        job = self._study.next_job()
        with QSignalBlocker(self.prior), QSignalBlocker(self.method):
            if isinstance(job, LinearJob):
                self.prior.setCurrentIndex(self.prior.findData(job.prior))
            elif isinstance(job, CompletionJob):
                self.method.setCurrentIndex(self.method.findData(job.preset))
                self._about.setText(_ABOUT[job.preset])
        shown = self._study.shown
        verdict = shown.message.partition(". ")[2] if shown else ""
        self.verdict.setText(f"{verdict}.")
        self.verdict.setHidden(not verdict)
        self._about.setHidden(bool(verdict))
        self.save.setEnabled(bool(shown and shown.stop_reason))
