"""What a task is, and a job: one task on one picture, as plain data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from kzengine.imaging.blurs import AnyBlur
from kzengine.imaging.guides import Guide
from kzengine.plans import Stepper
from kzengine.settings import ResolvedSettings, Settings
from kzengine.tasks import preparing


class Input(Enum):
    """What a task has to be given besides the picture."""

    MASK = "mask"
    BLUR = "blur"
    NOTHING = "nothing"


class Task(ABC):
    name: str
    """Its function in `kzengine`, its command in `kz`, and its name in a project
    file.
    """
    title: str
    summary: str
    input: Input
    presets: tuple[str, ...]
    own_settings: tuple[str, ...] = ()
    """Those that it has besides the shared ones."""

    @abstractmethod
    def start(self, job: "Job") -> Stepper:
        """The run, before its first step. Its answer is a picture like the job's."""

    @abstractmethod
    def resolve(self, job: "Job") -> ResolvedSettings:
        """What the run would use."""

    @abstractmethod
    def reach(
        self, preset: str, blur: AnyBlur | None, size: tuple[int, ...]
    ) -> int | None:
        """How many pixels around a box of this size bear on the result within it.

        None if all do.
        """

    def check_preset(self, preset: object) -> None:
        if not isinstance(preset, str) or preset not in self.presets:
            raise ValueError(
                f"preset must be one of {', '.join(self.presets)}, not {preset!r}"
            )


@dataclass(frozen=True, eq=False)
class Job:
    task: Task
    pixels: Any
    """(frames, height, width, channels), or any shape that the task's function
    takes.
    """
    mask: Any = None
    blur: Any = None
    """A `Blur`, an `EstimatedBlur` or a kernel."""
    preset: str = "fast"
    settings: Settings = field(default_factory=Settings)
    reference: Any = None
    frames: bool = True
    """Whether `pixels` has an axis of frames."""
    guides: tuple[Guide, ...] = ()
    gaps: Any = None
    """Where `pixels` holds stand-ins. `start` and `resolve` fill it in."""

    def __post_init__(self) -> None:
        self.task.check_preset(self.preset)

    def resolve(self) -> ResolvedSettings:
        return preparing.resolve(self)

    def start(self) -> Stepper:
        return preparing.start(self)
