"""The one loop. Read `Solver._iterate` beside Algorithm 3.1 of the paper."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kzengine.arrays import ALL, Array, Batch, ratio, real_array, squared_distance, squared_norm
from kzengine.history import Record, Recorder, Truth, next_record
from kzengine.parallel import Cancelled, Watch, checkpoint, serial_blas
from kzengine.priors import Prior
from kzengine.sequences import Given, as_sequence, checked_batches
from kzengine.settings import Settings
from kzengine.stopping import Schedule, StopReason
from kzengine.systems import System
from kzengine.systems.base import Shortcut

_WORK_AT_ONCE = 1 << 24  # numbers touched between two chances to cancel a compiled sweep


@dataclass(frozen=True)
class Outcome:
    history: list[Record]
    stop_reason: StopReason
    message: str
    settings: dict[str, Any]
    """Every setting that was used, the automatic ones included."""


@dataclass(frozen=True)
class Solution(Outcome):
    x: Array


class Solver:
    """Minimises the prior's f(X) subject to the system's constraints, starting from Z = 0.

    >>> from kzengine import priors, systems
    >>> solver = Solver(systems.Rows([[1, 0], [1, 1]], [1, 3]), priors.Plain(), "cyclic")
    >>> solver.step()
    >>> solver.x
    array([1., 0.])
    >>> solver.run().x.round(4)
    array([1., 2.])
    """

    def __init__(
        self, system: System, prior: Prior, sequence: Any = None, *, reference: ArrayLike | None = None, **settings: Any
    ) -> None:
        if "lam" in settings:
            raise ValueError("lam belongs to the prior, as in priors.L1(lam)")
        self.system, self.prior = system, prior
        chosen = complete(system, Settings.of(sequence=sequence, lam=getattr(prior, "lam", None), **settings))
        self._settings = chosen
        self._path = system._shortcut(prior) or Shortcut(system, prior, np.asarray, np.array)
        self._sequence = as_sequence(chosen.sequence)
        self._all_at_once = chosen.batch >= np.count_nonzero(system.norms) and not isinstance(self._sequence, Given)
        if not self._all_at_once:
            self._sequence.start(system.norms, chosen.batch, np.random.default_rng(chosen.seed))
        self._data_energy, self._measurements = system._measured()
        self._schedule = self._make_schedule()
        self._z, self._x = self._start()
        truth = None if reference is None else self._make_truth(reference)
        self._recorder = Recorder(self._path.system, self._path.prior, self._data_energy, truth)
        self._watch, self._seconds = Watch(), 0.0
        self._sound, self._lowest = (self._x, 0), math.inf

        self.iteration = 0
        self.last_batch: Batch | None = None
        self.stop_reason: StopReason | None = None
        with serial_blas:
            self.history = [self._recorder.record(0, 0.0, self._x, self._z)]

    def _iterate(self, batches: Any) -> None:
        system, prior, z = self._path.system, self._path.prior, self._z
        for batch in batches:
            checkpoint()
            x = self._schedule.centre(self.iteration, z, self._x)
            system.correct(z, x, batch, self._settings.stepsize)
            self._x = prior.prox(z)
            self.iteration += 1

    def step(self, count: int = 1) -> None:
        """Take `count` more steps, or fewer if the run ends first. To pause, stop calling this."""
        target = self.iteration + count
        with self._watch.active(), serial_blas, np.errstate(all="ignore"):
            try:
                while self.stop_reason is None and self.iteration < target:
                    due = next_record(self.history[-1].iteration, self._schedule.max_iter)
                    if self.iteration < due - 1:
                        self._advance(min(target, due - 1) - self.iteration)
                    else:
                        self._recorder.before_step(self._x, self._z)
                        self._advance(1)
                        self._record()
            except Cancelled:
                self.stop_reason = StopReason.STOPPED
            except np.linalg.LinAlgError:  # a decomposition met the overflow before a record did
                self.stop_reason = StopReason.DIVERGED
        if self.stop_reason is StopReason.DIVERGED:
            self._x = self._sound[0]

    def run(self) -> Solution:
        """Step to the end."""
        return Solution(**vars(self._finish()), x=self.x)

    def cancel(self) -> None:
        """Stop at the next chance and keep what was reached. Any thread may call this."""
        self._watch.cancel()

    @property
    def x(self) -> Array:
        """A copy of the iterate. After divergence, of the last sound one."""
        return self._path.decode(self._x)

    @property
    def z(self) -> Array:
        """A copy of the subgradient whose prox is X."""
        return self._path.decode(self._z)

    @property
    def answer(self) -> Array:
        """What the run is after: X, or for a picture the picture."""
        return self.x

    @property
    def settings(self) -> dict[str, Any]:
        return self._settings.given()

    def _advance(self, steps: int) -> None:
        checkpoint()
        system, started = self._path.system, time.perf_counter()
        if self._all_at_once:
            self._iterate([ALL] * steps)
            self.last_batch = ALL
        else:
            steps = max(1, min(steps, _WORK_AT_ONCE // (self._z.size * self._settings.batch)))
            taken = self._sequence.take(steps, lambda: system.residuals(self._x))
            batches = checked_batches(taken, steps, len(system.norms))
            swept = system._sweep(self._path.prior, self._z, self._x, batches, self._settings.stepsize)
            if swept is None:
                self._iterate(batches)
            else:
                self._x, self.iteration = swept, self.iteration + len(batches)
            self.last_batch = batches[-1]
        self._seconds += time.perf_counter() - started

    def _record(self) -> None:
        if not math.isfinite(squared_norm(self._x)):
            self.stop_reason = StopReason.DIVERGED
            return
        record = self._recorder.record(self.iteration, self._seconds, self._x, self._z)
        if math.isfinite(record.residual + record.bregman + record.change):
            self.history.append(record)
        self._lowest = min(self._lowest, record.residual)
        if record.residual <= min(2 * self._lowest, 1.0):
            self._sound = self._x, self.iteration
        self.stop_reason = self._schedule.verdict(record, self._z)

    def _finish(self) -> Outcome:
        while self.stop_reason is None:
            self.step(self._schedule.max_iter)
        return Outcome(list(self.history), self.stop_reason, self.message, self.settings)

    @property
    def message(self) -> str:
        """Why it stopped, in a sentence, with advice if it failed."""
        reason = self.stop_reason or StopReason.STOPPED
        text = f"{reason.phrase} after {self.iteration:,} iteration{'s' * (self.iteration != 1)}"
        if reason in (StopReason.MAX_ITER, StopReason.STALLED):
            text += f", at a relative residual of {self.history[-1].residual:.2g}"
        if reason is StopReason.DIVERGED:
            advice = min(self.system.safe_stepsize(self._settings.batch), self._settings.stepsize) / 2
            text += f"; kept iterate {self._sound[1]:,}. Try a stepsize of {advice:.2g}"
        return text

    def _make_schedule(self) -> Schedule:
        chosen = self._settings
        noise_level = ratio(chosen.noise**2 * self._measurements, self._data_energy)
        return Schedule(chosen.max_iter, chosen.tol, noise_level, sweep_length(self.system, chosen.batch))

    def _start(self) -> tuple[Array, Array]:
        z = np.zeros(self._path.system.shape, np.result_type(self._path.system.data, float))
        return z, np.array(self._path.prior.prox(z))

    def _make_truth(self, reference: ArrayLike) -> Truth:
        reference = real_array("reference", reference)
        if reference.shape != self.system.shape:
            raise ValueError(f"reference has shape {reference.shape} but X has shape {self.system.shape}")
        held = self._path.encode(reference)
        beyond, whole = squared_distance(reference, self._path.decode(held)), squared_norm(reference)
        penalty = self.prior.penalty(reference)
        return Truth(held, penalty, beyond, lambda x: (ratio(squared_distance(x, held) + beyond, whole), None))


def sweep_length(system: System, batch: int) -> int:
    """The number of steps that use every constraint once."""
    return max(1, math.ceil(np.count_nonzero(system.norms) / batch))


def complete(system: System, settings: Settings) -> Settings:
    """`settings` with a value for each one that is still automatic, and a batch no larger than the system."""
    batch = min(settings.batch or 1, max(1, int(np.count_nonzero(system.norms))))
    return replace(settings, batch=batch).otherwise(
        stepsize=settings.stepsize or system.safe_stepsize(batch) / 2,
        sequence="cyclic",
        max_iter=max(10_000, 200 * sweep_length(system, batch)),
        tol=1e-8,
        noise=0.0,
        seed=0,
    )
