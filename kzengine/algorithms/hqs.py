"""Plug-and-play half-quadratic splitting (HQS), the algorithm of `fast` and `best`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kzengine.algorithms.block_iterative import BlockIterative, sweep_length
from kzengine.algorithms.records import Record
from kzengine.algorithms.stopping import StopReason, StopRule
from kzengine.denoisers.layout import Layout
from kzengine.denoisers.tiled import Blend, denoise_in_tiles
from kzengine.runtime.arrays import Array, Batch
from kzengine.runtime.progress import checkpoint
from kzengine.settings import LoopSettings, Settings
from kzengine.systems import System

BYTES_PER_VALUE = 16
"""The working memory for each value of X: Z, X, the next X, and room for tiles."""
_MOST_STEPS = 5000  # however small the batches are


@dataclass(frozen=True)
class Phase:
    """Consecutive stages that cycle through some denoisers while σ falls geometrically."""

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
    """The denoisers and the σ of each stage, which is one sweep through the constraints.

    The phases are stretched to the number of stages that the run has.
    """

    phases: Sequence[Phase]
    first_sigma: float
    last_sigma: float
    data_variance: float = 0.0
    """The variance assumed for the data: a stage damps its projections by γ = this / σ²."""
    strength: float = 1.0
    """The multiple of σ that is passed to the denoisers."""

    def at(self, stage: int, stages: int) -> tuple[Phase, float]:
        """Return the phase and the σ of this stage, in a run of so many."""
        planned = sum(phase.stages for phase in self.phases)
        # A run of one stage takes the last, or the first if the last needs a pilot.
        lone = 0 if self.phases[-1].is_piloted else planned - 1
        place = stage * (planned - 1) / (stages - 1) if stages > 1 else lone
        for phase in self.phases:
            if place < phase.stages:
                break
            place -= phase.stages
        progress = min(1.0, place / max(1, phase.stages - 1))
        fall = phase.start + (phase.stop - phase.start) * progress
        return phase, self.first_sigma * (self.last_sigma / self.first_sigma) ** fall


class HalfQuadraticSplitting(BlockIterative):
    """Half-quadratic splitting (Geman and Yang, 1995), with a denoiser in place of the
    prox (Zhang et al., 2017):

        Y ← X + momentum (X − the X before)
        Z ← Y + t Aᵀ(AAᵀ + γ)⁻¹(B − A Y),   γ = data variance / σ²
        X ← denoise(Z, σ),   while σ falls from stage to stage

    Unlike Kaczmarz it resets Z to Y at each stage, and its denoisers are not the prox of
    any convex function. The paper's theorems therefore do not cover it.
    """

    name = "plug-and-play HQS"
    # Its stages are tuned for all constraints at once, and for their momentum.
    inert: tuple[str, ...] = ("batch", "sequence", "accelerate")

    def _start_splitting(
        self, system: System, layout: Layout, schedule: Schedule, x: Array
    ) -> None:
        """Set the first iterate, which is held in this `layout`."""
        self.system = system
        self._layout = layout
        self._schedule = schedule
        self._sweep = sweep_length(system, self.settings.batch)
        self._previous: Array | None = None
        stop_rule = _AfterLastStage(
            self.settings.max_iter, self.settings.tol, sweep=self._sweep
        )
        self._start_from(system, x.copy(), x, stop_rule)

    def _iterate(self, batches: Array | list[slice]) -> None:
        stages = math.ceil(self.planned_steps / self._sweep)
        for batch in batches:
            checkpoint()
            stage, within = divmod(self.iteration, self._sweep)
            phase, sigma = self._schedule.at(stage, stages)
            damping = self._schedule.data_variance / sigma**2
            if within:
                self._data_step(self._x, batch, self.settings.stepsize, damping)
            else:
                self._begin_stage(phase, batch, damping)
            blend = phase.blends[stage % len(phase.blends)]
            pilot = self._x if phase.is_piloted else None
            sigma *= self._schedule.strength
            self._x = denoise_in_tiles(
                self._layout, self._z, blend, sigma, stage, pilot
            )
            if self.iteration + 1 == self.planned_steps:
                # Z is no longer needed, so its memory can hold the result.
                self._x = self._postprocess(self._x, self._z)
            self.iteration += 1

    def _data_step(
        self, y: Array, batch: Batch, stepsize: float, damping: float
    ) -> None:
        """Add the correction at Y to Z. By default the data are exact, and γ is 0."""
        self.system.correct(self._z, y, batch, stepsize)

    def _postprocess(self, x: Array, spare: Array) -> Array:
        """Return the result for the last X. It may be written into `spare`."""
        return x

    def _begin_stage(self, phase: Phase, batch: Batch, damping: float) -> None:
        """Reset Z to the extrapolated point Y, and take the stage's first data step."""
        stepsize = self.settings.stepsize
        momentum = phase.momentum if self.settings.accelerate else 0.0
        # With more momentum than this, the over-relaxed part of the step would oscillate
        # and grow. That part is then taken at a point with less.
        stable = max(0.0, 0.4 * (1 / (stepsize - 1) - 1)) if stepsize > 1 else math.inf
        nearer = None
        if momentum > stable:
            nearer = self._extrapolate(stable, np.empty_like(self._x))
        self._extrapolate(momentum, self._z)
        # The X before is freed first, so that three pictures are enough.
        self._previous = self._x if momentum else None
        y = self._z.copy() if momentum else self._x
        if nearer is None:
            self._data_step(y, batch, stepsize, damping)
        else:
            self._data_step(y, batch, 1.0, damping)
            self._data_step(nearer, batch, stepsize - 1, damping)

    def _extrapolate(self, momentum: float, out: Array) -> Array:
        """Write Y into `out`, and return that."""
        if self._previous is None or not momentum:
            out[...] = self._x
            return out
        np.subtract(self._x, self._previous, out=out)
        out *= momentum
        out += self._x
        return out


class _AfterLastStage(StopRule):
    """Ends a run after its last stage, or if its residual grows."""

    diverged_above = 2.0
    _lowest_residual = math.inf

    def check_stop(
        self, record: Record, normalised_residual: float, z: Array
    ) -> StopReason | None:
        # The residual should fall with σ. The first stage does not count, since it starts
        # from the data and smooths them.
        allowed = min(self.diverged_above, 10 * self._lowest_residual + 0.02)
        if not record.residual <= allowed:
            return StopReason.DIVERGED
        if record.iteration >= self._sweep:
            self._lowest_residual = min(self._lowest_residual, record.residual)
        if record.iteration >= self.max_iter:
            return StopReason.FINISHED
        settled = self._tol and max(record.residual, record.change) <= self._tol
        return StopReason.CONVERGED if settled else None


def hqs_settings(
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
