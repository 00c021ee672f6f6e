"""The controls for an array with gaps, and for a linear system."""

from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from kzengine.settings import Settings
from kzgui.model.own_data import DataStudy, SystemStudy, TableStudy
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
_HIDDEN_SHARE = 0.1


class DataPanel(QWidget):
    """The controls that both kinds of data have. A subclass lays them out."""

    save_wanted = Signal()
    truth_wanted = Signal()
    system_wanted = Signal(object)
    """With a `TableStudy`, whose last column is to be the B of a system."""

    def __init__(self, study: DataStudy[Any]) -> None:
        super().__init__()
        self._study = study
        self.findings = label(wrap=True)
        """The run's message after its first sentence: too long for the status bar."""
        self.save = button("Save Result…", self.save_wanted.emit)
        self._files = row(button("Load the Truth…", self.truth_wanted.emit), self.save)
        self._shape = " × ".join(f"{side:,}" for side in study.job.shape)
        study.changed.connect(self.refresh)

    def refresh(self) -> None:
        """Bring the controls into line with the study."""
        shown = self._study.shown
        findings = shown.message.partition(". ")[2] if shown else ""
        self.findings.setText(f"{findings}.")
        self.findings.setHidden(not findings)
        self.save.setEnabled(bool(shown and shown.stop_reason))


class SystemPanel(DataPanel):
    """The choice of a prior for A X = B."""

    _study: SystemStudy

    def __init__(self, study: SystemStudy) -> None:
        super().__init__(study)
        self.prior = choice("Prior", _PRIORS, study.set_prior)
        title = Heading(f"A X = B, for an X of {self._shape}", wrap=True)
        self.setLayout(
            column(title, form({"Prior": self.prior}), self._files, self.findings)
        )

    def refresh(self) -> None:
        super().refresh()
        with QSignalBlocker(self.prior):
            self.prior.setCurrentIndex(self.prior.findData(self._study.job.prior))


class TablePanel(DataPanel):
    """The method of a completion, and the means to hide known cells as a test."""

    _study: TableStudy

    def __init__(self, study: TableStudy) -> None:
        super().__init__(study)
        self.method = choice("Method", _METHODS, self._choose_method)
        self._about = label(hint=True)
        self.score = label(wrap=True)
        widest = max(2, min(study.job.shape[:2]) // 2)
        self.brush = BoundedSlider("Brush", 1, widest, max(1, widest // 12), whole=True)
        self.brush.setToolTip("Drag over cells to hide them. Shift brings them back.")
        self.hide_some = button(
            f"Hide {_HIDDEN_SHARE:.0%}",
            lambda: study.hide_at_random(_HIDDEN_SHARE),
            "Hide more known cells, at random, to test the recovery",
        )
        self.hide_none = button(
            "Hide None", lambda: study.hide_cells(np.zeros(study.job.shape, bool))
        )
        self.by_column = QCheckBox("Colour each column apart")
        self.last_column = button(
            "Solve for the Last Column",
            lambda: self.system_wanted.emit(study),
            "Take that column as B, and the others as A",
        )
        self.setLayout(
            column(
                Heading(f"{self._shape}, with {study.gaps.sum():,} gaps", wrap=True),
                form({"Method": self.method}),
                self._about,
                self.findings,
                self.score,
                form({"Hiding brush": self.brush}),
                row(self.hide_some, self.hide_none),
                self.by_column,
                self.last_column,
                self._files,
            )
        )
        self.last_column.setHidden(study.gaps.ndim > 2 or bool(study.gaps.any()))

    def refresh(self) -> None:
        super().refresh()
        preset = self._study.next_job().preset
        with QSignalBlocker(self.method):
            self.method.setCurrentIndex(self.method.findData(preset))
        self._about.setText(_ABOUT[preset])
        self._about.setVisible(self.findings.isHidden())

    def _choose_method(self, method: str) -> None:
        # Any setting but the seed selects the convex method, so give one its default.
        accelerate = False if method == "convex" else None
        seed = self._study.settings.seed
        self._study.set_settings(Settings(seed=seed, accelerate=accelerate))
