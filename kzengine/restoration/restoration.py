"""A run on a picture, piece by piece, and its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kzengine.algorithms.plans import Stepper, finish
from kzengine.algorithms.records import Record
from kzengine.algorithms.solver import Outcome
from kzengine.algorithms.stepping import IterativeMethod
from kzengine.algorithms.stopping import StopReason
from kzengine.image.image import Image
from kzengine.restoration.account import Account
from kzengine.restoration.embedding import Embedding
from kzengine.restoration.pieces import Part, Piece
from kzengine.restoration.preset import no_truth
from kzengine.restoration.reference import Reference
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import Cancelled, ProgressToken
from kzengine.settings import Settings

_CUT_SHORT = (StopReason.STOPPED, StopReason.DIVERGED)


@dataclass(frozen=True)
class Result(Outcome):
    """A restored picture, and how its run went.

    Parameters
    ----------
    history : list of Record
        The measures along the run, from iteration 0 on. A long run records ever
        fewer of its steps.
    stop_reason : StopReason
        Why it ended.
    message : str
        The same in a sentence, with advice if it failed.
    settings : dict
        Every setting that was used, by name, the automatic ones included. One that
        differs between channels or frames that are restored apart is None.
    image : ndarray
        The picture, with the shape and type of the input.
    psf : ndarray or None, default None
        The kernel that `deblur` used; if the blur varies, that of the middle.
    notes : tuple of str, default ()
        A sentence for each thing that was assumed or left out, and for each setting
        that the method could not use.
    """

    image: Array
    psf: Array | None = None
    notes: tuple[str, ...] = ()


class _Running(NamedTuple):
    piece: Piece
    loop: Stepper
    embedding: Embedding


class Restoration:
    """Steps through the pieces in turn, and holds the loop of only one at a time.

    Steps and seconds count on from piece to piece. RelErr and PSNR are those of the
    whole picture, and the other measures those of the current piece.
    """

    def __init__(
        self,
        given: Image,
        parts: Sequence[Callable[[], Part]],
        reference: Reference | None,
        dtype: np.dtype,
        settings: Settings,
    ) -> None:
        """`dtype` is the type of the result."""
        self._dtype = dtype
        self._given = given
        self._parts = parts
        self._reference = reference
        self._token = ProgressToken()
        self._account = Account(settings, len(parts))
        self._pieces: list[Piece] = []
        """Those of the current part that are not finished."""
        self._finished: Array | None = None
        """The picture with all earlier pieces restored."""
        self._before = Record(0, 0.0, 0.0, 0.0, 0.0)
        """The last record of the earlier pieces."""
        self.iteration = 0
        self.history: list[Record] = []
        self.stop_reason: StopReason | None = None
        self.confine: Callable[[Array], Array] | None = None
        """Makes the `answer` out of the `picture`, for an edit of only a part of it."""
        self._running: _Running | None = self._start_piece()
        self._is_whole = len(parts) == len(self._pieces) == 1
        self._follow(self._running, 0)

    def step(self, count: int = 1) -> None:
        target = self.iteration + count
        with self._token.active():
            try:
                while self.stop_reason is None and self.iteration < target:
                    self._running = self._running or self._start_piece()
                    recorded = len(self._running.loop.history)
                    self._running.loop.step(target - self.iteration)
                    self._follow(self._running, recorded)
            except Cancelled:
                self.stop_reason = StopReason.STOPPED

    def cancel(self) -> None:
        self._token.cancel()

    def result(self) -> Result:
        """Step to the end."""
        reason = finish(self)
        settings = dict.fromkeys(self._account.differing) | self.resolved.given()
        history = list(self.history)
        return Result(
            history, reason, self.message, settings, self.answer, notes=self.notes
        )

    @property
    def answer(self) -> Array:
        return self.confine(self.picture) if self.confine else self.picture

    @property
    def picture(self) -> Array:
        """The picture so far, with the input's shape and type."""
        if self._finished is None:
            pixels = self._given.copy_for_result(self._dtype)
        else:
            # After the last piece nothing changes any more, which spares the copy.
            pixels = self._finished.copy() if self._pieces_left else self._finished
        if self._running and (self._running.loop.iteration or self._finished is None):
            _paint(self._running, pixels)
        return self._given.as_given(pixels)

    @property
    def resolved(self) -> Settings:
        return self._account.settings()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._account.notes()

    @property
    def message(self) -> str:
        if self._is_whole or (
            self.stop_reason is StopReason.FINISHED and not self.iteration
        ):
            return self._loop_message
        if self.stop_reason is StopReason.DIVERGED:
            return f"In {self._piece_name()}: {self._loop_message}"
        text = (self.stop_reason or StopReason.STOPPED)._after(self.iteration)
        if len(self._parts) == 1 and self._pieces:
            frames = len(self._given.pixels)
            return (
                f"{text}, with {self._pieces[0].kept.start} of {frames} frames finished"
            )
        if self._pieces_left:
            done = self._account.parts_begun - bool(self._pieces)
            return f"{text}, with {done} of {len(self._parts)} parts finished"
        return text

    @property
    def loop(self) -> IterativeMethod | None:
        """The one loop that restores all of the picture, if there is such."""
        loop = self._running.loop if self._running and self._is_whole else None
        return loop if isinstance(loop, IterativeMethod) else None

    def view(self, name: str) -> Array:
        """Lay out `loop`'s "x", "z", "residual" or last "batch" like the picture."""
        assert self.loop and self._running
        loop, embedding = self.loop, self._running.embedding
        if name == "residual":
            return embedding.lay_out_residual(loop.system, loop.answer)
        if name == "batch":
            batch = np.zeros(0, int) if loop.last_batch is None else loop.last_batch
            return embedding.lay_out_batch(loop.system, batch)
        return embedding.lay_out(getattr(loop, name))

    @property
    def _pieces_left(self) -> int:
        """With the current one. A part that has not begun counts as one."""
        return len(self._pieces) + len(self._parts) - self._account.parts_begun

    def _start_piece(self) -> _Running:
        if not self._pieces:
            part = self._parts[self._account.parts_begun]()
            self._account.begin(part)
            self._pieces = part.pieces()
        piece = self._pieces[0]
        truth = partial(self._reference.truth, piece) if self._reference else no_truth
        loop, embedding = piece.part.setup.start(piece.frames, truth)
        self._account.add_settings(loop.resolved)
        return _Running(piece, loop, embedding)

    def _follow(self, running: _Running, recorded: int) -> None:
        """Take over the loop's new records, and its picture if it has ended."""
        loop, before = running.loop, self._before
        self.iteration = before.iteration + loop.iteration
        self.answer_iteration = before.iteration + loop.answer_iteration
        self.planned_steps = before.iteration + self._pieces_left * loop.planned_steps
        self.history += [
            replace(
                record,
                iteration=before.iteration + record.iteration,
                seconds=before.seconds + record.seconds,
            )
            for record in loop.history[recorded:]
        ]
        self._loop_message = loop.message
        has_answer = loop.stop_reason and loop.iteration
        if has_answer and running.embedding.reaches_limit(loop.answer, self._dtype):
            self._account.too_narrow = self._dtype
        if self._is_whole or loop.stop_reason in _CUT_SHORT:
            self.stop_reason = loop.stop_reason
        elif loop.stop_reason:
            if self._finished is None:
                self._finished = self._given.copy_for_result(self._dtype)
            _paint(running, self._finished)
            self._running = None
            self._before = self.history[-1]
            del self._pieces[0]
            self.stop_reason = None if self._pieces_left else loop.stop_reason

    def _piece_name(self) -> str:
        if len(self._parts) > 1:
            return f"part {self._account.parts_begun} of {len(self._parts)}"
        return f"frames {self._pieces[0].kept.start + 1} to {self._pieces[0].kept.stop}"


def _paint(running: _Running, pixels: Array) -> None:
    piece, loop, embedding = running
    piece.paint(embedding, loop.answer, piece.part.of(pixels)[piece.frames])
