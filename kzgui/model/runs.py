"""A run as the window keeps it: its curves, its answer, and snapshots to scrub through."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from kzengine.arrays import Array
from kzengine.experiments.plans import Plan
from kzengine.history import Record
from kzengine.restore.job import FinishedJob, Job
from kzengine.settings import PARAMETERS, Settings
from kzengine.stopping import StopReason

SNAPSHOT_BYTES = 384 << 20
"""For all the runs in a list together."""
_MOST_SNAPSHOTS = 160


@dataclass(eq=False)
class Run:
    plan: Plan
    name: str = ""
    """Empty for a run that is known by its settings."""
    trials: int = 1
    number: int = 0
    history: list[Record] = field(default_factory=list)
    other_trials: list[list[Record]] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """As used, with the automatic values filled in."""
    iteration: int = 0
    planned: int = 1
    """The most steps that it will take."""
    answer: Array | None = None
    snapshots: dict[int, Array] = field(default_factory=dict)
    stop_reason: StopReason | None = None
    message: str = ""
    ssim: float | None = None
    hidden: bool = False

    @classmethod
    def restored(cls, saved: FinishedJob) -> "Run":
        run = cls(saved.job, history=saved.history, settings=saved.settings.given(), iteration=saved.iterations)
        run.answer, run.stop_reason, run.message = saved.image, saved.stop_reason, saved.message
        return run

    def saved(self) -> FinishedJob | None:
        if not isinstance(self.plan, Job) or self.answer is None or self.stop_reason is None:
            return None
        used = Settings(**self.settings)
        return FinishedJob(self.plan, self.answer, self.history, self.stop_reason, self.message, used, self.iteration)

    def choices(self) -> dict[str, Any]:
        return {"preset": getattr(self.plan, "preset", None), **(self.settings or self.plan.settings.given())}

    def outcome(self) -> str:
        """How it ended and how long it took."""
        if not (self.stop_reason and self.history):
            return "Running"
        seconds = self.history[-1].seconds
        return f"{self.stop_reason.phrase}, {seconds:{'.2g' if seconds < 10 else '.0f'}} s"

    def figures(self) -> str:
        if not self.history:
            return ""
        last, parts = self.history[-1], []
        if last.psnr is not None:
            parts.append("exact" if last.relerr == 0 else f"{last.psnr:.2f} dB")
        if self.ssim is not None:
            parts.append(f"SSIM {self.ssim:.3f}")
        parts.append(f"residual {last.residual:.2g}" if last.relerr is None else f"RelErr {last.relerr:.2g}")
        return ", ".join(parts)


def thin_snapshots(runs: Sequence[Run]) -> None:
    """Drop the snapshots that are closest in time to their neighbours, until each run keeps to its share."""
    for run in runs:
        while run.snapshots:
            size = next(iter(run.snapshots.values())).nbytes
            if len(run.snapshots) <= min(_MOST_SNAPSHOTS, SNAPSHOT_BYTES // len(runs) // size):
                break
            kept = sorted(run.snapshots)
            crowded = min(range(1, len(kept) - 1), key=lambda i: (kept[i + 1] + 9) / (kept[i - 1] + 9), default=-1)
            del run.snapshots[kept[crowded]]


def labels(runs: Sequence[Run]) -> dict[Run, str]:
    """Each run by its number, and by what sets it apart from the others."""
    unnamed = [run.choices() for run in runs if not run.name]
    differing = [key for key in ("preset", *PARAMETERS) if len({choices.get(key) for choices in unnamed}) > 1]
    asked = {key for run in runs if not run.name for key in run.plan.settings.given()}
    shown = [key for key in differing if key == "preset" or key in asked] or ["preset"]  # not those that follow suit
    found = {}
    for run in runs:
        parts = [describe(key, value) for key in shown if (value := run.choices().get(key)) is not None]
        text = run.name or ", ".join(parts) or "Kaczmarz"
        found[run] = f"{run.number}  {text}" + f" (mean of {1 + len(run.other_trials)})" * bool(run.other_trials)
    return found


def describe(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    label = PARAMETERS[key].label.lower().removesuffix(" size")
    return f"{label} {value:,}" if isinstance(value, int) else f"{label} {value:.3g}"
