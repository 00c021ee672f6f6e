"""Classical Kaczmarz sweeps, combined by conjugate gradients (Björck and Elfving,
1979).

A sweep forth and back moves X by c − MX, with M symmetric, which conjugate gradients
bring to zero. Sweeps do not mind the units of the rows, but crawl if the columns' differ,
and cannot meet an inconsistent system. Then the steps of `least_squares.py` take over.
"""

from collections.abc import Iterator

import numpy as np

from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.least_squares import LeastSquares
from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.runtime.arrays import ALL, Array, Batch, inner
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System

# A residual that moves X by less than this share of itself is out of the sweeps' reach.
_UNREACHABLE = 1e-7
_UNEVEN = 1e3  # columns whose norms differ by more hide errors from the residual
_PATIENCE = 200  # sweeps, after which a factorisation is cheaper if it can be had
_MOST_STEPS = 10_000
_UNREACHED = (
    "The constraints are not met, and A is too ill-conditioned to tell whether this is "
    "the least-squares answer"
)


class ConjugateSweeps(StepRule):
    def __init__(self, system: System, tol: float) -> None:
        super().__init__(system)
        self._fit = LeastSquares(system, self.weights, tol)
        self._steps: Iterator[None] | None = None
        self._has_failed = False

    @property
    def finding(self) -> str:
        return _UNREACHED if self._has_failed else super().finding

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        self._steps = self._steps or self._all_steps(z)
        next(self._steps, None)

    def _all_steps(self, z: Array) -> Iterator[None]:
        fit = self._fit
        if fit.unevenness < _UNEVEN:
            yield from self._sweeps(z)
        if not fit.is_met(z):
            yield from fit.steps(z)
        if not fit.is_met(z):
            self.inconsistent = fit.is_least(z)
            self._has_failed = not self.inconsistent
        self.settled = True

    def _sweeps(self, z: Array) -> Iterator[None]:
        no_data = np.zeros_like(self.system.data)
        search = ConjugateGradients(
            lambda v: -self._moved(v, no_data), self._moved(z, self.system.data)
        )
        sweeps = 0
        while not search.is_exhausted:
            search.step(z)
            yield
            sweeps += 1
            if sweeps == _PATIENCE and self.system._matrix() is not None:
                return
            if search.size <= _UNREACHABLE**2 * search.first_size:
                residual = self.system.data - self.system.forward(z)
                misfit = inner(residual, self.weights * residual)
                if search.size <= _UNREACHABLE**2 * misfit:
                    return

    def _moved(self, x: Array, data: Array) -> Array:
        """Return how far one sweep toward these data moves X."""
        swept = self.system._sweep_both_ways(x, data)
        if swept is not None:
            return swept - x
        return self.system.adjoint(self.weights * (data - self.system.forward(x)))


def reachable_data(system: System, tol: float) -> Array | None:
    """Return the data nearest to B that some X meets, or None unless B is shown not to be
    such.

    This is the first half of extended Kaczmarz.
    """
    rule = ConjugateSweeps(system, tol)
    x = system._zeros()
    for _ in range(_MOST_STEPS):
        checkpoint()
        rule.correct(x, x, ALL)
        if rule.settled:
            break
    return system.forward(x) if rule.inconsistent else None
