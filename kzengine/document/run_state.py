"""A run as a document keeps it: what was asked for, its records and its answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

from kzengine.algorithms.hqs import HalfQuadraticSplitting
from kzengine.algorithms.job import Job
from kzengine.algorithms.records import Record, RecordInfo
from kzengine.algorithms.stopping import StopReason, describe_stop
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings

AnyJob = TypeVar("AnyJob", bound=Job)
Snapshots = dict[int, Array]
"""One run's answers, by iteration. They are a cache, and no part of a document's value."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """What the runs that were asked for together share."""

    values: dict[str, tuple[Any, ...]]
    """Those of each setting that varies between them."""


@dataclass(frozen=True, eq=False)
class RunState(Generic[AnyJob]):
    """One state of a run. All its states are equal, since they share its `key`."""

    job: AnyJob
    name: str = ""
    """Empty for a run that is known by its settings."""
    trials: int = 1
    sweep: Sweep | None = None
    has_own_input: bool = False
    """Whether its job's picture stands, whatever the edits before it leave."""
    number: int = 0
    has_begun: bool = False
    history: list[Record] = field(default_factory=list)
    other_trials: list[list[Record]] = field(default_factory=list)
    method: str = ""
    """The name of its algorithm, once it has begun."""
    info: RecordInfo = field(default_factory=RecordInfo)
    resolved: Settings | None = None
    """The settings as used, with the automatic values filled in."""
    safe_stepsize: float | None = None
    """The paper's bound. It is worked out only in a sweep of the stepsize."""
    iteration: int = 0
    planned: int = 1
    """The most steps that it will take."""
    answer: Array | None = None
    answer_iteration: int | None = None
    """The step that gave the answer, once it has ended."""
    stop_reason: StopReason | None = None
    message: str = ""
    notes: tuple[str, ...] = ()
    ssim: float | None = None
    test_error: float | None = None
    """The RelErr of the cells that were hidden from a completion."""
    hidden: bool = False
    snapshots: Snapshots = field(default_factory=dict)
    key: object = field(default_factory=object)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RunState) and other.key is self.key

    def __hash__(self) -> int:
        return id(self.key)

    def begun(self, job: AnyJob) -> Self:
        """Return it at its start, without what an earlier attempt had reached."""
        fresh = replace(self, history=[], iteration=0, answer=None, snapshots={})
        return replace(fresh, job=job, has_begun=True)

    def answer_at(self, moment: int | None) -> Array | None:
        """Return the snapshot of that iteration if it was kept, or else the latest."""
        return (
            self.answer if moment is None else self.snapshots.get(moment, self.answer)
        )

    def picture(
        self: "RunState[EditJob]", moment: int | None = None
    ) -> LayeredImage | None:
        """Return the whole picture with its answer in place, or None until it has one."""
        answer = self.answer_at(moment)
        if answer is None:
            return None
        return self.job.picture.with_patch(Patch(self.job.box, answer))

    def stopped_at(self, iteration: float) -> Self | None:
        """Return it as if stopped at the nearest snapshot, or None if that is its last."""
        moments = [self.iteration, *self.snapshots]
        moment = min(moments, key=lambda at: abs(at - iteration))
        if moment >= self.iteration:
            return None
        return replace(
            self,
            history=[record for record in self.history if record.iteration <= moment],
            other_trials=[],
            iteration=moment,
            answer=self.snapshots[moment],
            answer_iteration=moment,
            snapshots={},
            stop_reason=StopReason.STOPPED,
            message=describe_stop(StopReason.STOPPED, moment),
            ssim=None,
            test_error=None,
            sweep=None,
            key=object(),
        )

    @property
    def answer_record(self) -> Record | None:
        """The measures of the answer. After divergence they are not the last."""
        if self.stop_reason is not StopReason.DIVERGED:
            return self.history[-1] if self.history else None
        kept = (one for one in self.history if one.iteration == self.answer_iteration)
        return next(kept, None)

    def choices(self) -> dict[str, Any]:
        """Return its job's choices and its settings, by name, but for inert automatic ones."""
        given = self.job.settings.given()
        inert = HalfQuadraticSplitting.inert if self.job.is_staged else ()
        used = (self.resolved or self.job.settings).given()
        names = (name for name in used if name in given or name not in inert)
        return self.job.choices() | {name: used[name] for name in names}


EditRun = RunState[EditJob]
"""A run on a picture."""


def numbered(
    runs: Sequence[RunState[AnyJob]], earlier: Sequence[RunState[AnyJob]]
) -> tuple[RunState[AnyJob], ...]:
    """Return the runs with numbers that go on from those of the earlier ones."""
    first = 1 + max((run.number for run in earlier), default=0)
    return tuple(replace(run, number=at) for at, run in enumerate(runs, first))
