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
from kzengine.imaging.runs_in_turn import RunsInTurn
from kzengine.parallel import spans
from kzengine.plans import Stepper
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


class ChunkedRestoration(RunsInTurn):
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
        super().__init__(len(chunks))

    @property
    def answer(self) -> Array:
        # Once all chunks are done nothing changes any more, which spares the copy.
        pixels = self._pixels if self._finished == self._count else self._pixels.copy()
        if self._current is not None and self._current.iteration:
            pixels[self._chunk.kept] = self._kept(self._current)
        return pixels.reshape(self._source.given_shape)

    @property
    def message(self) -> str:
        done = self._finished == self._count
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

    @property
    def _chunk(self) -> Chunk:
        return self._chunks[self._finished]

    def _start(self) -> Stepper:
        frames = self._chunk.frames
        return self._begin(
            self._source.part(frames),
            self._reference.pixels[frames] if self._reference else None,
        )

    def _step(self, run: Stepper) -> None:
        # Chunks differ in their number of constraints. The largest batch means "all" to
        # each of them.
        batch = max(self.resolved.batch, run.resolved.batch)
        self.resolved = replace(run.resolved, batch=batch)
        super()._step(run)

    def _keep(self, run: Stepper) -> None:
        self._pixels[self._chunk.kept] = self._kept(run)

    def _kept(self, current: Stepper) -> Array:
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

    def _overall(self, run: Stepper, record: Record) -> Record:
        record = super()._overall(run, record)
        if self._reference is None:
            return record
        if run.iteration:
            self._errors[self._finished] = self._reference.squared_error(
                self._kept(run), self._chunk.kept
            )
        relerr, psnr = self._reference.figures(sum(self._errors))
        return replace(record, relerr=relerr, psnr=psnr)
