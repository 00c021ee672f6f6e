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
        The steps overshot. The answer is the last iterate whose residual was small.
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


def describe_stop(reason: StopReason, steps: int) -> str:
    """Say that a run ended for this reason after so many steps."""
    plural = "" if steps == 1 else "s"
    if reason is StopReason.MAX_ITER:
        return f"Completed {steps:,} step{plural}"
    return f"{reason.phrase} after {steps:,} iteration{plural}"


class StopRule:
    """Ends a run at the tolerance, at the noise level (the discrepancy principle), at a
    stall, on divergence, or after `max_iter` steps.

    The paper stops when X hardly changes. That also happens while Z grows toward the next
    threshold, so here the residual of all the constraints has to be small too.
    """

    diverged_above = 1e4
    """The relative residual above which a run has diverged.

    It is high because large steps can overshoot far and still converge, while the prox
    keeps X sparse or of low rank.
    """

    def __init__(
        self, max_iter: int, tol: float = 0.0, noise_level: float = 0.0, sweep: int = 1
    ) -> None:
        self.max_iter = max_iter
        self._tol = tol
        self._noise_level = noise_level
        self._sweep = sweep
        self._plateau: _Plateau | None = None
        self._residuals: list[tuple[int, float]] = []
        """The iteration and the normalised residual of each record."""
        self.safe_steps = max_iter
        """The steps after the last record within which no target is expected to be met."""

    def check_stop(
        self, record: Record, normalised_residual: float, z: Array
    ) -> StopReason | None:
        """Return why the run ends here, if it does.

        `normalised_residual` has each constraint scaled to norm 1. Only the noise level is
        compared with the residual in the rows' own units.
        """
        if not normalised_residual <= self.diverged_above:
            return StopReason.DIVERGED
        if self._tol:
            if normalised_residual <= self._tol and record.change <= self._tol:
                return StopReason.CONVERGED
            if self._noise_level and record.residual <= self._noise_level:
                return StopReason.NOISE_LEVEL
            if self._has_stalled(record.iteration, normalised_residual, z):
                return StopReason.STALLED
            self.safe_steps = self._half_way(record, normalised_residual)
        return StopReason.MAX_ITER if record.iteration >= self.max_iter else None

    def _half_way(self, record: Record, residual: float) -> int:
        """Return half the steps that the nearer target is away, at the residual's recent rate."""
        self._residuals.append((record.iteration, residual))
        earlier = (
            one
            for one in reversed(self._residuals)
            if 8 * one[0] <= 7 * record.iteration
        )
        then, before = next(earlier, (0, 0.0))
        if not 0 < residual < before:
            return self.max_iter
        rate = math.log(before / residual) / (record.iteration - then)
        factor = max(residual, record.change) / self._tol
        if self._noise_level:
            factor = min(factor, record.residual / self._noise_level)
        return max(1, int(min(self.max_iter, math.log(factor) / rate / 2)))

    def _has_stalled(self, iteration: int, residual: float, z: Array) -> bool:
        if self._plateau is None or residual < 0.999 * self._plateau.residual:
            self._plateau = _Plateau(
                iteration, residual, z, max(iteration, 25 * self._sweep)
            )
            return False
        return self._plateau.is_final(iteration, z)


class _Plateau:
    """A stretch of steps in which the residual has not fallen.

    It is a stall, unless Z moves steadily in one direction meanwhile.
    """

    def __init__(
        self, iteration: int, residual: float, z: Array, patience: int
    ) -> None:
        self.residual = residual
        self._start = iteration
        self._z = z.copy()
        self._next_check = iteration + patience
        self._travelled = -1.0

    def is_final(self, iteration: int, z: Array) -> bool:
        if iteration < self._next_check:
            return False
        # Checks come at doubling intervals, over which steady motion would multiply the
        # squared distance by 4.
        earlier = self._travelled
        self._travelled = squared_distance(z, self._z)
        self._next_check = 2 * iteration - self._start
        return self._travelled <= 2 * earlier
