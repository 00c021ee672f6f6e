"""The one driver: it steps an algorithm, records its measures, and stops it."""

import time
from dataclasses import replace

import numpy as np

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.records import Record, RecordInfo, is_finite
from kzengine.algorithms.stopping import StopReason
from kzengine.runtime.arrays import Array
from kzengine.runtime.parallel import serial_blas
from kzengine.runtime.progress import Cancelled, ProgressToken, checkpoint
from kzengine.settings import Settings


class Run:
    """An algorithm under way. `reference` is the true X, if that is known."""

    def __init__(self, algorithm: Algorithm, reference: Array | None = None) -> None:
        self.history: list[Record] = []
        self.stop_reason: StopReason | None = None
        self._token = ProgressToken()
        self._seconds = 0.0
        self._earlier_steps = 0
        """Those of the algorithms before this one, in a run over several chunks."""
        self._earlier_epochs = 0.0
        self._true_x = reference
        self._start(algorithm)

    def step(self, count: int = 1) -> None:
        """Take more steps. To pause, stop calling this.

        Parameters
        ----------
        count : int, default 1
            How many. Fewer are taken if the run ends first.
        """
        target = self.iteration + count
        with self._token.active():
            try:
                while self.stop_reason is None and self.iteration < target:
                    self._advance(target - self.iteration)
            except Cancelled:
                self.stop_reason = StopReason.STOPPED

    def cancel(self) -> None:
        """Stop at the next chance and keep what was reached.

        Any thread may call this.
        """
        self._token.cancel()

    @property
    def iteration(self) -> int:
        """The number of steps taken."""
        return self._earlier_steps + self.algorithm.iteration

    @property
    def planned_steps(self) -> int:
        """The most steps that the run will take."""
        return self.algorithm.planned_steps

    @property
    def method(self) -> str:
        """The name of the algorithm."""
        return self.algorithm.name

    @property
    def info(self) -> RecordInfo:
        """What its records mean."""
        return self.algorithm.info

    @property
    def resolved(self) -> Settings:
        """The settings in use, with the automatic values filled in."""
        return self.algorithm.settings

    @property
    def answer(self) -> Array:
        """The result so far, perhaps not copied: it must not be changed."""
        return self.full_answer

    @property
    def full_answer(self) -> Array:
        """The result for all that the run reads. An edit's `answer` is a part of it."""
        return self.algorithm.answer

    @property
    def answer_iteration(self) -> int:
        """The step that gave the answer: the last, or after divergence an earlier one."""
        return self._earlier_steps + self.algorithm.answer_iteration

    @property
    def message(self) -> str:
        """Why it stopped, in a sentence, with advice if it failed."""
        reason = self.stop_reason or StopReason.STOPPED
        return self.algorithm.message(reason, self.history[-1])

    @property
    def notes(self) -> tuple[str, ...]:
        """What it has assumed or left out, a sentence each."""
        return self.algorithm.notes

    @property
    def views(self) -> tuple[str, ...]:
        """The names of the inner quantities that `algorithm.view` can show of it."""
        return self.algorithm.views

    def _start(self, algorithm: Algorithm) -> None:
        algorithm.start()
        reference = self._prepare()
        with serial_blas:
            algorithm.start_measures(reference)
            if not self.history:
                self._append(algorithm.measure())
        self.algorithm = algorithm
        if algorithm.ended:
            self._end(algorithm.ended)

    def _advance(self, count: int) -> None:
        """Take this many steps of the algorithm, or fewer if it ends."""
        algorithm = self.algorithm
        target = algorithm.iteration + count
        reason = None
        with serial_blas, np.errstate(all="ignore"):
            try:
                while reason is None and algorithm.iteration < target:
                    reason = self._step_toward_record(target - algorithm.iteration)
            # A decomposition met the overflow before a record did.
            except np.linalg.LinAlgError:
                reason = StopReason.DIVERGED
        if reason is StopReason.DIVERGED:
            algorithm.roll_back()
        if reason:
            self._end(reason)

    def _step_toward_record(self, count: int) -> StopReason | None:
        """Take the steps before the next record at once, or else the recorded step."""
        checkpoint()
        algorithm = self.algorithm
        due = algorithm.next_record(self.history[-1].iteration - self._earlier_steps)
        unrecorded = due - 1 - algorithm.iteration
        if not unrecorded:
            algorithm.before_recorded_step()
        started = time.perf_counter()
        algorithm.step(max(1, min(count, unrecorded)))
        self._seconds += time.perf_counter() - started
        if algorithm.iteration < due:
            return algorithm.ended
        record = algorithm.measure()
        reason = algorithm.check_stop(record)
        if reason is not StopReason.DIVERGED or is_finite(record):
            self._append(record)
        return reason

    def _prepare(self) -> Array | None:
        """Prepare to record an algorithm that has just started, and return its true X."""
        return self._true_x

    def _append(self, record: Record) -> None:
        iteration = self._earlier_steps + record.iteration
        epochs = self._earlier_epochs + (record.epochs or 0.0)
        self.history.append(
            replace(record, iteration=iteration, seconds=self._seconds, epochs=epochs)
        )

    def _end(self, reason: StopReason) -> None:
        self.stop_reason = reason


def finish(run: Run) -> StopReason:
    """Step to the end."""
    while run.stop_reason is None:
        run.step(run.planned_steps)
    return run.stop_reason
