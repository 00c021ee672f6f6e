"""Something to run the method on: its settings, its runs, and which of them are in
view.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from kzengine.edits.job import EditJob
from kzengine.linear.solve import LinearJob
from kzengine.settings import Settings
from kzgui.model.events import Event
from kzgui.model.runs import Run


class Study(ABC):
    """A run without a `stop_reason` waits its turn, or is under way.

    The run controller sees to those.
    """

    def __init__(self) -> None:
        self.changed = Event()
        self.scrubbed = Event()
        self.settings = Settings()
        self.selected: list[Run] = []
        self.moment: int | None = None
        """The iteration that was scrubbed to, or None for the latest."""

    @property
    @abstractmethod
    def runs(self) -> list[Run]:
        """Those that are listed and plotted."""

    @property
    def all_runs(self) -> list[Run]:
        return self.runs

    @abstractmethod
    def plan(self) -> EditJob | LinearJob:
        """What Restore would run.

        Raises ValueError, in words for the user, if there is nothing yet.
        """

    @abstractmethod
    def submit(self, runs: Sequence[Run]) -> None: ...

    @abstractmethod
    def remove(self, runs: Sequence[Run]) -> None: ...

    @abstractmethod
    def clear_runs(self) -> None: ...

    @abstractmethod
    def withdraw_waiting(self) -> None:
        """Give up the runs that have not ended."""

    @property
    def shown(self) -> Run | None:
        return self.selected[-1] if self.selected else None

    @property
    def waiting(self) -> list[Run]:
        return [run for run in self.all_runs if run.stop_reason is None]

    def begin(self, run: Run) -> None:
        """Its turn has come."""
        self.select([run])

    def note_finished(self) -> None:
        self.changed.emit()

    def set_settings(self, settings: Settings) -> None:
        self.settings = settings
        self.changed.emit()

    def select(self, runs: Sequence[Run]) -> None:
        self.selected = list(runs)
        self.moment = None
        self.changed.emit()

    def scrub(self, iteration: float) -> None:
        """Show the snapshot nearest to this iteration."""
        if run := self.shown:
            nearest = min(
                [*run.snapshots, run.iteration], key=lambda at: abs(at - iteration)
            )
            self.moment = None if nearest == run.iteration else nearest
            self.scrubbed.emit()


class LinearStudy(Study):
    """A lesson's linear system, with one list of runs."""

    def __init__(self, job: LinearJob) -> None:
        super().__init__()
        self.job = job
        self.settings = job.settings
        self._runs: list[Run] = []

    @property
    def runs(self) -> list[Run]:
        return self._runs

    def plan(self) -> LinearJob:
        return replace(self.job, settings=self.settings)

    def submit(self, runs: Sequence[Run]) -> None:
        self._runs = [*self._runs, *numbered(runs, self._runs)]
        self.changed.emit()

    def remove(self, runs: Sequence[Run]) -> None:
        self._runs = [run for run in self._runs if run not in runs]
        self.select(
            [run for run in self.selected if run in self._runs] or self._runs[-1:]
        )

    def clear_runs(self) -> None:
        self.remove(self._runs)

    def withdraw_waiting(self) -> None:
        self.remove(self.waiting)


def numbered(runs: Sequence[Run], earlier: Sequence[Run]) -> Sequence[Run]:
    for number, run in enumerate(
        runs, 1 + max((run.number for run in earlier), default=0)
    ):
        run.number = number
    return runs
