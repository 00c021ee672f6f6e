"""Several runs, one after another, that pass for one."""

from abc import ABC, abstractmethod
from dataclasses import replace

from kzengine.history import Record
from kzengine.plans import Stepper
from kzengine.progress import Cancelled, ProgressToken
from kzengine.stopping import StopReason


class RunsInTurn(ABC):
    """Steps and seconds count on from run to run. Only one run is held at a time."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._finished = 0
        self._token = ProgressToken()
        self._steps_before = 0
        self._seconds_before = 0.0
        first = self._start()
        self._current: Stepper | None = first
        self._steps_a_run = first.planned_steps
        self.iteration = 0
        self.stop_reason: StopReason | None = None
        self.resolved = first.resolved
        self.history = [self._overall(first, first.history[0])]

    @property
    def planned_steps(self) -> int:
        return self._steps_before + (self._count - self._finished) * self._steps_a_run

    def step(self, count: int = 1) -> None:
        target = self.iteration + count
        with self._token.active():
            try:
                while self.stop_reason is None and self.iteration < target:
                    self._current = self._current or self._start()
                    self._step(self._current)
            except Cancelled:
                self.stop_reason = StopReason.STOPPED

    def cancel(self) -> None:
        self._token.cancel()

    @abstractmethod
    def _start(self) -> Stepper:
        """The run that comes after the finished ones."""

    @abstractmethod
    def _keep(self, run: Stepper) -> None:
        """Take the result of a run that has reached its end."""

    def _overall(self, run: Stepper, record: Record) -> Record:
        """A record of the current run, as one of the whole."""
        return replace(
            record,
            iteration=self._steps_before + record.iteration,
            seconds=self._seconds_before + record.seconds,
        )

    def _step(self, run: Stepper) -> None:
        recorded = len(run.history)
        run.step()
        self.iteration = self._steps_before + run.iteration
        self._steps_a_run = run.planned_steps
        self.history += [self._overall(run, one) for one in run.history[recorded:]]
        if run.stop_reason in (StopReason.STOPPED, StopReason.DIVERGED):
            self.stop_reason = run.stop_reason
        elif run.stop_reason is not None:
            self._keep(run)
            self._current = None
            self._finished += 1
            self._steps_before = self.iteration
            self._seconds_before = self.history[-1].seconds
            if self._finished == self._count:
                self.stop_reason = run.stop_reason
