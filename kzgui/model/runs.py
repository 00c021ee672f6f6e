"""A run as the window keeps it: what was asked for, its curves and its answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from kzengine.algorithms.job import Job
from kzengine.algorithms.records import Record
from kzengine.algorithms.stopping import StopReason, describe_stop
from kzengine.document.job import EditJob
from kzengine.document.patches import LayeredImage, Patch
from kzengine.document.project import FinishedRun
from kzengine.linear.complete import CompletionJob
from kzengine.runtime.arrays import Array
from kzengine.settings import PARAMETERS, PHOTO_PRESETS, Settings
from kzgui.model.snapshots import Snapshots
from kzgui.model.words import plain

_SHORT_ENDINGS = {
    StopReason.NOISE_LEVEL: "At noise level",
    StopReason.MAX_ITER: "Out of steps",
}
_BESIDES = ("preset", "prior", "blur", "region")  # the choices that are not settings


@dataclass(frozen=True, eq=False)
class Sweep:
    """What the runs that were asked for together share."""

    values: dict[str, tuple[Any, ...]]
    """Those of each setting that varies between them."""


@dataclass(frozen=True, eq=False)
class Run:
    """One state of a run. All its states are equal, since they share its `key`."""

    plan: Job
    name: str = ""
    """Empty for a run that is known by its settings."""
    trials: int = 1
    sweep: Sweep | None = None
    has_own_input: bool = False
    """Whether its plan's picture stands, whatever the edits before it leave."""
    number: int = 0
    has_begun: bool = False
    history: list[Record] = field(default_factory=list)
    other_trials: list[list[Record]] = field(default_factory=list)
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
        return isinstance(other, Run) and other.key is self.key

    def __hash__(self) -> int:
        return id(self.key)

    @classmethod
    def restored(cls, saved: FinishedRun, number: int) -> "Run":
        return cls(
            saved.job,
            has_own_input=saved.has_own_input,
            number=number,
            history=saved.history,
            resolved=saved.resolved,
            iteration=saved.iterations,
            answer=saved.answer,
            answer_iteration=saved.answer_iteration,
            stop_reason=saved.stop_reason,
            message=saved.message,
            notes=saved.notes,
        )

    def saved(self) -> FinishedRun | None:
        if (
            not isinstance(self.plan, EditJob)
            or self.answer is None
            or not (self.stop_reason and self.resolved)
        ):
            return None
        return FinishedRun(
            self.plan,
            self.answer,
            self.history,
            self.stop_reason,
            self.message,
            self.resolved,
            self.iteration,
            self.has_own_input,
            self.notes,
            self.answer_iteration,
        )

    def begun(self, plan: Job) -> "Run":
        """Return it at its start, without what an earlier attempt had reached."""
        fresh = replace(self, history=[], iteration=0, answer=None, snapshots={})
        return replace(fresh, plan=plan, has_begun=True)

    def answer_at(self, moment: int | None) -> Array | None:
        """Return the snapshot of that iteration if it was kept, or else the latest."""
        return (
            self.answer if moment is None else self.snapshots.get(moment, self.answer)
        )

    @property
    def is_staged(self) -> bool:
        """Whether it runs a photo preset, and not the paper's own loop."""
        return getattr(self.plan, "preset", None) in PHOTO_PRESETS

    def picture(self, moment: int | None = None) -> LayeredImage | None:
        """Return the whole picture with its answer in place, for a run on a picture that has
        begun.
        """
        answer = self.answer_at(moment)
        if answer is None or answer.ndim != 4 or isinstance(self.plan, CompletionJob):
            return None
        if isinstance(self.plan, EditJob):
            return self.plan.picture.with_patch(Patch(self.plan.box, answer))
        return LayeredImage(answer)

    def still_at(self, iteration: float) -> "Run | None":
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
        blur = getattr(self.plan, "blur", None)
        region = getattr(self.plan, "region", None)
        prior = getattr(self.plan, "prior", None)
        return {
            "region": region and "{1} × {0}".format(*region.size),
            "preset": getattr(self.plan, "preset", None),
            "prior": prior if isinstance(prior, str) else None,
            "blur": None if blur is None else str(blur),
            **(self.resolved or self.plan.settings).given(),
        }

    def ending(self) -> str:
        """Say how it ended, or that it has not."""
        if self.stop_reason is None:
            return "Running" if self.has_begun else "Waiting"
        return _SHORT_ENDINGS.get(self.stop_reason, self.stop_reason.phrase)

    def duration(self) -> str:
        seconds = self.history[-1].seconds
        if seconds < 0.1:
            return f"{max(1, round(1000 * seconds))} ms"
        return f"{seconds:{'.2g' if seconds < 10 else '.0f'}} s"

    def figures(self) -> str:
        if (last := self.answer_record) is None:
            return ""
        parts = []
        if last.psnr is not None:
            parts.append("exact" if last.relerr == 0 else f"{last.psnr:.2f} dB")
        if self.ssim is not None:
            parts.append(f"SSIM {self.ssim:.3f}")
        parts.append(
            f"residual {last.residual:.2g}"
            if last.relerr is None
            else f"RelErr {last.relerr:.2g}"
        )
        return ", ".join(parts)


def numbered(runs: Sequence[Run], earlier: Sequence[Run]) -> tuple[Run, ...]:
    """Return the runs with numbers that go on from those of the earlier ones."""
    first = 1 + max((run.number for run in earlier), default=0)
    return tuple(replace(run, number=at) for at, run in enumerate(runs, first))


def differences(runs: Sequence[Run]) -> list[str]:
    """Return the names of the choices that set the unnamed runs apart."""
    unnamed = [run for run in runs if not run.name]
    # Until a run begins, its automatic values are not known, and differ from nothing.
    values: dict[str, set[object]] = {key: set() for key in (*_BESIDES, *PARAMETERS)}
    for run in unnamed:
        choices = run.choices()
        for key in values if run.resolved else choices:
            values[key].add(choices.get(key))
    differing = [key for key in values if len(values[key]) > 1]
    asked = {key for run in unnamed for key in run.plan.settings.given()}
    wanted = [key for key in differing if key in asked or key in _BESIDES]
    if "preset" in wanted or not wanted:
        return wanted
    # Of those that only follow suit λ is named, since it changes the problem.
    return [key for key in differing if key in wanted or key == "lam"]


def labels(runs: Sequence[Run]) -> dict[Run, str]:
    """Name each run by its number, and by what sets it apart from the others."""
    shown = differences(runs)
    found = {}
    for run in runs:
        parts = [
            describe(key, value)
            for key in shown or ["preset"]
            if (value := run.choices().get(key)) is not None
        ]
        text = run.name or ", ".join(parts) or "Kaczmarz"
        found[run] = (
            f"{run.number}  {text}"
            + f" (mean of {1 + len(run.other_trials)})" * bool(run.other_trials)
        )
    return found


def describe(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{PARAMETERS[key].label.lower().removesuffix(' size')} {written(value)}"


def written(value: Any) -> str:
    """Return the value of a setting as text."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int):
        return f"{value:,}"
    return value if isinstance(value, str) else plain(value)
