"""Accelerated steps with all constraints at once.

They maximise the dual function ⟨Y, B⟩ − f*(AᵀY), whose gradient is the residual. Plain
gradient ascent on it is the linearized Bregman method.
"""

from abc import abstractmethod
from collections import deque

import numpy as np

from kzengine.algorithms.acceleration.base import StepRule
from kzengine.algorithms.acceleration.conjugate_sweeps import projected_data
from kzengine.algorithms.acceleration.exact_steps import exact_step
from kzengine.runtime.arrays import Array, Batch, inner
from kzengine.settings import LoopSettings
from kzengine.systems import System

_PATIENCE = 400  # steps after which the data are tested for consistency anyway
_MEMORY = 5  # the pairs that L-BFGS keeps
_MANY = 50_000  # from this length on, those pairs are kept in single precision
_LONGEST = 1e6  # the longest step, as a multiple of the safe one


class _DualAscent(StepRule):
    """Ascent on the dual function. That is unbounded for inconsistent data, so those are
    replaced by their projection onto the range of A.
    """

    def __init__(self, system: System, settings: LoopSettings) -> None:
        super().__init__(system, settings)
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
            is_suspect = misfit > 100 * self._energy or self._steps > _PATIENCE
            if (is_tall or is_suspect) and self._replace_data():
                z[...] = self._start
                return
        self.settled = (
            self.inconsistent and misfit <= self.settings.tol**2 * self._energy
        )
        self._ascend(z, x, residual, scaled)

    def _replace_data(self) -> bool:
        self._is_checked = True
        projected = projected_data(self.system, self.settings)
        if projected is not None:
            self._data = projected
            self.inconsistent = True
            self._restart()
        return self.inconsistent

    @abstractmethod
    def _ascend(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
        """Move Z. `scaled` is the residual times the constraints' weights."""

    @abstractmethod
    def _restart(self) -> None:
        """Forget the earlier steps."""


class Momentum(_DualAscent):
    """Nesterov's accelerated gradient, restarted when the velocity opposes the gradient
    (O'Donoghue and Candès, 2015). It suits any prior.
    """

    name = "accelerated linearized Bregman"

    def __init__(self, system: System, settings: LoopSettings) -> None:
        super().__init__(system, settings)
        self._step = settings.stepsize / system._squared_operator_norm(self.weights)
        self._restart()

    def _restart(self) -> None:
        self._velocity = np.zeros_like(self._data)
        self._age = 0

    def _ascend(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
        step = self._step * scaled
        self._velocity += step
        if inner(residual, self._velocity) < 0:
            self._restart()
        self._velocity *= self._age / (self._age + 3)
        self._age += 1
        z += self.system.adjoint(step + self._velocity)


class ConjugateDirections(_DualAscent):
    """Nonlinear conjugate gradients (Polak and Ribière, 1969), with an exact line search.

    It needs the ℓ1 prior, for which that search is cheap.
    """

    name = "dual conjugate gradients"
    _last: tuple[Array, Array, float] | None = None

    def _restart(self) -> None:
        self._last = None

    def _ascend(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
        size = inner(residual, scaled)
        direction = scaled
        if self._last is not None:
            last_direction, last_residual, last_size = self._last
            beta = max(0.0, (size - inner(last_residual, scaled)) / last_size)
            direction = scaled + beta * last_direction
        slope = inner(direction, residual)
        if not slope > 0:
            self._restart()
            return
        self._last = direction, residual, size
        lam = self.settings.lam or 0.0
        if not exact_step(z, x, self.system.adjoint(direction), slope, lam):
            # The dual function rises though Z does not move: the data are inconsistent.
            self._steps = _PATIENCE


class QuasiNewton(_DualAscent):
    """Limited-memory BFGS (Nocedal, 1980), for a prior whose prox is too costly for a
    line search.

    A step that overshoots is partly taken back by the next.
    """

    name = "dual L-BFGS"

    def __init__(self, system: System, settings: LoopSettings) -> None:
        super().__init__(system, settings)
        self._safe = 1 / system._squared_operator_norm(self.weights)
        self._restart()

    def _restart(self) -> None:
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self._scale = self._safe
        self._last: tuple[Array, Array] | None = None

    def _ascend(self, z: Array, x: Array, residual: Array, scaled: Array) -> None:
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
            # Limit the step: where the dual function is nearly flat, the estimate of its
            # curvature is unreliable.
            safe_length = self._safe * self._length(scaled)
            allowed = 4 * self._length(self._last[0]) + safe_length
            move *= allowed / max(allowed, self._length(move), 1e-300)
        self._last = move, residual
        z += self.system.adjoint(move)

    def _length(self, move: Array) -> float:
        return inner(move, move / np.where(self.weights > 0, self.weights, 1)) ** 0.5

    def _direction(self, residual: Array) -> Array:
        """Apply the inverse Hessian's estimate, by the two-loop recursion."""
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
    """Return a large pair normalised and in single precision, which halves its memory."""
    if move.size < _MANY:
        return move, fall, curvature
    kind = np.complex64 if np.iscomplexobj(move) else np.float32
    scale = curvature**-0.5
    return (scale * move).astype(kind), (scale * fall).astype(kind), 1.0
