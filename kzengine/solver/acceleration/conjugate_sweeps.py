"""Classical Kaczmarz sweeps, combined by conjugate gradients (Björck and Elfving,
1979).

A sweep forth and back moves X by c − MX, with M symmetric, which conjugate gradients
bring to zero. If the constraints are still not met there, the system is inconsistent.
The steps then go on with all rows at once and in their own units, which leads to the
least-squares answer.
"""

import numpy as np

from kzengine.runtime.arrays import ALL, Array, Batch, inner
from kzengine.runtime.progress import checkpoint
from kzengine.solver.acceleration.base import StepRule
from kzengine.solver.conjugate_gradients import ROUNDING, ConjugateGradients
from kzengine.systems import System

# A residual that moves X by less than this share of itself is not in A's range.
_UNREACHABLE = 1e-7
_SLACK = 1e-9  # a relative residual that rounding can explain
_MOST_STEPS = 10_000


class ConjugateSweeps(StepRule):
    def __init__(self, system: System, tol: float) -> None:
        super().__init__(system)
        self._tol = max(tol, ROUNDING)
        self._search: ConjugateGradients | None = None
        self._no_data = np.zeros_like(system.data)

    @property
    def is_exhausted(self) -> bool:
        return self.settled or (self._search is not None and self._search.is_exhausted)

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        if self._search is None:
            self._search = ConjugateGradients(
                lambda v: -self._moved(v, self._no_data),
                self._moved(z, self.system.data),
            )
        if not self.is_exhausted:
            self._search.step(z)
        if self.inconsistent:
            self.settled = (
                self._search.size <= (self._tol / 100) ** 2 * self._search.first_size
                or self.is_exhausted
            )
        elif self._search.size <= _UNREACHABLE**2 * self._search.first_size:
            self._look_for_inconsistency(z, self._search)

    def _moved(self, x: Array, data: Array) -> Array:
        """Return how far one sweep toward these data moves X."""
        swept = self.system._sweep_both_ways(x, data)
        if swept is not None:
            return swept - x
        return self.system.adjoint(self.weights * (data - self.system.forward(x)))

    def _look_for_inconsistency(self, x: Array, search: ConjugateGradients) -> None:
        system = self.system
        residual = system.data - system.forward(x)
        misfit = inner(residual, self.weights * residual)
        is_unmet = misfit > max(self._tol, _SLACK) ** 2 * inner(
            system.data, self.weights * system.data
        )
        asks_the_impossible = system.data[system.norms == 0].any()
        if (
            is_unmet
            and (search.is_exhausted or search.size <= _UNREACHABLE**2 * misfit)
        ) or (asks_the_impossible and search.is_exhausted):
            self.inconsistent = True
            self._search = ConjugateGradients(
                lambda v: system.adjoint(system.forward(v)), system.adjoint(residual)
            )


def reachable_data(system: System, tol: float) -> Array | None:
    """Return the data nearest to B that some X meets, or None if B is such.

    This is the first half of extended Kaczmarz.
    """
    rule = ConjugateSweeps(system, tol)
    x = system._zeros()
    for _ in range(_MOST_STEPS):
        checkpoint()
        rule.correct(x, x, ALL)
        if rule.is_exhausted:
            break
    return system.forward(x) if rule.inconsistent else None
