"""Channels or volumes that have nothing to do with each other, restored one after
another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kzengine.arrays import Array
from kzengine.plans import Stepper
from kzengine.progress import Cancelled, ProgressToken
from kzengine.stopping import StopReason


@dataclass(frozen=True)
class Part:
    frames: slice
    channels: slice
    channel: int
    """Its number, whether the file holds channels as colours or as frames."""

    @property
    def index(self) -> tuple[Any, ...]:
        return self.frames, ..., self.channels


class PartByPart:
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
        self._token = ProgressToken()
        self._done = 0
        self._current = starts[0]()
        self._before = self._current.history[0]
        self.iteration = 0
        self.history = [self._before]
        self.resolved = self._current.resolved
        self.stop_reason: StopReason | None = None

    @property
    def planned_steps(self) -> int:
        left = len(self._parts) - self._done
        return self._before.iteration + left * self._current.planned_steps

    @property
    def answer(self) -> Array:
        pixels = self._pixels.copy()
        pixels[self._parts[self._done].index] = self._current.answer
        return pixels.reshape(self._shape)

    @property
    def message(self) -> str:
        return (
            f"{self._current.message}, on part {self._done + 1} of {len(self._parts)} "
            "that are restored apart"
        )

    def step(self, count: int = 1) -> None:
        target = self.iteration + count
        with self._token.active():
            try:
                while self.stop_reason is None and self.iteration < target:
                    self._step()
            except Cancelled:
                self.stop_reason = StopReason.STOPPED

    def cancel(self) -> None:
        self._token.cancel()

    def _step(self) -> None:
        current = self._current
        recorded = len(current.history)
        current.step()
        self.iteration = self._before.iteration + current.iteration
        self.history += [
            replace(
                record,
                iteration=self._before.iteration + record.iteration,
                seconds=self._before.seconds + record.seconds,
            )
            for record in current.history[recorded:]
        ]
        has_failed = current.stop_reason in (StopReason.STOPPED, StopReason.DIVERGED)
        if has_failed or self._done + 1 == len(self._parts):
            self.stop_reason = current.stop_reason
        elif current.stop_reason is not None:
            self._pixels[self._parts[self._done].index] = current.answer
            self._current = self._starts[self._done + 1]()
            self._done += 1
            self._before = self.history[-1]
