"""What the window and the command line ask of anything that they run."""

from typing import Any, Protocol

from kzengine.arrays import Array
from kzengine.history import Record
from kzengine.restore.relay import Relay
from kzengine.settings import Settings
from kzengine.stopping import StopReason


class Stepper(Protocol):
    """A run of the solver or of a baseline."""

    iteration: int
    history: list[Record]
    stop_reason: StopReason | None

    @property
    def settings(self) -> dict[str, Any]: ...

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


def planned_steps(stepper: Stepper) -> int:
    return stepper.planned_steps if isinstance(stepper, Relay) else int(stepper.settings["max_iter"])
