"""When a run ends, and why."""

import math
from enum import StrEnum

from kzengine.algorithms.records import Record
from kzengine.runtime.arrays import Array, squared_distance


class StopReason(StrEnum):
    """Why a run ended. Each member equals its name in lower case, as a string.

    Attributes
    ----------
    CONVERGED
        Change and residual are both within `tol`.
    FINISHED
        A photo preset went through its stages.
    NOISE_LEVEL
        The residual is as small as `noise` explains.
    MAX_ITER
        It took `max_iter` steps.
    STOPPED
        It was cancelled.
    STALLED
        The residual has stopped falling, as in an inconsistent system. After
        accelerated steps the message says whether X is its least-squares answer.
    DIVERGED
        The steps overshot. The answer is the last sound iterate.
    """

    CONVERGED = "converged"
    FINISHED = "finished"
    NOISE_LEVEL = "noise_level"
    MAX_ITER = "max_iter"
    STOPPED = "stopped"
    STALLED = "stalled"
    DIVERGED = "diverged"

    @property
    def phrase(self) -> str:
        """The reason in words, to begin a sentence."""
        special = {
            "noise_level": "Reached the noise level",
            "max_iter": "Completed",
        }
        return special.get(self.value, self.value.capitalize())

    def _after(self, steps: int) -> str:
        plural = "s" * (steps != 1)
        if self is StopReason.MAX_ITER:
            return f"Completed {steps:,} step{plural}"
        return f"{self.phrase} after {steps:,} iteration{plural}"


class StopRule:
    """When a run of the paper's loop ends.

    The paper stops when X hardly changes. That also happens while Z is on its way to
    the next threshold, so here the residual of all the constraints has to agree.
    """

    diverged_above = 1e4
    """A relative residual.

    Large steps overshoot a long way and still recover while the prox keeps X simple.
    """

    def __init__(
        self, max_iter: int, tol: float = 0.0, noise_level: float = 0.0, sweep: int = 1
    ) -> None:
        self.max_iter = max_iter
        self._tol = tol
        self._noise_level = noise_level
        self._sweep = sweep
        self._plateau: _Plateau | None = None

    def check_stop(
        self, record: Record, balanced_residual: float, z: Array
    ) -> StopReason | None:
        """Return why the run ends here, if it does. Only the noise level is in the
        rows' own units.
        """
        if not (
            balanced_residual <= self.diverged_above and math.isfinite(record.bregman)
        ):
            return StopReason.DIVERGED
        if self._tol and record.iteration:
            if balanced_residual <= self._tol and record.change <= self._tol:
                return StopReason.CONVERGED
            if self._noise_level and record.residual <= self._noise_level:
                return StopReason.NOISE_LEVEL
            if self._has_stalled(record.iteration, balanced_residual, z):
                return StopReason.STALLED
        return StopReason.MAX_ITER if record.iteration >= self.max_iter else None

    def _has_stalled(self, iteration: int, residual: float, z: Array) -> bool:
        if self._plateau is None or residual < 0.999 * self._plateau.residual:
            self._plateau = _Plateau(
                iteration, residual, z, max(iteration, 25 * self._sweep)
            )
            return False
        return self._plateau.is_final(iteration, z)


class _Plateau:
    """A stretch in which the residual has not fallen.

    It is a stall, unless Z is travelling steadily meanwhile.
    """

    def __init__(
        self, iteration: int, residual: float, z: Array, patience: int
    ) -> None:
        self.residual = residual
        self._start = iteration
        self._z = z.copy()
        self._next_look = iteration + patience
        self._travelled = -1.0

    def is_final(self, iteration: int, z: Array) -> bool:
        if iteration < self._next_look:
            return False
        # Looks come at doubling intervals, over which steady travel would multiply the
        # squared distance by 4.
        earlier = self._travelled
        self._travelled = squared_distance(z, self._z)
        self._next_look = 2 * iteration - self._start
        return self._travelled <= 2 * earlier
