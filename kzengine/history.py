"""The measures taken along a run, and the iterations at which they are taken."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from kzengine.arrays import Array, ratio, squared_distance, squared_norm
from kzengine.priors import Prior
from kzengine.systems import System


@dataclass(frozen=True)
class Record:
    """The state of a run after `iteration` steps."""

    iteration: int
    seconds: float
    """Time spent on the steps, without that spent on these measures."""
    residual: float
    """‖B − AX‖ / ‖B‖."""
    change: float
    """‖Xₖ − Xₖ₋₁‖ / ‖Xₖ₋₁‖. The step away from zero counts as 1."""
    bregman: float
    """D(Xₖ, X̂) with a reference X̂; without one, D(Xₖ₋₁, Xₖ)."""
    relerr: float | None = None
    """‖X − X̂‖ / ‖X̂‖, with a reference."""
    psnr: float | None = None
    """In dB, for a picture with a reference."""


@dataclass(frozen=True)
class Truth:
    """The known answer, in the coordinates that the loop works in."""

    x: Array
    penalty: float
    """h(X̂)."""
    beyond: float
    """The squared norm of the part of X̂ that those coordinates cannot hold."""
    judge: Callable[[Array], tuple[float, float | None]]
    """The RelErr and PSNR of an iterate."""


def next_record(iteration: int, max_iter: int) -> int:
    """Every step at first, then ever fewer. It follows from the step count alone, so a history repeats exactly."""
    return min(max_iter, iteration + (1 if iteration < 32 or max_iter <= 128 else iteration // 8))


class Recorder:
    def __init__(self, system: System, prior: Prior, data_energy: float, truth: Truth | None) -> None:
        self._system, self._prior, self._data_energy, self._truth = system, prior, data_energy, truth
        self._before: tuple[Array, Array] | None = None

    def before_step(self, x: Array, z: Array) -> None:
        """Note the state that the next record compares itself with. The loop changes Z in place, but never X."""
        self._before = x, z.copy() if self._prior.convex and self._truth is None else z

    def record(self, iteration: int, seconds: float, x: Array, z: Array) -> Record:
        (x_before, z_before), self._before = self._before or (x, z), None
        residual = ratio(self._system._misfit(x), self._data_energy)
        moved, size = squared_distance(x, x_before), squared_norm(x_before)
        change = math.sqrt(moved / size) if size else float(moved > 0)
        if self._truth is None:
            step = self._prior.bregman(x_before, z_before, x, self._prior._penalty_at_prox(x, z))
            return Record(iteration, seconds, residual, change, step)
        distance = self._prior.bregman(x, z, self._truth.x, self._truth.penalty) + self._truth.beyond / 2
        return Record(iteration, seconds, residual, change, distance, *self._truth.judge(x))
