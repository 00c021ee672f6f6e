"""Accelerated steps on a batch of the constraints."""

import numpy as np

from kzengine import compiled
from kzengine.algorithms.acceleration.base import StepRule
from kzengine.runtime.arrays import Array, Batch, inner, squared_norm
from kzengine.systems import System

_ROUNDING = 1e-26  # of a squared norm


class ExactSteps(StepRule):
    """Exact-step sparse Kaczmarz (Lorenz et al., 2014): each step has the length that
    lowers the Bregman distance the most. For the ℓ1 prior, or none.
    """

    def __init__(self, system: System, lam: float) -> None:
        super().__init__(system)
        self._lam = lam

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        residual = self.system.data[batch] - self.system.forward(x, batch)
        scaled = self.weights[batch] * residual
        exact_step(
            z, x, self.system.adjoint(scaled, batch), inner(residual, scaled), self._lam
        )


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

    def __init__(
        self, system: System, stepsize: float, batch_size: int, sweep: int
    ) -> None:
        super().__init__(system)
        self._stepsize = stepsize * system.safe_stepsize(batch_size) / 2
        self._sweep = sweep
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
