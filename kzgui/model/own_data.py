"""The user's own table, tensor or linear system, and the runs on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kzengine.document.run_state import RunState
from kzengine.io.data import Data, system_of, write_data
from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.runtime.arrays import Array, ratio, squared_norm
from kzgui.model.study import LinearStudy


class DataStudy(LinearStudy[LinearJob | CompletionJob]):
    """Known cells can be hidden from the method, to see how well it recovers them."""

    def __init__(
        self, job: LinearJob | CompletionJob, name: str, source: Data | None = None
    ) -> None:
        super().__init__(job)
        self.name = name
        self.source = source
        """The array with gaps, or None for a system."""
        self.gaps = np.isnan(source.values) if source else None
        self._at_last_save: list[RunState] = []

    @classmethod
    def completing(cls, data: Data) -> "DataStudy":
        data = data.with_gaps()
        gaps = np.isnan(data.values)
        if gaps.all():
            raise ValueError(f"Every entry of {data.name} is missing")
        if np.isinf(data.values).any():
            first = np.argwhere(np.isinf(data.values))[0].tolist()
            raise ValueError(f"The entry of {data.name} at {first} is infinite")
        # An array without gaps is its own truth.
        truth = None if gaps.any() else data.values
        naming = data.sheet.name if data.sheet else None
        job = CompletionJob(data.values, gaps, reference=truth, naming=naming)
        return cls(job, data.name, data)

    @classmethod
    def solving(cls, a: Data, b: Data) -> "DataStudy":
        return cls(LinearJob(*system_of(a, b), "none"), a.name)

    def for_last_column(self) -> "DataStudy":
        """Return the system whose B is this table's last column, and whose A is the rest."""
        assert self.source is not None
        table = self.source.require_complete()
        return DataStudy(LinearJob(table[:, :-1], table[:, -1], "none"), self.name)

    @property
    def x(self) -> Array | None:
        """The answer in view."""
        return self.shown.answer_at(self.moment) if self.shown else None

    @property
    def hidden(self) -> Array:
        """The known cells that the method is not told."""
        assert isinstance(self.job, CompletionJob) and self.gaps is not None
        return np.asarray(self.job.missing & ~self.gaps)

    def hide_cells(self, hidden: Array) -> None:
        assert isinstance(self.job, CompletionJob) and self.gaps is not None
        self._change(replace(self.job, missing=self.gaps | hidden))

    def hide_at_random(self, share: float) -> None:
        rng = np.random.default_rng(np.count_nonzero(self.hidden))
        self.hide_cells(self.hidden | (rng.random(self.job.shape) < share))

    def set_prior(self, prior: str) -> None:
        if isinstance(self.job, LinearJob) and prior != self.job.prior:
            self._change(replace(self.job, prior=prior))

    def set_truth(self, truth: Data) -> None:
        self._change(replace(self.job, reference=truth.shaped_like(self.job.shape)))

    def _change(self, job: LinearJob | CompletionJob) -> None:
        """Take up another problem. No earlier result is one of it, so none is shown."""
        self.job = job
        self.select([])

    def select(self, runs: Sequence[RunState]) -> None:
        if runs:
            self.job = replace(runs[-1].job, reference=self.job.reference)
        super().select(runs)

    def score(self) -> str:
        """Say how well the answer in view recovers the hidden cells."""
        if self.source is None or not (
            count := np.count_nonzero(hidden := self.hidden)
        ):
            return ""
        text = f"{count:,} {'cell is' if count == 1 else 'cells are'} hidden."
        if (x := self.x) is None:
            return text
        error = ratio(squared_norm(x[hidden] - self.source.values[hidden]), int(count))
        return f"{text} They are off by {error:.3g} in the root mean square."

    @property
    def unsaved(self) -> bool:
        """Whether there is a result that came after the last save."""
        return any(
            run.answer is not None and run not in self._at_last_save
            for run in self.runs
        )

    @property
    def result_name(self) -> str:
        path = Path(self.name)
        suffix = path.suffix.lower()
        if suffix not in (".csv", ".tsv", ".txt", ".npy", ".npz", ".mat"):
            suffix = ".csv" if len(self.job.shape) < 3 else ".npy"
        return f"{path.stem}-{'filled' if self.source else 'x'}{suffix}"

    def saving(self, path: Path, x: Array) -> Callable[[], list[str]]:
        """Return the work that saves this answer, which any thread may do."""
        source = self.source
        is_test = source is not None and self.hidden.any()

        def work() -> list[str]:
            write_data(path, x, source)
            return ["The hidden cells kept their true values."] if is_test else []

        return work

    def mark_saved(self) -> None:
        self._at_last_save = list(self.runs)
        self.changed.emit()
