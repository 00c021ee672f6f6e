"""A run as the window keeps it: its curves, its answer, and snapshots to scrub
through.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from kzengine.edits.job import EditJob
from kzengine.edits.patches import LayeredImage, Patch
from kzengine.edits.project import FinishedRun
from kzengine.runtime.arrays import Array
from kzengine.settings import PARAMETERS, PHOTO_PRESETS, Settings
from kzengine.solver.plans import Plan
from kzengine.solver.records import Record
from kzengine.solver.stopping import StopReason
from kzgui.model.words import plain

SNAPSHOT_BYTES = 384 << 20
"""For all the runs of a study together."""
_MOST_SNAPSHOTS = 160


@dataclass(eq=False)
class Run:
    plan: Plan
    name: str = ""
    """Empty for a run that is known by its settings."""
    trials: int = 1
    has_own_input: bool = False
    """Whether its plan's picture stands, whatever the edits before it leave."""
    number: int = 0
    history: list[Record] = field(default_factory=list)
    other_trials: list[list[Record]] = field(default_factory=list)
    resolved: Settings | None = None
    """The settings as used, with the automatic values filled in."""
    iteration: int = 0
    planned: int = 1
    """The most steps that it will take."""
    answer: Array | None = None
    snapshots: dict[int, Array] = field(default_factory=dict)
    stop_reason: StopReason | None = None
    message: str = ""
    notes: tuple[str, ...] = ()
    ssim: float | None = None
    hidden: bool = False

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
        )

    def reset(self) -> None:
        """As before it started."""
        self.history = []
        self.snapshots = {}
        self.iteration = 0
        self.answer = None

    def answer_at(self, moment: int | None) -> Array | None:
        """At that iteration, if a snapshot of it was kept, and otherwise the latest."""
        return (
            self.answer if moment is None else self.snapshots.get(moment, self.answer)
        )

    @property
    def is_staged(self) -> bool:
        """Whether it runs a photo preset, and not the paper's own loop."""
        return getattr(self.plan, "preset", None) in PHOTO_PRESETS

    def picture(self, moment: int | None = None) -> LayeredImage | None:
        """The whole picture with its answer in place, for a run on a picture that has
        begun.
        """
        answer = self.answer_at(moment)
        if answer is None or answer.ndim != 4:
            return None
        if isinstance(self.plan, EditJob):
            return self.plan.picture.with_patch(Patch(self.plan.box, answer))
        return LayeredImage(answer)

    def stopped_at(self, moment: int) -> "Run":
        """What it would be if it had been stopped at that snapshot."""
        return replace(
            self,
            history=[record for record in self.history if record.iteration <= moment],
            other_trials=[],
            iteration=moment,
            answer=self.answer_at(moment),
            snapshots={
                at: snapshot for at, snapshot in self.snapshots.items() if at <= moment
            },
            stop_reason=StopReason.STOPPED,
            message=f"Stopped after {moment:,} iterations",
            ssim=None,
        )

    def choices(self) -> dict[str, Any]:
        blur = getattr(self.plan, "blur", None)
        return {
            "preset": getattr(self.plan, "preset", None),
            "blur": None if blur is None else str(blur),
            **(self.resolved or self.plan.settings).given(),
        }

    def outcome(self) -> str:
        """How it ended and how long it took."""
        if not (self.stop_reason and self.history):
            return "Running" if self.history else "Waiting"
        return f"{self.stop_reason.phrase}, {self.duration()}"

    def duration(self) -> str:
        seconds = self.history[-1].seconds
        if seconds < 0.1:
            return f"{max(1, round(1000 * seconds))} ms"
        return f"{seconds:{'.2g' if seconds < 10 else '.0f'}} s"

    def figures(self) -> str:
        if not self.history:
            return ""
        last = self.history[-1]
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


def thin_snapshots(runs: Sequence[Run]) -> None:
    """Drop snapshots until all are within the budget, from the runs that hold the
    most.
    """
    held = {
        run: sum(snapshot.nbytes for snapshot in run.snapshots.values()) for run in runs
    }
    for run in runs:
        while len(run.snapshots) > _MOST_SNAPSHOTS:
            held[run] -= _drop_snapshot(run)
    while sum(held.values()) > SNAPSHOT_BYTES:
        largest = max(held, key=held.__getitem__)
        held[largest] -= _drop_snapshot(largest)


def _drop_snapshot(run: Run) -> int:
    """The one that is closest in time to its neighbours. Returns the bytes freed."""
    kept = sorted(run.snapshots)
    crowded = min(
        range(1, len(kept) - 1),
        key=lambda i: (kept[i + 1] + 9) / (kept[i - 1] + 9),
        default=-1,
    )
    return run.snapshots.pop(kept[crowded]).nbytes


def labels(runs: Sequence[Run]) -> dict[Run, str]:
    """Each run by its number, and by what sets it apart from the others."""
    unnamed = [run.choices() for run in runs if not run.name]
    differing = [
        key
        for key in ("preset", "blur", *PARAMETERS)
        if len({choices.get(key) for choices in unnamed}) > 1
    ]
    asked = {key for run in runs if not run.name for key in run.plan.settings.given()}
    shown = [key for key in differing if key in asked or key not in PARAMETERS] or [
        "preset"
    ]  # not those that follow suit
    found = {}
    for run in runs:
        parts = [
            describe(key, value)
            for key in shown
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
    label = PARAMETERS[key].label.lower().removesuffix(" size")
    if isinstance(value, bool):
        return f"{label} {'on' if value else 'off'}"
    return f"{label} {value:,}" if isinstance(value, int) else f"{label} {plain(value)}"
