"""Classical Kaczmarz sweeps, combined by conjugate gradients (Björck and Elfving,
1979).

A sweep forth and back moves X by c − MX, with M symmetric, which conjugate gradients
bring to zero. If the constraints are still not met there, the system is inconsistent.
The steps then go on with all rows at once and in their own units, which leads to the
least-squares answer.
"""

from collections.abc import Callable

import numpy as np

from kzengine.acceleration.base import StepRule
from kzengine.arrays import ALL, Array, Batch, inner, squared_norm
from kzengine.progress import checkpoint
from kzengine.systems import System

_ROUNDING = 1e-15
# A residual that moves X by less than this share of itself is not in A's range.
_UNREACHABLE = 1e-7
_SLACK = 1e-9  # a relative residual that rounding can explain
_MOST_STEPS = 10_000


class _ConjugateGradients:
    """For M x = c, from the remainder c − M x at the start."""

    def __init__(self, apply: Callable[[Array], Array], remainder: Array) -> None:
        self._apply = apply
        self._remainder = remainder
        self._direction = remainder.copy()
        self.first_size = self.size = squared_norm(remainder)

    @property
    def is_exhausted(self) -> bool:
        return not self.size > _ROUNDING**2 * self.first_size

    def step(self, x: Array) -> None:
        image = self._apply(self._direction)
        curvature = inner(self._direction, image)
        if not curvature > 0:
            self.size = 0.0
            return
        x += self.size / curvature * self._direction
        self._remainder = self._remainder - self.size / curvature * image
        before = self.size
        self.size = squared_norm(self._remainder)
        self._direction = self._remainder + self.size / before * self._direction


class ConjugateSweeps(StepRule):
    def __init__(self, system: System, tol: float) -> None:
        super().__init__(system)
        self._tol = max(tol, _ROUNDING)
        self._search: _ConjugateGradients | None = None
        self._no_data = np.zeros_like(system.data)

    @property
    def is_exhausted(self) -> bool:
        return self.settled or (self._search is not None and self._search.is_exhausted)

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        if self._search is None:
            self._search = _ConjugateGradients(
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
        """How far one sweep toward these data moves X."""
        swept = self.system._sweep_both_ways(x, data)
        if swept is not None:
            return swept - x
        return self.system.adjoint(self.weights * (data - self.system.forward(x)))

    def _look_for_inconsistency(self, x: Array, search: _ConjugateGradients) -> None:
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
            self._search = _ConjugateGradients(
                lambda v: system.adjoint(system.forward(v)), system.adjoint(residual)
            )


def reachable_data(system: System, tol: float) -> Array | None:
    """The data nearest to B that some X meets, or None if B is such.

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
