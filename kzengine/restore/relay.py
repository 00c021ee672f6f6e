"""A long sequence, restored in overlapping legs one after another, so that working memory does not grow with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.history import Record
from kzengine.parallel import Cancelled, Watch
from kzengine.restore.reference import Reference
from kzengine.restore.restoration import Restoration, Result
from kzengine.restore.source import Source
from kzengine.stopping import StopReason
from kzengine.tiles import spans

_WORKING_BYTES = 800 << 20
_MOST_OVERLAP = 3  # on each side; the first guess looks this far, and the shrinkages gain little from further off


@dataclass(frozen=True)
class Leg:
    frames: slice
    kept: slice
    """Those of its frames that go into the result. The rest only help them."""


def plan_legs(source: Source, bytes_a_frame: int) -> list[Leg]:
    """One leg for all frames, if they fit in the working memory."""
    count, length = source.shape[0], max(1, _WORKING_BYTES // bytes_a_frame)
    overlap = 0 if count <= length else min(_MOST_OVERLAP, (length + 2) // 6)
    legs = []
    for kept in spans(count, length - 2 * overlap):
        start, stop = max(0, kept.start - overlap), min(count, kept.stop + overlap)
        while source.mask is not None and source.mask[start:stop].all():  # a leg needs something to go by
            start, stop = max(0, start - 1), min(count, stop + 1)
        legs.append(Leg(slice(start, stop), kept))
    return legs


class Relay:
    """Steps like a `Restoration`. The settings apply to each leg, and frames not yet reached stay as they were.

    In its history RelErr and PSNR are those of the whole sequence, and the other measures those of the current leg.
    """

    def __init__(
        self, source: Source, legs: list[Leg], begin: Callable[..., Restoration], reference: ArrayLike | None
    ) -> None:
        self._source, self._legs, self._begin = source, legs, begin
        self._reference = None if reference is None else Reference(source, reference)
        self._errors = [self._error_before(leg) for leg in legs]
        self._pixels, self._watch = source.pixels.copy(), Watch()
        self._finished_legs, self._steps_before, self._seconds_before = 0, 0, 0.0
        first = self._start_leg()
        self._runner: Restoration | None = first

        self.iteration = 0
        self.stop_reason: StopReason | None = None
        self.settings: dict[str, Any] = first.settings
        self.history = [self._overall(first.history[0])]

    @property
    def planned_steps(self) -> int:
        return self._steps_before + (len(self._legs) - self._finished_legs) * int(self.settings["max_iter"])

    @property
    def answer(self) -> Array:
        pixels = self._pixels.copy()
        if self._runner is not None and self._runner.iteration:
            pixels[self._leg.kept] = self._kept(self._runner)
        return pixels.reshape(self._source.given_shape)

    @property
    def message(self) -> str:
        done = self._finished_legs == len(self._legs)
        if self.stop_reason is StopReason.DIVERGED and self._runner is not None:
            return f"In frames {self._leg.kept.start + 1} to {self._leg.kept.stop}: {self._runner.message}"
        text = f"{(self.stop_reason or StopReason.STOPPED).phrase} after {self.iteration:,} iterations"
        return text if done else f"{text}, with {self._leg.kept.start} of {len(self._pixels)} frames finished"

    def step(self, count: int = 1) -> None:
        target = self.iteration + count
        with self._watch.active():
            try:
                while self.stop_reason is None and self.iteration < target:
                    self._step()
            except Cancelled:
                self.stop_reason = StopReason.STOPPED

    def cancel(self) -> None:
        self._watch.cancel()

    def result(self) -> Result:
        """Step to the end."""
        while self.stop_reason is None:
            self.step(self.planned_steps)
        image = self._pixels.reshape(self._source.given_shape) if self._runner is None else self.answer
        return Result(list(self.history), self.stop_reason, self.message, self.settings, image)

    @property
    def _leg(self) -> Leg:
        return self._legs[self._finished_legs]

    def _step(self) -> None:
        runner = self._runner = self._runner or self._start_leg()
        # Legs differ in their number of constraints. The largest batch means "all" to each of them.
        self.settings = runner.settings | {"batch": max(self.settings["batch"], runner.settings["batch"])}
        recorded = len(runner.history)
        runner.step()
        self.iteration = self._steps_before + runner.iteration
        if len(runner.history) > recorded:
            if self._reference:
                self._errors[self._finished_legs] = self._reference.squared_error(self._kept(runner), self._leg.kept)
            self.history.append(self._overall(runner.history[-1]))
        if runner.stop_reason in (StopReason.STOPPED, StopReason.DIVERGED):
            self.stop_reason = runner.stop_reason
        elif runner.stop_reason is not None:
            self._hand_over(runner)

    def _start_leg(self) -> Restoration:
        frames = self._leg.frames
        return self._begin(self._source.part(frames), reference=self._reference and self._reference.pixels[frames])

    def _hand_over(self, runner: Restoration) -> None:
        self._pixels[self._leg.kept] = self._kept(runner)
        self._runner, self._finished_legs = None, self._finished_legs + 1
        self._steps_before, self._seconds_before = self.iteration, self.history[-1].seconds
        if self._finished_legs == len(self._legs):
            self.stop_reason = runner.stop_reason

    def _kept(self, runner: Restoration) -> Array:
        leg = self._leg
        return runner.answer[leg.kept.start - leg.frames.start : leg.kept.stop - leg.frames.start]

    def _error_before(self, leg: Leg) -> float:
        """Holes count as black, since they may hold NaN."""
        if self._reference is None:
            return 0.0
        part = self._source.part(leg.kept)
        picture = part.colour if part.mask is None else np.where(part.mask[..., None], 0, part.colour)
        return self._reference.squared_error(picture, leg.kept)

    def _overall(self, record: Record) -> Record:
        relerr, psnr = self._reference.figures(sum(self._errors)) if self._reference else (None, None)
        iteration, seconds = self._steps_before + record.iteration, self._seconds_before + record.seconds
        return replace(record, iteration=iteration, seconds=seconds, relerr=relerr, psnr=psnr)
