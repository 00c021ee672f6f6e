"""The measures taken along a run, and the iterations at which they are taken."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kzengine.runtime.arrays import (
    Array,
    inner,
    ratio,
    squared_distance,
    squared_norm,
    squared_rows,
)
from kzengine.systems.base import ChangeOfBasis


@dataclass(frozen=True)
class Record:
    """The state of a run after some steps.

    Parameters
    ----------
    iteration : int
        The number of steps taken.
    seconds : float
        The time spent on them, without that spent on these measures.
    residual : float
        ‖B − AX‖ / ‖B‖.
    change : float
        ‖Xₖ − Xₖ₋₁‖ / ‖Xₖ₋₁‖. The step away from zero counts as 1.
    bregman : float
        The Bregman distance D(Xₖ, X̂) to a reference X̂; without one, D(Xₖ₋₁, Xₖ).
        In the squared units of X; a picture runs from 0 to 1.
    relerr : float or None, default None
        ‖X − X̂‖ / ‖X̂‖, if there is a reference.
    psnr : float or None, default None
        In dB, for a picture with a reference.
    """

    iteration: int
    seconds: float
    residual: float
    change: float
    bregman: float
    relerr: float | None = None
    psnr: float | None = None


@dataclass(frozen=True)
class GroundTruth:
    """The known answer."""

    x: Array
    judge: Callable[[Array], tuple[float, float]] | None = None
    """The RelErr and PSNR of an X, where those are a picture's and not X's own."""


def next_record(iteration: int, max_iter: int) -> int:
    """Every step at first, then ever fewer.

    It follows from the step count alone, so a history repeats exactly.
    """
    return min(
        max_iter,
        iteration + (1 if iteration < 32 or max_iter <= 128 else iteration // 8),
    )


class Recorder:
    """Measures iterates that are held in `basis`."""

    def __init__(
        self, basis: ChangeOfBasis, data_energy: float, truth: GroundTruth | None
    ) -> None:
        self._basis = basis
        self._data_energy = data_energy
        self._truth = truth
        self._before: tuple[Array, Array] | None = None
        self.balanced_residual = 1.0
        """The last record's residual with each constraint scaled to norm 1, which no
        row's units can sway.
        """
        norms = basis.system.norms
        self._weights = None
        if norms.min() < norms.max():
            # A row of zeros has no units of its own.
            self._weights = 1 / np.where(norms > 0, norms, norms.mean())
            self._balanced_energy = inner(
                self._weights, squared_rows(basis.system.data)
            )
        if truth is not None:
            self._true_x = basis.encode(truth.x)
            self._true_energy = squared_norm(truth.x)
            # A basis may be cut down to where the iterates lie, and miss a part of the
            # truth.
            self._outside = squared_distance(truth.x, basis.decode(self._true_x))
            self._true_penalty = basis.original_prior.penalty(truth.x)

    def before_step(self, x: Array, z: Array) -> None:
        """Note the state that the next record compares itself with.

        The loop changes Z in place, but never X.
        """
        needs_z = self._basis.prior.convex and self._truth is None
        self._before = x, z.copy() if needs_z else z

    def _measure_residuals(self, x: Array) -> float:
        system = self._basis.system
        if self._weights is None:
            self.balanced_residual = ratio(system._misfit(x), self._data_energy)
            return self.balanced_residual
        squares = system.residuals(x)
        self.balanced_residual = ratio(
            inner(self._weights, squares), self._balanced_energy
        )
        return ratio(float(squares.sum()), self._data_energy)

    def record(self, iteration: int, seconds: float, x: Array, z: Array) -> Record:
        prior = self._basis.prior
        x_before, z_before = self._before or (x, z)
        self._before = None
        residual = self._measure_residuals(x)
        moved = squared_distance(x, x_before)
        size = squared_norm(x_before)
        change = math.sqrt(moved / size) if size else float(moved > 0)
        if self._truth is None:
            step = prior.bregman(x_before, z_before, x, prior._penalty_at_prox(x, z))
            return Record(iteration, seconds, residual, change, step)
        distance = (
            prior.bregman(x, z, self._true_x, self._true_penalty) + self._outside / 2
        )
        if self._truth.judge:
            relerr, psnr = self._truth.judge(self._basis.decode(x))
            return Record(iteration, seconds, residual, change, distance, relerr, psnr)
        error = squared_distance(x, self._true_x) + self._outside
        return Record(
            iteration,
            seconds,
            residual,
            change,
            distance,
            ratio(error, self._true_energy),
        )
