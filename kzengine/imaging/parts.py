"""Channels or volumes that have nothing to do with each other, restored one after
another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from kzengine.arrays import Array
from kzengine.imaging.runs_in_turn import RunsInTurn
from kzengine.plans import Stepper


@dataclass(frozen=True)
class Part:
    frames: slice
    channels: slice
    channel: int
    """Its number, whether the file holds channels as colours or as frames."""

    @property
    def index(self) -> tuple[Any, ...]:
        return self.frames, ..., self.channels


class PartByPart(RunsInTurn):
    """Its measures are those of the current part, so their curves start afresh with
    each.
    """

    def __init__(
        self,
        pixels: Array,
        shape: tuple[int, ...],
        parts: Sequence[Part],
        starts: Sequence[Callable[[], Stepper]],
    ) -> None:
        self._pixels = pixels.copy()
        self._shape = shape
        self._parts = parts
        self._starts = starts
        self._last_message = ""
        super().__init__(len(parts))

    @property
    def answer(self) -> Array:
        pixels = self._pixels.copy()
        if self._current is not None:
            pixels[self._parts[self._finished].index] = self._current.answer
        return pixels.reshape(self._shape)

    @property
    def message(self) -> str:
        current = self._current
        message = self._last_message if current is None else current.message
        number = self._finished + (current is not None)
        return f"{message}, on part {number} of {self._count} that are restored apart"

    def _start(self) -> Stepper:
        return self._starts[self._finished]()

    def _keep(self, run: Stepper) -> None:
        self._pixels[self._parts[self._finished].index] = run.answer
        self._last_message = run.message
