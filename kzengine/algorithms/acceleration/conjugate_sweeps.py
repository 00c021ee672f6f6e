"""Classical Kaczmarz sweeps, combined by conjugate gradients (Björck and Elfving,
1979).

A symmetric sweep, first row to last and back, moves X by c − MX with M symmetric.
Conjugate gradients solve M X = c. Sweeps are invariant to the scale of the rows, but
converge slowly if the columns' scales differ, and cannot solve an inconsistent system.
In those cases the steps of `least_squares.py` take over.
"""

from collections.abc import Iterator

import numpy as np

from kzengine.algorithms import matrices
from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.least_squares import LeastSquares
from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.runtime.arrays import ALL, Array, Batch, inner
from kzengine.runtime.progress import checkpoint
from kzengine.settings import LoopSettings
from kzengine.systems import System

# If a sweep moves X by less than this share of the residual, the system is inconsistent.
_UNREACHABLE = 1e-7
# Beyond this ratio of column norms, a small residual does not imply a small error.
_UNEVEN = 1e3
_PATIENCE = 200  # sweeps, after which a factorisation is cheaper if it can be had
_MOST_STEPS = 10_000
_UNREACHED = (
    "The constraints are not met, and A is too ill-conditioned to tell whether this is "
    "the least-squares answer"
)


class ConjugateSweeps(StepRule):
    """CGMN: conjugate gradients on symmetric sweeps, for a system without a prior."""

    name = "conjugate gradients"

    def __init__(self, system: System, settings: LoopSettings) -> None:
        super().__init__(system, settings)
        self.passes = 2 if matrices.can_sweep(system) else 1
        self._fit = LeastSquares(system, self.weights, settings.tol)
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
        if fit.column_ratio < _UNEVEN:
            yield from self._sweeps(z)
        if not fit.is_feasible(z):
            if matrices.is_factorisable(self.system):
                self.name = "least squares by the SVD"
            yield from fit.steps(z)
        if not fit.is_feasible(z):
            self.inconsistent = fit.is_least_squares(z)
            self._has_failed = not self.inconsistent
        self.settled = True

    def _sweeps(self, z: Array) -> Iterator[None]:
        no_data = np.zeros_like(self.system.data)
        search = ConjugateGradients(
            lambda v: -self._moved(v, no_data), self._moved(z, self.system.data)
        )
        sweeps = 0
        while not search.has_converged:
            search.step(z)
            yield
            sweeps += 1
            if sweeps == _PATIENCE and matrices.is_factorisable(self.system):
                return
            if search.size <= _UNREACHABLE**2 * search.first_size:
                residual = self.system.data - self.system.forward(z)
                misfit = inner(residual, self.weights * residual)
                if search.size <= _UNREACHABLE**2 * misfit:
                    return

    def _moved(self, x: Array, data: Array) -> Array:
        """Return how far one symmetric sweep toward these data moves X.

        A system without compiled sweeps takes one step of Cimmino's method instead.
        """
        system = self.system
        if not matrices.can_sweep(system):
            return system.adjoint(self.weights * (data - system.forward(x)))
        forth = np.arange(len(data))
        rows = np.concatenate([forth, forth[-2::-1]])
        swept = x.copy()
        matrices.sweep(
            system, data, rows, 1.0, 0.0, x.copy(), swept, np.zeros(len(data))
        )
        return swept - x


def projected_data(system: System, settings: LoopSettings) -> Array | None:
    """Return the projection of B onto the range of A, or None unless the system is shown
    to be inconsistent.

    This is what extended Kaczmarz (Zouzias and Freris, 2013) computes beside X.
    """
    rule = ConjugateSweeps(system, settings)
    x = system._zeros()
    for _ in range(_MOST_STEPS):
        checkpoint()
        rule.correct(x, x, ALL)
        if rule.settled:
            break
    return system.forward(x) if rule.inconsistent else None
