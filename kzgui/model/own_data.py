"""The user's own table, tensor or linear system, and the runs on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from kzengine.document.run_state import RunState
from kzengine.io.data import Data, completion_of, system_of, write_data
from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array, ratio, refuse_entries, squared_norm
from kzgui.model.study import ArrayJob, LinearStudy


class DataStudy(LinearStudy[ArrayJob]):
    """A study of data from a file or the clipboard, whose answers can be saved."""

    _result_word: str
    """What the suggested name of a saved answer ends in."""

    def __init__(self, job: ArrayJob, name: str, notes: tuple[str, ...] = ()) -> None:
        """`notes` tell the user how the data were read."""
        super().__init__(job)
        self.name = name
        self.notes = notes
        self._at_last_save: list[RunState[ArrayJob]] = []

    @property
    def x(self) -> Array | None:
        """The answer in view."""
        return self.shown.answer_at(self.moment) if self.shown else None

    def set_truth(self, truth: Data) -> None:
        """Give the next runs a reference, or raise a ValueError if its shape is wrong."""
        self._set_job(replace(self.job, reference=truth.shaped_like(self.job.shape)))

    def select(self, runs: Sequence[RunState[ArrayJob]]) -> None:
        """Also go back to the last run's problem, but keep the current reference."""
        if runs:
            self.job = replace(runs[-1].job, reference=self.job.reference)
        super().select(runs)

    @property
    def unsaved(self) -> bool:
        """Whether there is a result that came after the last save."""
        return any(
            run.answer is not None and run not in self._at_last_save
            for run in self.runs
        )

    @property
    def result_name(self) -> str:
        """The file name to suggest for an answer, in the data's format if possible."""
        path = Path(self.name)
        suffix = path.suffix.lower()
        if suffix not in (".csv", ".tsv", ".txt", ".npy", ".npz", ".mat"):
            suffix = ".csv" if len(self.job.shape) < 3 else ".npy"
        return f"{path.stem}-{self._result_word}{suffix}"

    def saving(self, path: Path, x: Array) -> Callable[[], list[str] | None]:
        """Return a function that saves this answer, and returns any notes for the user.

        Any thread may call that function.
        """
        return partial(write_data, path, x)

    def mark_saved(self) -> None:
        self._at_last_save = list(self.runs)
        self.changed.emit()

    def _set_job(self, job: ArrayJob) -> None:
        """Change the problem. No earlier run has solved the new one, so none is shown."""
        self.job = job
        self.select([])


class SystemStudy(DataStudy[LinearJob]):
    """A linear system A X = B."""

    _result_word = "x"

    @classmethod
    def of(cls, a: Data, b: Data) -> "SystemStudy":
        return cls(LinearJob(*system_of(a, b), "none"), a.name, (*a.notes, *b.notes))

    def set_prior(self, prior: str) -> None:
        if prior != self.job.prior:
            self._set_job(replace(self.job, prior=prior))


class TableStudy(DataStudy[CompletionJob]):
    """A table or tensor with gaps.

    Known cells can be hidden from the method, to see how well it recovers them.
    """

    _result_word = "filled"

    def __init__(self, data: Data) -> None:
        self.data = data = data.with_gaps()
        self.gaps = np.isnan(data.values)
        if self.gaps.all():
            raise ValueError(f"Every entry of {data.name} is missing")
        refuse_entries(data.name, np.isinf(data.values), "infinite")
        # An array without gaps is its own truth.
        truth = None if self.gaps.any() else data.values
        job = replace(completion_of(data), reference=truth)
        super().__init__(job, data.name, data.notes)

    def for_last_column(self) -> SystemStudy:
        """Return the system whose B is this table's last column, and whose A is the rest."""
        table = self.data.require_complete()
        return SystemStudy(LinearJob(table[:, :-1], table[:, -1], "none"), self.name)

    def hide_cells(self, hidden: Array) -> None:
        """Hide the cells of this mask from the next runs, and no others."""
        self._set_job(replace(self.job, missing=self.gaps | hidden))

    def hide_at_random(self, share: float) -> None:
        """Hide each further cell with this probability."""
        rng = np.random.default_rng(np.count_nonzero(self.job.hidden))
        self.hide_cells(self.job.hidden | (rng.random(self.job.shape) < share))

    def score(self) -> str:
        """Say how well the answer in view recovers the hidden cells."""
        count = int(np.count_nonzero(self.job.hidden))
        if not count:
            return ""
        text = f"{count:,} {'cell is' if count == 1 else 'cells are'} hidden."
        if self.x is None:
            return text
        found, truth = self.job.held_out(self.x)
        error = ratio(squared_norm(found - truth), count)
        return f"{text} They are off by {error:.3g} in the root mean square."

    def saving(self, path: Path, x: Array) -> Callable[[], list[str]]:
        has_hidden = self.job.hidden.any()

        def save() -> list[str]:
            write_data(path, x, self.data)
            return ["The hidden cells kept their true values."] if has_hidden else []

        return save
