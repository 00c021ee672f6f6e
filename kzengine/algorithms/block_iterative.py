"""What the algorithms share that take a system's constraints in batches."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from kzengine.algorithms.base import Algorithm
from kzengine.algorithms.records import Record, RecordInfo, ResidualMeter, is_finite
from kzengine.algorithms.stopping import StopReason, StopRule, describe_stop
from kzengine.runtime.arrays import (
    ALL,
    Array,
    Batch,
    ratio,
    squared_distance,
    squared_norm,
)
from kzengine.sequences import Given, as_sequence, checked_batches
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System

# The most numbers that a compiled sweep touches between two chances to cancel it.
_WORK_AT_ONCE = 1 << 24
_BATCHES = 4  # in a sweep: enough for their order to matter, and few enough to be quick


class BlockIterative(Algorithm):
    """A block-iterative method: each step uses one batch of a system's constraints, in
    the order of a control sequence.

    A subclass calls `_start_from` and gives `_iterate`. It may change Z in place, but
    never X, since records and snapshots hold earlier iterates without copying them.
    """

    settings: LoopSettings
    system: System
    last_batch: Batch | None = None
    views: tuple[str, ...] = ("batch", "residual", "z")

    def _start_from(
        self, system: System, z: Array, x: Array, stop_rule: StopRule
    ) -> None:
        """Set the first iterate. `system` is the one that the steps work on, which may
        be `self.system` in other coordinates.
        """
        settings = self.settings
        self._working_system = system
        self._stop_rule = stop_rule
        self._z = z
        self._x = x
        self._x_before: Array | None = None
        self._sequence = as_sequence(settings.sequence)
        usable = max(1, int(np.count_nonzero(system.norms)))
        self._batch_share = min(1.0, settings.batch / usable)
        holds_all = settings.batch >= usable
        self._is_full_batch = holds_all and not isinstance(self._sequence, Given)
        if not self._is_full_batch:
            rng = np.random.default_rng(settings.seed)
            self._sequence.start(system.norms, settings.batch, rng)
        self._last_sound = x, 0
        self._has_rolled_back = False
        self._lowest_residual = math.inf

    @abstractmethod
    def _iterate(self, batches: Array | list[slice]) -> None:
        """Take one step with each batch, and count it in `iteration`."""

    def step(self, count: int) -> None:
        batches = [ALL] * count if self._is_full_batch else self._next_batches(count)
        self._iterate(batches)
        self.last_batch = batches[-1]

    def _next_batches(self, count: int) -> Array:
        system = self._working_system
        most = _WORK_AT_ONCE // (self._z.size * self.settings.batch)
        count = max(1, min(count, most))
        taken = self._sequence.take(count, lambda: system.residuals(self._x))
        return checked_batches(taken, count, len(system.norms))

    def start_measures(self, reference: Array | None) -> None:
        self._reference = reference
        self._reference_energy = 0.0 if reference is None else squared_norm(reference)
        noise_level = self.system._relative_noise(self.settings.noise)
        self.info = RecordInfo(noise_level=noise_level)
        data_energy, _ = self.system._data_energy()
        self._residuals = ResidualMeter(self._working_system, data_energy)

    def next_record(self, last: int) -> int:
        """Near a target of the stop rule, record more often, so as to stop at the very step."""
        return min(super().next_record(last), last + self._stop_rule.safe_steps)

    def before_recorded_step(self) -> None:
        self._x_before = self._x

    def measure(self) -> Record:
        x = self._x
        before = x if self._x_before is None else self._x_before
        self._x_before = None
        residual = self._residuals.measure(x)
        moved = squared_distance(x, before)
        size = squared_norm(before)
        change = math.sqrt(moved / size) if size else float(moved > 0)
        relerr = None
        if self._reference is None:
            distance = self._bregman_of_step(before, moved)
        else:
            distance, error = self._distances_to(self._reference)
            relerr = ratio(error, self._reference_energy)
        figures = residual, change, distance, relerr
        return Record(self.iteration, 0.0, *figures, None, self._epochs, self._dual())

    @property
    def _epochs(self) -> float:
        return self.iteration * self._batch_share

    def _dual(self) -> float | None:
        """Return the dual objective, if it has one and keeps track of it."""
        return None

    def _bregman_of_step(self, before: Array, moved: float) -> float:
        """Return D(before, X), by default of ½‖X‖². `moved` is ‖X − before‖²."""
        return moved / 2

    def _distances_to(self, reference: Array) -> tuple[float, float]:
        """Return D(X, reference), by default of ½‖X‖², and ‖X − reference‖²."""
        error = squared_distance(self._x, reference)
        return error / 2, error

    def check_stop(self, record: Record) -> StopReason | None:
        if not is_finite(record):
            return StopReason.DIVERGED
        residual = self._residuals.normalised
        self._lowest_residual = min(self._lowest_residual, residual)
        if residual <= min(2 * self._lowest_residual, 1.0):
            self._last_sound = self._x, self.iteration
        return self._stop_rule.check_stop(record, residual, self._z)

    def roll_back(self) -> None:
        self._x = self._last_sound[0]
        self._has_rolled_back = True

    @property
    def answer(self) -> Array:
        return self._x

    @property
    def answer_iteration(self) -> int:
        return self._last_sound[1] if self._has_rolled_back else self.iteration

    @property
    def z(self) -> Array:
        """A copy of Z, the variable that the data step moves."""
        return self._z.copy()

    def message(self, reason: StopReason, last: Record) -> str:
        text = describe_stop(reason, self.iteration)
        if reason in (StopReason.MAX_ITER, StopReason.STALLED):
            return f"{text}, at a relative residual of {last.residual:.2g}"
        if reason is not StopReason.DIVERGED:
            return text
        settings = self.settings
        # An accelerated stepsize is a multiple of the step that the rule chooses.
        safe = 2.0 if settings.accelerate else self.system.safe_stepsize(settings.batch)
        advice = min(safe, settings.stepsize) / 2
        kept = self.answer_iteration
        return f"{text}; kept iterate {kept:,}. Try a stepsize of {advice:.2g}"

    def view(self, name: str) -> Array:
        """Return Z, the residual B − AX, or a 1 for each constraint of the last batch."""
        if name == "z":
            return self.z
        if name == "residual":
            return self.system.data - self.system.forward(self.answer)
        used = np.zeros(len(self.system.norms), np.float32)
        if self.last_batch is not None:
            used[self.last_batch] = 1
        return used


def usual_batch(constraints: int) -> int:
    """Return the automatic batch size of plain steps on a picture or on known entries."""
    return math.ceil(constraints / _BATCHES)


def sweep_length(system: System, batch: int) -> int:
    """Return the number of steps that use every constraint once."""
    return max(1, math.ceil(np.count_nonzero(system.norms) / batch))


def with_defaults(system: System, settings: Settings) -> LoopSettings:
    """Fill in each setting that is still automatic, and limit the batch to the system's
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
