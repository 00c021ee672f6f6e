"""Steps on a part of the constraints."""

import numpy as np

from kzengine import compiled
from kzengine.algorithms.acceleration.base import StepRule
from kzengine.runtime.arrays import Array, Batch, inner, squared_norm
from kzengine.systems import System

_ROUNDING = 1e-26  # of a squared norm


class ExactSteps(StepRule):
    """Each goes just so far that the Bregman distance falls the most (Lorenz et al.,
    2014). For the ℓ1 prior, or none.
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
    """Move Z to the top of the dual function along `direction`, in which that rises at
    `slope`. False if it has none.
    """
    size = squared_norm(direction)
    if not size > _ROUNDING * slope:
        return False
    length = (
        compiled.sweeps.exact_length(
            z.ravel(), x.ravel(), direction.ravel(), slope, lam
        )
        if lam
        else slope / size
    )
    z += length * direction
    return True


class SweepMomentum(StepRule):
    """The paper's steps, and after each sweep a share of what the last one moved, for
    as long as the residual does not rise.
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
