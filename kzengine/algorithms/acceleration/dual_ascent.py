"""Steps with all constraints at once.

They climb the dual function ⟨Y, B⟩ − f*(AᵀY), whose gradient is the residual.
"""

from abc import abstractmethod
from collections import deque

import numpy as np

from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.conjugate_sweeps import reachable_data
from kzengine.algorithms.acceleration.exact_steps import exact_step
from kzengine.runtime.arrays import Array, Batch, inner
from kzengine.systems import System

_PATIENCE = 400  # steps before the data are checked, if nothing has given cause
_MEMORY = 5  # steps
_MANY = 50_000  # numbers, from which on those steps are kept in single precision
_LONGEST = 1e6  # times the safe step


class _DualAscent(StepRule):
    """Inconsistent data give the dual function no top, so they are replaced by the
    nearest that are consistent.
    """

    def __init__(self, system: System, tol: float) -> None:
        super().__init__(system)
        self._tol = tol
        self._data = system.data
        self._energy = inner(system.data, self.weights * system.data)
        self._is_checked = not system._may_be_inconsistent
        self._start: Array | None = None
        self._steps = 0

    def correct(self, z: Array, x: Array, batch: Batch) -> None:
        residual = self._data - self.system.forward(x)
        scaled = self.weights * residual
        misfit = inner(residual, scaled)
        self._steps += 1
        if not self._is_checked:
            self._start = z.copy() if self._start is None else self._start
            is_tall = self._data.size > z.size
            if (
                is_tall or misfit > 100 * self._energy or self._steps > _PATIENCE
            ) and self._replace_data():
                z[...] = self._start
                return
        self.settled = self.inconsistent and misfit <= self._tol**2 * self._energy
        self._climb(z, x, residual, scaled)

    def _replace_data(self) -> bool:
        self._is_checked = True
        reachable = reachable_data(self.system, self._tol)
        if reachable is not None:
            self._data = reachable
            self.inconsistent = True
            self._forget()
        return self.inconsistent

    @abstractmethod
    def _climb(self, z: Array, x: Array, residual: Array, scaled: Array) -> None: ...

    @abstractmethod
    def _forget(self) -> None:
        """Drop what earlier steps have left."""


class Momentum(_DualAscent):
    """Nesterov's, restarted when the residual turns against it (O'Donoghue and Candès,
    2015). It suits any prior.
    """

    def __init__(self, system: System, stepsize: float, tol: float) -> None:
        super().__init__(system, tol)
        self._step = stepsize / system._weighted_norm(self.weights)
        self._forget()

    def _forget(self) -> None:
        self._velocity = np.zeros_like(self._data)
        self._age = 0

    def _climb(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
        step = self._step * scaled
        self._velocity += step
        if inner(residual, self._velocity) < 0:
            self._forget()
        self._velocity *= self._age / (self._age + 3)
        self._age += 1
        z += self.system.adjoint(step + self._velocity)


class ConjugateDirections(_DualAscent):
    """Polak and Ribière's, with an exact step along each.

    It needs the ℓ1 prior, for which that step is cheap.
    """

    def __init__(self, system: System, lam: float, tol: float) -> None:
        super().__init__(system, tol)
        self._lam = lam
        self._forget()

    def _forget(self) -> None:
        self._last: tuple[Array, Array, float] | None = None

    def _climb(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
        size = inner(residual, scaled)
        direction = scaled
        if self._last is not None:
            last_direction, last_residual, last_size = self._last
            direction = (
                scaled
                + max(0.0, (size - inner(last_residual, scaled)) / last_size)
                * last_direction
            )
        slope = inner(direction, residual)
        if not slope > 0:
            self._forget()
            return
        self._last = direction, residual, size
        if not exact_step(z, x, self.system.adjoint(direction), slope, self._lam):
            # It climbs without moving Z, which only inconsistent data allow.
            self._steps = _PATIENCE


class QuasiNewton(_DualAscent):
    """Limited-memory BFGS (Nocedal, 1980), for a prior whose prox is too dear for a
    line search.

    A step that overshoots is partly taken back by the next.
    """

    def __init__(self, system: System, tol: float) -> None:
        super().__init__(system, tol)
        self._safe = 1 / system._weighted_norm(self.weights)
        self._forget()

    def _forget(self) -> None:
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self._scale = self._safe
        self._last: tuple[Array, Array] | None = None

    def _climb(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
        if self._last is not None:
            move, before = self._last
            slope = inner(move, before)
            fall = before - residual
            curvature = inner(move, fall)
            if curvature > 2 * slope > 0:
                kept = slope / curvature
                z += self.system.adjoint((kept - 1) * move)
                self._last = kept * move, before
                return
            if curvature > 0.01 * slope > 0:
                self._pairs.append(_compact(move, fall, curvature))
                self._scale = curvature / inner(fall, self.weights * fall)
            else:
                # X has hardly moved, as while Z grows toward λ.
                self._pairs.clear()
                self._scale = min(2 * self._scale, _LONGEST * self._safe)
        move = self._direction(residual)
        if self._last is not None:
            # Where the dual function is nearly flat, its curvature says little.
            allowed = 4 * self._length(self._last[0]) + self._safe * self._length(
                scaled
            )
            move *= allowed / max(allowed, self._length(move), 1e-300)
        self._last = move, residual
        z += self.system.adjoint(move)

    def _length(self, move: Array) -> float:
        return inner(move, move / np.where(self.weights > 0, self.weights, 1)) ** 0.5

    def _direction(self, residual: Array) -> Array:
        move = residual.copy()
        shares = []
        for old_move, fall, curvature in reversed(self._pairs):
            shares.append(inner(old_move, move) / curvature)
            move -= np.float64(shares[-1]) * fall
        move *= self._scale * self.weights
        for old_move, fall, curvature in self._pairs:
            share = shares.pop() - inner(fall, move) / curvature
            move += np.float64(share) * old_move
        return move


def _compact(move: Array, fall: Array, curvature: float) -> tuple[Array, Array, float]:
    """Return a large pair in half the memory. Its scale has no effect on a direction."""
    if move.size < _MANY:
        return move, fall, curvature
    kind = np.complex64 if np.iscomplexobj(move) else np.float32
    scale = curvature**-0.5
    return (scale * move).astype(kind), (scale * fall).astype(kind), 1.0
