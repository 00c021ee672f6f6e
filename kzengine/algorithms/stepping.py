"""What any loop needs around its steps: batches, records, cancelling and the end."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from kzengine.algorithms.records import GroundTruth, Recorder, next_record
from kzengine.algorithms.stopping import StopReason, StopRule
from kzengine.runtime.arrays import ALL, Array, Batch, squared_norm
from kzengine.runtime.parallel import serial_blas
from kzengine.runtime.progress import Cancelled, ProgressToken, checkpoint
from kzengine.sequences import Given, as_sequence, checked_batches
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System
from kzengine.systems.base import ChangeOfBasis

# Numbers touched between two chances to cancel a compiled sweep.
_WORK_AT_ONCE = 1 << 24


class IterativeMethod(ABC):
    """A subclass gives `_iterate`.

    It holds X and Z in `basis`, and changes Z in place but never X.
    """

    notes: tuple[str, ...] = ()

    def __init__(
        self,
        system: System,
        basis: ChangeOfBasis,
        settings: LoopSettings,
        stop_rule: StopRule,
        z: Array,
        x: Array,
        truth: GroundTruth | None,
    ) -> None:
        self.system = system
        self.resolved = settings
        self.iteration = 0
        self.last_batch: Batch | None = None
        self.stop_reason: StopReason | None = None
        self._basis = basis
        self._stop_rule = stop_rule
        self._z = z
        self._x = x
        self._sequence = as_sequence(settings.sequence)
        holds_all = settings.batch >= np.count_nonzero(system.norms)
        self._all_at_once = holds_all and not isinstance(self._sequence, Given)
        if not self._all_at_once:
            self._sequence.start(
                system.norms, settings.batch, np.random.default_rng(settings.seed)
            )
        self._token = ProgressToken()
        self._seconds = 0.0
        self._last_sound = x, 0
        self._lowest_residual = math.inf
        with serial_blas:
            self._recorder = Recorder(basis, system._measured()[0], truth)
            self.history = [self._recorder.record(0, 0.0, x, z)]

    @abstractmethod
    def _iterate(self, batches: Array | list[slice]) -> None:
        """Take one step with each batch, and count it in `iteration`."""

    def step(self, count: int = 1) -> None:
        """Take more steps. To pause, stop calling this.

        Parameters
        ----------
        count : int, default 1
            How many. Fewer are taken if the run ends first.
        """
        target = self.iteration + count
        with self._token.active(), serial_blas, np.errstate(all="ignore"):
            try:
                while self.stop_reason is None and self.iteration < target:
                    due = next_record(self.history[-1].iteration, self.planned_steps)
                    if self.iteration < due - 1:
                        self._advance(min(target, due - 1) - self.iteration)
                    else:
                        self._recorder.before_step(self._x, self._z)
                        self._advance(1)
                        self._record()
            except Cancelled:
                self.stop_reason = StopReason.STOPPED
            # A decomposition met the overflow before a record did.
            except np.linalg.LinAlgError:
                self.stop_reason = StopReason.DIVERGED
        if self.stop_reason is StopReason.DIVERGED:
            self._x = self._last_sound[0]

    def cancel(self) -> None:
        """Stop at the next chance and keep what was reached.

        Any thread may call this.
        """
        self._token.cancel()

    @property
    def planned_steps(self) -> int:
        """The most steps that the run will take."""
        return int(self.resolved.max_iter)

    @property
    def answer(self) -> Array:
        """The iterate, perhaps not copied: it must not be changed."""
        return self._basis.decode(self._x)

    @property
    def answer_iteration(self) -> int:
        """The step that gave the answer: the last, or after divergence an earlier one."""
        has_diverged = self.stop_reason is StopReason.DIVERGED
        return self._last_sound[1] if has_diverged else self.iteration

    @property
    def x(self) -> Array:
        """A copy of the iterate. After divergence, of the last sound one."""
        return self._basis.decode(self._x.copy())

    @property
    def z(self) -> Array:
        """A copy of the subgradient whose prox is X."""
        return self._basis.decode(self._z.copy())

    @property
    def message(self) -> str:
        """Why it stopped, in a sentence, with advice if it failed."""
        reason = self.stop_reason or StopReason.STOPPED
        text = reason._after(self.iteration)
        if reason in (StopReason.MAX_ITER, StopReason.STALLED):
            text += f", at a relative residual of {self.history[-1].residual:.2g}"
        if reason is StopReason.DIVERGED:
            is_relative = self.resolved.accelerate
            safe = (
                2.0 if is_relative else self.system.safe_stepsize(self.resolved.batch)
            )
            advice = min(safe, self.resolved.stepsize) / 2
            text += (
                f"; kept iterate {self._last_sound[1]:,}. Try a stepsize of "
                f"{advice:.2g}"
            )
        return text

    def _advance(self, steps: int) -> None:
        checkpoint()
        started = time.perf_counter()
        batches = [ALL] * steps if self._all_at_once else self._next_batches(steps)
        self._iterate(batches)
        self.last_batch = batches[-1]
        self._seconds += time.perf_counter() - started

    def _next_batches(self, steps: int) -> Array:
        system = self._basis.system
        steps = max(
            1, min(steps, _WORK_AT_ONCE // (self._z.size * self.resolved.batch))
        )
        taken = self._sequence.take(steps, lambda: system.residuals(self._x))
        return checked_batches(taken, steps, len(system.norms))

    def _record(self) -> None:
        if not math.isfinite(squared_norm(self._x)):
            self.stop_reason = StopReason.DIVERGED
            return
        record = self._recorder.record(self.iteration, self._seconds, self._x, self._z)
        if math.isfinite(record.residual + record.bregman + record.change):
            self.history.append(record)
        residual = self._recorder.balanced_residual
        self._lowest_residual = min(self._lowest_residual, residual)
        if residual <= min(2 * self._lowest_residual, 1.0):
            self._last_sound = self._x, self.iteration
        self.stop_reason = self._stop_rule.check_stop(record, residual, self._z)


def sweep_length(system: System, batch: int) -> int:
    """Return the number of steps that use every constraint once."""
    return max(1, math.ceil(np.count_nonzero(system.norms) / batch))


def with_defaults(system: System, settings: Settings) -> LoopSettings:
    """Fill in each setting that is still automatic, and hold the batch to the system's
    size.
    """
    batch = min(settings.batch or 1, max(1, int(np.count_nonzero(system.norms))))
    filled = replace(settings, batch=batch).otherwise(
        stepsize=settings.stepsize or system.safe_stepsize(batch) / 2,
        sequence="cyclic",
        max_iter=max(10_000, 200 * sweep_length(system, batch)),
        tol=1e-8,
        noise=0.0,
        seed=0,
    )
    return LoopSettings(**filled.given())
