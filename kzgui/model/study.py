"""A study: one problem, with its settings, its runs, and which of those are in view."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from kzengine.document.run_state import AnyJob, RunState, numbered
from kzengine.linear.complete import CompletionJob
from kzengine.linear.solve import LinearJob
from kzengine.settings import Settings
from kzgui.model.events import Event
from kzgui.model.snapshots import SnapshotBudget

ArrayJob = TypeVar("ArrayJob", bound=LinearJob | CompletionJob)


class Study(ABC, Generic[AnyJob]):
    """What the run controller, the plots and the panels need of any problem.

    `Editor` implements it for a picture, and `LinearStudy` for a system or a table.
    """

    def __init__(self) -> None:
        self.changed = Event()
        self.scrubbed = Event()
        """Emitted in place of `changed` when only the `moment` has changed."""
        self.snapshot_budget = SnapshotBudget()

    @property
    @abstractmethod
    def settings(self) -> Settings:
        """The settings that the controls show, and the next run gets."""

    @property
    @abstractmethod
    def runs(self) -> list[RunState[AnyJob]]:
        """The runs that are listed and plotted."""

    @property
    def all_runs(self) -> list[RunState[AnyJob]]:
        """Those, and the runs of a picture's other edits."""
        return self.runs

    @property
    def waiting(self) -> list[RunState[AnyJob]]:
        """The runs that are under way or queued, in the order in which they are run."""
        return [run for run in self.all_runs if run.stop_reason is None]

    @property
    @abstractmethod
    def selected(self) -> list[RunState[AnyJob]]:
        """No run, the shown one, or two that are compared."""

    @property
    def shown(self) -> RunState[AnyJob] | None:
        """The run whose answer is in view, which is the last selected one."""
        return next(reversed(self.selected), None)

    @property
    @abstractmethod
    def moment(self) -> int | None:
        """The iteration that the timeline was scrubbed to, or None for the latest."""

    @abstractmethod
    def next_job(self) -> AnyJob:
        """Return what Restore would run, or raise a ValueError in words for the user."""

    @abstractmethod
    def set_settings(self, settings: Settings) -> None:
        """Change the settings of the next run."""

    @abstractmethod
    def submit(self, runs: Sequence[RunState[AnyJob]]) -> None:
        """Number these runs, and add them to the queue."""

    @abstractmethod
    def begin(self, run: RunState[AnyJob]) -> RunState[AnyJob]:
        """Mark a queued run as begun, and return it with the job that is to be run."""

    @abstractmethod
    def report(self, run: RunState[AnyJob]) -> None:
        """Store a newer state of a run. Only its last state emits `changed`."""

    @abstractmethod
    def withdraw_waiting(self) -> None:
        """Remove the runs that have not ended."""

    @abstractmethod
    def remove(self, runs: Sequence[RunState[AnyJob]]) -> None:
        """Remove these runs, except one that a later edit depends on."""

    @abstractmethod
    def clear_runs(self) -> None:
        """Remove the listed runs, except those that a picture in view depends on."""

    @abstractmethod
    def select(self, runs: Sequence[RunState[AnyJob]]) -> None:
        """Show these runs, and put the settings of the last into the controls."""

    @abstractmethod
    def hide(self, runs: Sequence[RunState[AnyJob]]) -> None:
        """Hide the curves of these runs, or show those that are hidden."""

    @abstractmethod
    def scrub(self, iteration: float) -> None:
        """Show the snapshot that is nearest to this iteration."""


class LinearStudy(Study[ArrayJob]):
    """A linear system or an array with gaps, with one list of runs and nothing to undo."""

    settings: Settings = Settings()
    moment: int | None = None

    def __init__(self, job: ArrayJob) -> None:
        super().__init__()
        self.job = job
        """The problem. The next run gets it with `settings` in place of its own."""
        self.settings = job.settings
        self._runs: dict[object, RunState[ArrayJob]] = {}
        self._selected: list[object] = []

    @property
    def runs(self) -> list[RunState[ArrayJob]]:
        return list(self._runs.values())

    @property
    def selected(self) -> list[RunState[ArrayJob]]:
        return [self._runs[key] for key in self._selected]

    def next_job(self) -> ArrayJob:
        return replace(self.job, settings=self.settings, prefers_plain_steps=True)

    def set_settings(self, settings: Settings) -> None:
        self.settings = settings
        self.changed.emit()

    def submit(self, runs: Sequence[RunState[ArrayJob]]) -> None:
        self._runs |= {run.key: run for run in numbered(runs, self.runs)}
        self.changed.emit()

    def begin(self, run: RunState[ArrayJob]) -> RunState[ArrayJob]:
        begun = self._runs[run.key] = run.begun(run.job)
        self.select([run])
        return begun

    def report(self, run: RunState[ArrayJob]) -> None:
        if old := self._runs.get(run.key):
            self._runs[run.key] = replace(run, hidden=old.hidden)
        if run.stop_reason:
            self.changed.emit()

    def withdraw_waiting(self) -> None:
        self.remove(self.waiting)

    def remove(self, runs: Sequence[RunState[ArrayJob]]) -> None:
        selected = [run for run in self.selected if run not in runs]
        self._runs = {run.key: run for run in self.runs if run not in runs}
        self.select(selected or self.runs[-1:])

    def clear_runs(self) -> None:
        self.remove(self.runs)

    def select(self, runs: Sequence[RunState[ArrayJob]]) -> None:
        self._selected = [run.key for run in runs]
        self.moment = None
        if runs and not runs[-1].job.is_baseline:
            self.settings = runs[-1].job.settings
        self.changed.emit()

    def hide(self, runs: Sequence[RunState[ArrayJob]]) -> None:
        self._runs |= {run.key: replace(run, hidden=not run.hidden) for run in runs}
        self.changed.emit()

    def scrub(self, iteration: float) -> None:
        snapshot = self.shown and self.shown.stopped_at(iteration)
        self.moment = snapshot.iteration if snapshot else None
        self.scrubbed.emit()
