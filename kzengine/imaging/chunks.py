"""A long sequence, restored in overlapping chunks one after another, so that working
memory does not grow with it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import Array
from kzengine.history import Record
from kzengine.imaging.normalized import NormalizedImage
from kzengine.imaging.reference import Reference
from kzengine.imaging.restoration import Restoration
from kzengine.parallel import spans
from kzengine.progress import Cancelled, ProgressToken
from kzengine.stopping import StopReason

_WORKING_BYTES = 800 << 20
# On each side; the first guess looks this far, and the denoisers gain little from
# further off.
_MOST_OVERLAP = 3


@dataclass(frozen=True)
class Chunk:
    frames: slice
    kept: slice
    """Those of its frames that go into the result. The rest only help them."""


def plan_chunks(source: NormalizedImage, bytes_a_frame: int) -> list[Chunk]:
    """One chunk for all frames, if they fit in the working memory."""
    count = source.shape[0]
    length = max(1, _WORKING_BYTES // bytes_a_frame)
    overlap = 0 if count <= length else min(_MOST_OVERLAP, (length + 2) // 6)
    chunks = []
    for kept in spans(count, length - 2 * overlap):
        start = max(0, kept.start - overlap)
        stop = min(count, kept.stop + overlap)
        # A chunk needs something to go by.
        while source.mask is not None and source.mask[start:stop].all():
            start = max(0, start - 1)
            stop = min(count, stop + 1)
        chunks.append(Chunk(slice(start, stop), kept))
    return chunks


class ChunkedRestoration:
    """Steps like a `Restoration`. The settings apply to each chunk, and frames not yet
    reached stay as they were.

    In its history RelErr and PSNR are those of the whole sequence, and the other
    measures those of the current chunk.
    """

    def __init__(
        self,
        source: NormalizedImage,
        chunks: list[Chunk],
        begin: Callable[[NormalizedImage, Array | None], Restoration],
        reference: ArrayLike | None,
    ) -> None:
        self._source = source
        self._chunks = chunks
        self._begin = begin
        self._reference = None if reference is None else Reference(source, reference)
        self._errors = [self._error_before(chunk) for chunk in chunks]
        self._pixels = source.pixels.copy()
        self._token = ProgressToken()
        self._finished_chunks = 0
        self._steps_before = 0
        self._seconds_before = 0.0
        first = self._start_chunk()
        self._current: Restoration | None = first

        self.iteration = 0
        self.stop_reason: StopReason | None = None
        self.resolved = first.resolved
        self.history = [self._overall(first.history[0])]

    @property
    def planned_steps(self) -> int:
        return self._steps_before + (len(self._chunks) - self._finished_chunks) * int(
            self.resolved.max_iter
        )

    @property
    def answer(self) -> Array:
        # Once all chunks are done nothing changes any more, which spares the copy.
        pixels = (
            self._pixels
            if self._finished_chunks == len(self._chunks)
            else self._pixels.copy()
        )
        if self._current is not None and self._current.iteration:
            pixels[self._chunk.kept] = self._kept(self._current)
        return pixels.reshape(self._source.given_shape)

    @property
    def message(self) -> str:
        done = self._finished_chunks == len(self._chunks)
        if self.stop_reason is StopReason.DIVERGED and self._current is not None:
            return (
                f"In frames {self._chunk.kept.start + 1} to {self._chunk.kept.stop}: "
                f"{self._current.message}"
            )
        text = (self.stop_reason or StopReason.STOPPED)._after(self.iteration)
        return (
            text
            if done
            else (
                f"{text}, with {self._chunk.kept.start} of {len(self._pixels)} frames "
                "finished"
            )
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

    @property
    def _chunk(self) -> Chunk:
        return self._chunks[self._finished_chunks]

    def _step(self) -> None:
        current = self._current = self._current or self._start_chunk()
        # Chunks differ in their number of constraints. The largest batch means "all" to
        # each of them.
        self.resolved = replace(
            current.resolved, batch=max(self.resolved.batch, current.resolved.batch)
        )
        recorded = len(current.history)
        current.step()
        self.iteration = self._steps_before + current.iteration
        if len(current.history) > recorded:
            if self._reference:
                self._errors[self._finished_chunks] = self._reference.squared_error(
                    self._kept(current), self._chunk.kept
                )
            self.history.append(self._overall(current.history[-1]))
        if current.stop_reason in (StopReason.STOPPED, StopReason.DIVERGED):
            self.stop_reason = current.stop_reason
        elif current.stop_reason is not None:
            self._hand_over(current)

    def _start_chunk(self) -> Restoration:
        frames = self._chunk.frames
        return self._begin(
            self._source.part(frames),
            self._reference.pixels[frames] if self._reference else None,
        )

    def _hand_over(self, current: Restoration) -> None:
        self._pixels[self._chunk.kept] = self._kept(current)
        self._current = None
        self._finished_chunks = self._finished_chunks + 1
        self._steps_before = self.iteration
        self._seconds_before = self.history[-1].seconds
        if self._finished_chunks == len(self._chunks):
            self.stop_reason = current.stop_reason

    def _kept(self, current: Restoration) -> Array:
        chunk = self._chunk
        return current.answer[
            chunk.kept.start - chunk.frames.start : chunk.kept.stop - chunk.frames.start
        ]

    def _error_before(self, chunk: Chunk) -> float:
        """Holes count as black, since they may hold NaN."""
        if self._reference is None:
            return 0.0
        part = self._source.part(chunk.kept)
        picture = (
            part.colour
            if part.mask is None
            else np.where(part.mask[..., None], 0, part.colour)
        )
        return self._reference.squared_error(picture, chunk.kept)

    def _overall(self, record: Record) -> Record:
        relerr, psnr = (
            self._reference.figures(sum(self._errors))
            if self._reference
            else (None, None)
        )
        iteration = self._steps_before + record.iteration
        seconds = self._seconds_before + record.seconds
        return replace(
            record, iteration=iteration, seconds=seconds, relerr=relerr, psnr=psnr
        )
