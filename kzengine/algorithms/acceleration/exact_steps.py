"""Accelerated steps on a batch of the constraints."""

import numpy as np

from kzengine import compiled
from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.block_iterative import sweep_length
from kzengine.runtime.arrays import Array, Batch, inner, squared_norm
from kzengine.settings import LoopSettings
from kzengine.systems import System

_ROUNDING = 1e-26  # of a squared norm


class ExactSteps(StepRule):
    """Exact-step sparse Kaczmarz (Lorenz et al., 2014): each step has the length that
    lowers the Bregman distance the most. For the ℓ1 prior, or none.
    """

    name = "exact-step Kaczmarz"

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        residual = self.system.data[batch] - self.system.forward(x, batch)
        scaled = self.weights[batch] * residual
        direction = self.system.adjoint(scaled, batch)
        exact_step(z, x, direction, inner(residual, scaled), self.settings.lam or 0.0)


def exact_step(z: Array, x: Array, direction: Array, slope: float, lam: float) -> bool:
    """Move Z to the maximum of the dual function along `direction`, where its derivative
    is `slope`. Return False if there is no maximum.
    """
    size = squared_norm(direction)
    if not size > _ROUNDING * slope:
        return False
    length = slope / size
    if lam:
        flat = z.ravel(), x.ravel(), direction.ravel()
        length = compiled.sweeps.exact_line_search(*flat, slope, lam)
    z += length * direction
    return True


class SweepMomentum(StepRule):
    """The paper's steps, with Nesterov's momentum from sweep to sweep. It restarts when
    the residual rises.
    """

    name = "Kaczmarz with momentum"

    def __init__(self, system: System, settings: LoopSettings) -> None:
        super().__init__(system, settings)
        self._stepsize = settings.stepsize * system.safe_stepsize(settings.batch) / 2
        self._sweep = sweep_length(system, settings.batch)
        self._steps = 0
        self._age = 0
        self._last_z: Array | None = None
        self._last_misfit = np.inf

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        self.system.correct(z, x, batch, self._stepsize)
        self._steps += 1
        if self._steps % self._sweep:
            return
        misfit = inner(self.system.residuals(x), self.weights.ravel())
        self._age = self._age + 1 if misfit <= self._last_misfit else 0
        self._last_misfit = misfit
        before = self._last_z
        self._last_z = z.copy()
        if before is not None:
            z += self._age / (self._age + 3) * (z - before)
