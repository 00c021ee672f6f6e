"""What the window and the command line ask of anything that they run."""

from dataclasses import replace
from typing import Any, Protocol

from kzengine.algorithms.records import Record
from kzengine.algorithms.stopping import StopReason
from kzengine.runtime.arrays import Array
from kzengine.settings import Settings


class Stepper(Protocol):
    """A run of the solver or of a baseline, taken step by step."""

    @property
    def iteration(self) -> int: ...

    @property
    def planned_steps(self) -> int: ...

    @property
    def history(self) -> list[Record]: ...

    @property
    def stop_reason(self) -> StopReason | None: ...

    @property
    def resolved(self) -> Settings:
        """The settings in use, with the automatic values filled in."""

    @property
    def answer(self) -> Array: ...

    @property
    def answer_iteration(self) -> int:
        """The step that gave the answer: the last, or after divergence an earlier one."""

    @property
    def message(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What it has assumed or left out, a sentence each."""

    def step(self, count: int = 1) -> None: ...

    def cancel(self) -> None: ...


class Plan(Protocol):
    """A frozen dataclass that can start a run, as often as is wanted."""

    @property
    def settings(self) -> Settings: ...

    @property
    def reference(self) -> Array | None: ...

    def start(self) -> Stepper: ...


def finish(stepper: Stepper) -> StopReason:
    """Step to the end."""
    while stepper.stop_reason is None:
        stepper.step(stepper.planned_steps)
    return stepper.stop_reason


def with_settings(plan: Any, **changes: Any) -> Any:
    """Return the same kind of plan, with these settings changed."""
    return replace(plan, settings=replace(plan.settings, **changes))
