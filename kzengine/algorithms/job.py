"""A run that has been asked for, as data."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple, Self

from kzengine.algorithms.run import Run
from kzengine.runtime.arrays import Array
from kzengine.settings import ResolvedSettings, Settings


class Call(NamedTuple):
    """A call of a public function, without the settings."""

    function: str
    arrays: dict[str, Any]
    """Its first arguments, by name."""
    others: tuple[str, ...] = ()
    """The source text of those that follow."""
    remark: str = ""
    """What a reader of the call has to know."""


class Job(ABC):
    """A frozen dataclass that can start a run, as often as is wanted.

    The window asks a job these questions, and never tests its type.
    """

    settings: Settings
    reference: Any
    is_baseline = False
    """Whether it runs another method for comparison, which no control or file can name."""
    is_on_image = False
    is_own_reference = False
    """Whether its input is intact under the mask, and so is its own reference."""
    prefers_plain_steps = False
    """Whether Kaczmarz takes plain steps in batches where the settings leave that open, as
    it does in the window.
    """

    @abstractmethod
    def start(self) -> Run:
        """Start a new run."""

    @abstractmethod
    def resolve(self) -> ResolvedSettings:
        """Return the settings that the run would use, without starting it."""

    @abstractmethod
    def call(self) -> Call:
        """Return the call of the public interface that does the same."""

    @abstractmethod
    def choices(self) -> dict[str, str | None]:
        """Return what was chosen for it besides the settings, by name and in words."""

    def with_settings(self, **changes: Any) -> Self:
        """Return it with these settings changed."""
        settings = replace(self.settings, **changes)
        return replace(self, settings=settings)  # type: ignore[type-var]

    @property
    def is_staged(self) -> bool:
        """Whether its stages stretch to fill `max_iter`, so that this changes every step."""
        return False

    @property
    def is_automatic(self) -> bool:
        """Whether it chooses its own method, which any setting would prevent."""
        return False

    @property
    def fits_a_call(self) -> bool:
        """Whether `call` and the settings say all that it was given."""
        return True

    @property
    def values_read(self) -> int:
        """The number of a picture's values that its views would have to show, or else 0."""
        return 0

    @property
    def has_reference(self) -> bool:
        """Whether the true answer is known."""
        return self.reference is not None

    @property
    def full_reference(self) -> Array | None:
        """The truth of a run's `full_answer`, if that is known."""
        return self.reference

    def ssim_of(self, answer: Array) -> float | None:
        """Return the SSIM of an answer, if it is a picture and a reference was given."""
        return None

    def held_out_error(self, answer: Array) -> float | None:
        """Return an answer's RelErr on the known data that were hidden from it, if any."""
        return None
