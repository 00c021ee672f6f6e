"""A run on a picture, part by part and chunk by chunk, and its result."""

from dataclasses import dataclass, replace
from typing import Any

from kzengine.algorithms.records import Record, RecordInfo
from kzengine.algorithms.run import Run, finish
from kzengine.algorithms.solver import Outcome
from kzengine.algorithms.stopping import StopReason, describe_stop
from kzengine.image.scale import type_range
from kzengine.restoration import notes
from kzengine.restoration.algorithm import ImageAlgorithm, Unchanged
from kzengine.restoration.problem import Problem
from kzengine.restoration.reference import Reference
from kzengine.restoration.task import Task
from kzengine.runtime.arrays import Array
from kzengine.settings import PARAMETERS, Settings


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
    method : str, default ""
        The algorithm that was used, such as "regularized Kaczmarz".
    """

    image: Array
    psf: Array | None = None
    notes: tuple[str, ...] = ()
    method: str = ""


class ImageRun(Run):
    """A run on a picture: one algorithm for each chunk of each part, in turn.

    Only one of them holds its iterates at a time. Steps, epochs and seconds count on from
    chunk to chunk. RelErr and PSNR are those of the whole picture, and the other measures
    those of the current chunk.
    """

    algorithm: ImageAlgorithm

    def __init__(self, task: Task, problem: Problem) -> None:
        self._task = task
        self._problem = problem
        self._dtype = (
            problem.image.pixels.dtype if problem.dtype is None else problem.dtype
        )
        self._reference = None
        if problem.reference is not None:
            self._reference = Reference(problem)
        self._parts = task.parts(problem)
        self._chunks: list[ImageAlgorithm] = []
        """Those of the current part that are not finished. The first is under way."""
        self._notes_by_part: list[list[str]] = []
        self._used: list[dict[str, Any]] = []
        """The settings of each chunk that has begun."""
        self._methods: dict[str, None] = {}
        """The names of the algorithms of the finished chunks."""
        self._finished: Array | None = None
        """The picture with all earlier chunks restored."""
        self._overflows = False
        """Whether a finished chunk had peaks that the result's type cannot hold."""
        self._begin_part()
        self._is_one_chunk = len(self._parts) == len(self._chunks) == 1
        super().__init__(self._chunks[0])

    def result(self) -> Result:
        """Step to the end, and return the `Result`."""
        reason = finish(self)
        settings = dict.fromkeys(notes.differing(self._used)) | self.resolved.given()
        history = list(self.history)
        return Result(
            history,
            reason,
            self.message,
            settings,
            self.answer,
            None,
            self.notes,
            self.method,
        )

    # From chunk to chunk

    def _begin_part(self) -> None:
        part = self._parts[len(self._notes_by_part)]
        problem = self._task.prepared_part(self._problem, part)
        algorithm = self._task.choose_algorithm(problem)
        self._notes_by_part.append([*notes.notes_on(algorithm, self._problem.settings)])
        self._chunks = algorithm.chunks()

    def _advance(self, count: int) -> None:
        if not self._chunks:
            self._begin_part()
        if self.algorithm is self._chunks[0]:
            super()._advance(count)
        else:
            self._start(self._chunks[0])

    def _prepare(self) -> Array | None:
        chunk = self._chunks[0]
        ignored = notes.ignored_settings(chunk, self._problem.settings)
        self._used.append(replace(chunk.settings, **dict.fromkeys(ignored)).given())
        self._steps_per_chunk = chunk.planned_steps
        return self._reference.true_x(chunk) if self._reference else None

    def _append(self, record: Record) -> None:
        self._objective = self._chunks[0].info.objective
        if self._reference:
            relerr, psnr = self._reference.errors(self._chunks[0])
            record = replace(record, relerr=relerr, psnr=psnr)
        super()._append(record)

    def _end(self, reason: StopReason) -> None:
        """End the current chunk. The run goes on if that was restored and others wait."""
        chunk = self.algorithm
        if self._is_one_chunk or reason is StopReason.DIVERGED:
            self.stop_reason = reason
            return
        if self._finished is None:
            self._finished = self._problem.image.copy_for_result(self._dtype)
        self._overflows |= chunk.overflows(self._dtype)
        chunk.paint(self._finished[chunk.image.index])
        self._earlier_steps += chunk.iteration
        self._earlier_epochs = self.history[-1].epochs or 0.0
        # Dropping the chunk frees its iterates before the next one makes its own.
        del self._chunks[0]
        self._methods[chunk.name] = None
        self.algorithm = Unchanged(
            self._problem, chunk.message(reason, self.history[-1])
        )
        self.stop_reason = None if self._chunks_left else reason

    @property
    def _chunks_left(self) -> int:
        """With the current one. A part that has not begun counts as one."""
        return len(self._chunks) + len(self._parts) - len(self._notes_by_part)

    # What it has reached

    @property
    def planned_steps(self) -> int:
        return self._earlier_steps + self._chunks_left * self._steps_per_chunk

    @property
    def full_answer(self) -> Array:
        """The picture so far, with the input's shape and type."""
        image, chunk = self._problem.image, self.algorithm
        if self._finished is None:
            pixels = image.copy_for_result(self._dtype)
        else:
            # After the last chunk nothing changes any more, which spares the copy.
            pixels = self._finished.copy() if self._chunks_left else self._finished
        if chunk.iteration or self._finished is None:
            chunk.paint(pixels[chunk.image.index])
        return image.as_given(pixels)

    @property
    def resolved(self) -> Settings:
        """Settings that repeat the run: where chunks differ, those that were asked for."""
        asked = self._problem.settings
        unsettled = {name: getattr(asked, name) for name in notes.differing(self._used)}
        return Settings(**self._used[0] | unsettled)

    @property
    def method(self) -> str:
        """Parts that were restored by different algorithms name them all."""
        names = [*self._methods | {self.algorithm.name: None}]
        used = [name for name in names if name != Unchanged.name]
        return " and ".join(used) or Unchanged.name

    @property
    def info(self) -> RecordInfo:
        """The dual objectives of several chunks do not make one curve."""
        if self._is_one_chunk:
            return self.algorithm.info
        return RecordInfo(self._objective)

    @property
    def views(self) -> tuple[str, ...]:
        return self.algorithm.views if self._is_one_chunk else ()

    @property
    def notes(self) -> tuple[str, ...]:
        sentences = [*notes.merged(self._notes_by_part)]
        if self._overflows or self.algorithm.overflows(self._dtype):
            sentences.append(
                f"Its peaks are clipped at {type_range(self._dtype)[1]:,.0f}, the most that "
                f"{self._dtype} holds. For their full height, save it as 32-bit float (in "
                "kz, --dtype float32)."
            )
        if len(self._parts) > 1:
            names = notes.differing(self._used)
            labels = ", ".join(PARAMETERS[name].label.lower() for name in names)
            own_values = f", each with its own {labels}" if labels else ""
            parts = f"{len(self._parts)} separate parts{own_values}"
            sentences.insert(0, f"Its channels or volumes were restored as {parts}.")
        return tuple(dict.fromkeys(sentences))

    @property
    def message(self) -> str:
        reason = self.stop_reason or StopReason.STOPPED
        if self._is_one_chunk or (reason is StopReason.FINISHED and not self.iteration):
            return super().message
        text = describe_stop(reason, self.iteration)
        if not self._chunks_left:
            return text
        if len(self._parts) > 1:
            begun = len(self._notes_by_part)
            place = f"part {begun} of {len(self._parts)}"
            done = f"{begun - bool(self._chunks)} of {len(self._parts)} parts"
        else:
            first, kept = self._chunks[0].image.origin[0], self._chunks[0].kept
            place = f"frames {first + kept.start + 1} to {first + kept.stop}"
            done = f"{first + kept.start} of {self._problem.image.shape[0]} frames"
        if reason is StopReason.DIVERGED:
            return f"In {place}: {super().message}"
        return f"{text}, with {done} finished"
