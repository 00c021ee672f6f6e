"""Something to run the method on: its settings, its runs, and which are in view."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar, cast

from kzengine.algorithms.job import Job
from kzengine.document.run_state import RunState, numbered
from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.settings import Settings
from kzgui.model.events import Event
from kzgui.model.snapshots import SnapshotBudget

ArrayJob = TypeVar("ArrayJob", bound=LinearJob | CompletionJob)


class Study(ABC):
    """What the run controller, the plots and the panels ask of a picture or a lesson.

    A run without a `stop_reason` waits its turn, or is under way.
    """

    def __init__(self) -> None:
        self.changed = Event()
        self.scrubbed = Event()
        self.snapshot_budget = SnapshotBudget()

    @property
    @abstractmethod
    def settings(self) -> Settings: ...

    @property
    @abstractmethod
    def runs(self) -> list[RunState]:
        """Those that are listed and plotted."""

    @property
    def all_runs(self) -> list[RunState]:
        return self.runs

    @property
    def waiting(self) -> list[RunState]:
        return [run for run in self.all_runs if run.stop_reason is None]

    @property
    @abstractmethod
    def selected(self) -> list[RunState]: ...

    @property
    def shown(self) -> RunState | None:
        return next(reversed(self.selected), None)

    @property
    @abstractmethod
    def moment(self) -> int | None:
        """The iteration that was scrubbed to, or None for the latest."""

    @abstractmethod
    def next_job(self) -> Job:
        """Return what Restore would run, or raise a ValueError in words for the user."""

    @abstractmethod
    def set_settings(self, settings: Settings) -> None: ...

    @abstractmethod
    def submit(self, runs: Sequence[RunState]) -> None: ...

    @abstractmethod
    def begin(self, run: RunState) -> RunState:
        """Note that a run's turn has come, and return it as it is to be run."""

    @abstractmethod
    def report(self, run: RunState) -> None:
        """Take a newer state of a run. Only its end counts as a change."""

    @abstractmethod
    def withdraw_waiting(self) -> None:
        """Give up the runs that have not ended."""

    @abstractmethod
    def remove(self, runs: Sequence[RunState]) -> None: ...

    @abstractmethod
    def clear_runs(self) -> None: ...

    @abstractmethod
    def select(self, runs: Sequence[RunState]) -> None:
        """Show these runs, and take the settings of the last."""

    @abstractmethod
    def hide(self, runs: Sequence[RunState]) -> None:
        """Hide the curves of these runs, or show those that are hidden."""

    @abstractmethod
    def scrub(self, iteration: float) -> None:
        """Show the snapshot that is nearest to this iteration."""


class LinearStudy(Study, Generic[ArrayJob]):
    """A linear system or an array with gaps, with one list of runs and nothing to undo."""

    def __init__(self, job: ArrayJob) -> None:
        super().__init__()
        self.job = job
        self._settings = job.settings
        self._runs: dict[object, RunState] = {}
        self._selected: list[object] = []
        self._moment: int | None = None

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def runs(self) -> list[RunState]:
        return list(self._runs.values())

    @property
    def selected(self) -> list[RunState]:
        return [self._runs[key] for key in self._selected]

    @property
    def moment(self) -> int | None:
        return self._moment

    def next_job(self) -> ArrayJob:
        return cast(ArrayJob, self.job.with_settings(**vars(self._settings)))

    def set_settings(self, settings: Settings) -> None:
        self._settings = settings
        self.changed.emit()

    def submit(self, runs: Sequence[RunState]) -> None:
        self._runs |= {run.key: run for run in numbered(runs, self.runs)}
        self.changed.emit()

    def begin(self, run: RunState) -> RunState:
        begun = self._runs[run.key] = run.begun(run.job)
        self.select([run])
        return begun

    def report(self, run: RunState) -> None:
        if old := self._runs.get(run.key):
            self._runs[run.key] = replace(run, hidden=old.hidden)
        if run.stop_reason:
            self.changed.emit()

    def withdraw_waiting(self) -> None:
        self.remove(self.waiting)

    def remove(self, runs: Sequence[RunState]) -> None:
        selected = [run for run in self.selected if run not in runs]
        self._runs = {run.key: run for run in self.runs if run not in runs}
        self.select(selected or self.runs[-1:])

    def clear_runs(self) -> None:
        self.remove(self.runs)

    def select(self, runs: Sequence[RunState]) -> None:
        self._selected = [run.key for run in runs]
        self._moment = None
        if runs and not runs[-1].job.is_baseline:
            self._settings = runs[-1].job.settings
        self.changed.emit()

    def hide(self, runs: Sequence[RunState]) -> None:
        self._runs |= {run.key: replace(run, hidden=not run.hidden) for run in runs}
        self.changed.emit()

    def scrub(self, iteration: float) -> None:
        still = self.shown and self.shown.still_at(iteration)
        self._moment = still.iteration if still else None
        self.scrubbed.emit()
