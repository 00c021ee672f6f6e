"""Plug-and-play half-quadratic splitting (HQS), the loop of `fast` and `best`.

    Y ← X + momentum (X − the X before)
    Z ← Y + t Aᵀ(AAᵀ + γ)⁻¹(B − A Y),   γ = data variance / σ²
    X ← denoise(Z, σ),   while σ falls from stage to stage

The splitting is Geman and Yang's (1995), with a denoiser for its prox as in Zhang et
al. (2017). It is a relative of the paper's loop, over the same systems and sequences:
its data step is a Kaczmarz block projection. But it starts each stage afresh from X.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kzengine.algorithms.records import GroundTruth, Record
from kzengine.algorithms.stepping import IterativeMethod, sweep_length
from kzengine.algorithms.stopping import StopReason, StopRule
from kzengine.denoisers.tiled import Blend, PlugAndPlayPrior, StandInObjective
from kzengine.runtime.arrays import Array, Batch
from kzengine.runtime.progress import checkpoint
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System
from kzengine.systems.base import ChangeOfBasis

BYTES_A_VALUE = 16
"""The working memory for each value of X: Z, X, the next X, and room for tiles."""
_MOST_STEPS = 5000  # however small the batches are


@dataclass(frozen=True)
class Phase:
    """Stages that take their blends in turn while σ falls geometrically."""

    stages: int
    blends: Sequence[Blend]
    start: float
    """σ at its first stage, as a share of the way from the run's first σ (0) to its
    last (1).
    """
    stop: float
    momentum: float = 0.0
    is_piloted: bool = False
    """Whether its denoisers take the X before as their pilot."""


@dataclass(frozen=True)
class Schedule:
    """A stage is one sweep through the constraints.

    The phases stretch to fill the run.
    """

    phases: Sequence[Phase]
    first_sigma: float
    last_sigma: float
    data_variance: float = 0.0
    """How much the data are doubted: a stage damps its projections by γ = this / σ²."""
    strength: float = 1.0
    """The multiple of σ that the denoisers are told."""

    def at(self, stage: int, stages: int) -> tuple[Phase, float]:
        """Return the phase and the σ of this stage, in a run of so many."""
        planned = sum(phase.stages for phase in self.phases)
        # A lone stage is the last, unless that needs one before it.
        lone = 0 if self.phases[-1].is_piloted else planned - 1
        place = stage * (planned - 1) / (stages - 1) if stages > 1 else lone
        for phase in self.phases:
            if place < phase.stages:
                break
            place -= phase.stages
        progress = min(1.0, place / max(1, phase.stages - 1))
        fall = phase.start + (phase.stop - phase.start) * progress
        return phase, self.first_sigma * (self.last_sigma / self.first_sigma) ** fall


class HalfQuadraticSplitting(IterativeMethod):
    def __init__(
        self,
        system: System,
        prior: PlugAndPlayPrior,
        schedule: Schedule,
        settings: LoopSettings,
        start: Array,
        truth: GroundTruth | None,
        finish: Callable[[Array, Array], None] | None = None,
    ) -> None:
        """`finish(x, out)` gives the last X its last touches."""
        self._finish = finish
        self._prior = prior
        self._schedule = schedule
        self._sweep = sweep_length(system, settings.batch)
        self._previous: Array | None = None
        objective = StandInObjective(prior.layout)
        basis = ChangeOfBasis(system, objective, objective)
        stop_rule = _StagesStopRule(settings.max_iter, settings.tol, sweep=self._sweep)
        super().__init__(system, basis, settings, stop_rule, start.copy(), start, truth)

    def _iterate(self, batches: Array | list[slice]) -> None:
        stages = math.ceil(self.planned_steps / self._sweep)
        for batch in batches:
            checkpoint()
            stage, within = divmod(self.iteration, self._sweep)
            phase, sigma = self._schedule.at(stage, stages)
            system = self.system._damped(self._schedule.data_variance / sigma**2)
            if within:
                system.correct(self._z, self._x, batch, self.resolved.stepsize)
            else:
                self._begin_stage(phase, system, batch)
            blend = phase.blends[stage % len(phase.blends)]
            pilot = self._x if phase.is_piloted else None
            sigma *= self._schedule.strength
            self._x = self._prior.denoise(self._z, blend, sigma, stage, pilot)
            if self._finish and self.iteration + 1 == self.planned_steps:
                # Z has no more use, which spares a third picture.
                self._finish(self._x, self._z)
                self._x = self._z
            self.iteration += 1

    def _begin_stage(self, phase: Phase, system: System, batch: Batch) -> None:
        """Move Z to the point from which this stage starts, and take its first data
        step.
        """
        stepsize = self.resolved.stepsize
        momentum = phase.momentum if self.resolved.accelerate else 0.0
        # What a step goes past the data swings ever wider if it has more momentum than
        # this.
        stable = max(0.0, 0.4 * (1 / (stepsize - 1) - 1)) if stepsize > 1 else math.inf
        nearer = None
        if momentum > stable:
            nearer = self._ahead(stable, np.empty_like(self._x))
        self._ahead(momentum, self._z)
        # The X before is let go first, so that three pictures are enough.
        self._previous = self._x if momentum else None
        ahead = self._z.copy() if momentum else self._x
        if nearer is None:
            system.correct(self._z, ahead, batch, stepsize)
        else:
            system.correct(self._z, ahead, batch, 1.0)
            system.correct(self._z, nearer, batch, stepsize - 1)

    def _ahead(self, momentum: float, out: Array) -> Array:
        """Write Y into `out`, and return that."""
        if self._previous is None or not momentum:
            out[...] = self._x
            return out
        np.subtract(self._x, self._previous, out=out)
        out *= momentum
        out += self._x
        return out


class _StagesStopRule(StopRule):
    diverged_above = 2.0
    _lowest_residual = math.inf

    def check_stop(
        self, record: Record, balanced_residual: float, z: Array
    ) -> StopReason | None:
        # A sound run's residual follows σ down. The first stage is left out: it starts
        # from the data and smooths it.
        if not record.residual <= min(
            self.diverged_above, 10 * self._lowest_residual + 0.02
        ):
            return StopReason.DIVERGED
        if record.iteration >= self._sweep:
            self._lowest_residual = min(self._lowest_residual, record.residual)
        if record.iteration >= self.max_iter:
            return StopReason.FINISHED
        settled = self._tol and max(record.residual, record.change) <= self._tol
        return StopReason.CONVERGED if settled else None


def splitting_settings(
    constraints: int, phases: Sequence[Phase], settings: Settings
) -> LoopSettings:
    """Fill in the automatic values of a run through these phases."""
    batch = min(settings.batch or constraints, constraints)
    steps = sum(phase.stages for phase in phases) * math.ceil(constraints / batch)
    filled = replace(settings, batch=batch).otherwise(
        lam=1.0,
        stepsize=1.0,
        sequence="cyclic",
        max_iter=min(_MOST_STEPS, steps),
        tol=0.0,
        noise=0.0,
        seed=0,
        accelerate=any(phase.momentum for phase in phases),
    )
    return LoopSettings(**filled.given())
