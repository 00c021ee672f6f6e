"""What the driver asks of an algorithm."""

from abc import ABC, abstractmethod

from kzengine.algorithms.records import Record, RecordInfo
from kzengine.algorithms.stopping import StopReason, describe_stop
from kzengine.runtime.arrays import Array
from kzengine.settings import ResolvedSettings, Settings


class Algorithm(ABC):
    """An iterative method on one problem: its settings, its iterate and its measures.

    The constructor only resolves the settings, so that they can be shown before a run.
    A `Run` then calls `start` and `start_measures` once, and `step`, `measure` and
    `check_stop` in turn.
    """

    name: str
    """Its textbook name."""
    settings: Settings
    """With the automatic values filled in."""
    constraints = 0
    """The number of constraints, which is the largest batch."""
    inert: tuple[str, ...] = ()
    """The shared settings that have no effect worth a control."""
    iteration = 0
    ended: StopReason | None = None
    """Set if it has no step left to take, whatever its measures say."""
    notes: tuple[str, ...] = ()
    """What it has assumed or left out, a sentence each."""
    views: tuple[str, ...] = ()
    """The names of the inner quantities that `view` can give."""
    info = RecordInfo()
    """What its records mean, once `start_measures` has been called."""
    is_on_image = False
    """Whether its answer and views are pictures."""
    _recorded_in_full = 128
    """Every step is recorded in a run of at most so many."""

    @abstractmethod
    def start(self) -> None:
        """Make the first iterate. This may take long, and can be cancelled."""

    def start_measures(self, reference: Array | None) -> None:
        """Prepare for `measure`. `reference` is the true X, if that is known."""
        self._reference = reference

    @abstractmethod
    def step(self, count: int) -> None:
        """Take at most `count` steps, and add them to `iteration`."""

    def next_record(self, last: int) -> int:
        """Return the iteration to record after `last`: every one at first, then fewer.

        It follows from the step count alone, so a history repeats exactly.
        """
        most = self._recorded_in_full
        is_dense = last < most // 4 or self.planned_steps <= most
        return min(self.planned_steps, last + (1 if is_dense else last // 8))

    def before_recorded_step(self) -> None:  # noqa: B027
        """Keep what `measure` will compare the next iterate with."""

    @abstractmethod
    def measure(self) -> Record:
        """Return the measures of the iterate. The driver fills in the seconds."""

    def check_stop(self, record: Record) -> StopReason | None:
        """Return why the run ends at this record, if it does."""
        return None

    def roll_back(self) -> None:  # noqa: B027
        """Return to the last sound iterate, after divergence."""

    @property
    @abstractmethod
    def answer(self) -> Array:
        """The iterate, perhaps not copied: it must not be changed."""

    @property
    def answer_iteration(self) -> int:
        """The step that gave the answer: the last, or after divergence an earlier one."""
        return self.iteration

    @property
    def planned_steps(self) -> int:
        """The most steps that it will take."""
        return self.settings.max_iter or 1

    def safe_stepsize(self) -> float | None:
        """Return the stepsize below which a theorem promises convergence, if one does."""
        return None

    def resolved(self) -> ResolvedSettings:
        """Return what the window shows of it before it starts."""
        return ResolvedSettings(
            self.settings, self.constraints, self.safe_stepsize(), self.name, self.inert
        )

    def message(self, reason: StopReason, last: Record) -> str:
        """Say why it stopped, with advice if it failed."""
        return describe_stop(reason, self.iteration)

    def view(self, name: str) -> Array:
        """Return one of its `views`."""
        raise KeyError(name)
