"""What the window and the command line ask of anything that they run."""

from dataclasses import replace
from typing import Any, Generic, Protocol, TypeVar

from kzengine.arrays import Array
from kzengine.history import Record
from kzengine.settings import Settings
from kzengine.stopping import StopReason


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
    def message(self) -> str: ...

    def step(self, count: int = 1) -> None: ...

    def cancel(self) -> None: ...


class Plan(Protocol):
    """A frozen dataclass that can start a run, as often as is wanted."""

    @property
    def settings(self) -> Settings: ...

    @property
    def reference(self) -> Array | None: ...

    def start(self) -> Stepper: ...


Inner = TypeVar("Inner", bound=Stepper)


class StepperWrapper(Generic[Inner]):
    """Steps as another stepper does.

    A subclass makes its own `answer` from that one's.
    """

    def __init__(self, inner: Inner) -> None:
        self.inner = inner

    @property
    def iteration(self) -> int:
        return self.inner.iteration

    @property
    def planned_steps(self) -> int:
        return self.inner.planned_steps

    @property
    def history(self) -> list[Record]:
        return self.inner.history

    @property
    def stop_reason(self) -> StopReason | None:
        return self.inner.stop_reason

    @property
    def resolved(self) -> Settings:
        return self.inner.resolved

    @property
    def message(self) -> str:
        return self.inner.message

    def step(self, count: int = 1) -> None:
        self.inner.step(count)

    def cancel(self) -> None:
        self.inner.cancel()


def finish(stepper: Stepper) -> StopReason:
    """Step to the end."""
    while stepper.stop_reason is None:
        stepper.step(stepper.planned_steps)
    return stepper.stop_reason


def with_settings(plan: Any, **changes: Any) -> Any:
    """The same kind of plan, with these settings changed."""
    return replace(plan, settings=replace(plan.settings, **changes))
