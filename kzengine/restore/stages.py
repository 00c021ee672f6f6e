"""The photo presets' schedule: re-centre on the picture at each stage, while the threshold σ falls."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from kzengine.arrays import Array
from kzengine.history import Record
from kzengine.priors.local import Local, Shrinkage
from kzengine.settings import Settings
from kzengine.solver import complete, sweep_length
from kzengine.stopping import Schedule, StopReason
from kzengine.systems import System

Blend = Sequence[tuple[Shrinkage, float]]
_MOST_STEPS = 5000


@dataclass(frozen=True)
class Phase:
    """Stages that take their blends in turn while σ falls geometrically."""

    stages: int
    blends: Sequence[Blend]
    start: float
    """σ at its first stage, as a share of the way from the run's first σ (0) to its last (1)."""
    stop: float
    momentum: float = 0.0
    memory: float = 0.0
    """The multiple of Z − X that is left after re-centring. The paper keeps all of it."""


@dataclass(frozen=True)
class Recipe:
    phases: Sequence[Phase]
    first_sigma: float
    last_sigma: float
    """When deblurring, a multiple of the noise."""
    stepsize: float = 1.0
    damping: float = 0.0
    """When deblurring, γ = damping noise² / σ²."""
    edge_steps: int = 0
    """When deblurring, the work spent at each stage on what lies past the frame."""


def stage_settings(system: System, recipe: Recipe, settings: Settings, noise: float) -> Settings:
    batch = min(settings.batch or len(system.norms), len(system.norms))
    steps = min(_MOST_STEPS, sum(phase.stages for phase in recipe.phases) * sweep_length(system, batch))
    return complete(
        system, settings.otherwise(lam=1.0, stepsize=recipe.stepsize, batch=batch, max_iter=steps, tol=0.0, noise=noise)
    )


class Stages(Schedule):
    """A stage is one sweep through the constraints. The phases are stretched to end at `max_iter`."""

    diverged_above = 2.0

    def __init__(
        self,
        phases: Sequence[Phase],
        sigmas: tuple[float, float],
        system: System,
        prior: Local,
        settings: Settings,
        on_stage: Callable[[float], None] = lambda sigma: None,
    ) -> None:
        super().__init__(settings.max_iter, settings.tol, sweep=sweep_length(system, settings.batch))
        self._phases, self._sigmas, self._prior, self._on_stage = phases, sigmas, prior, on_stage
        self._previous: Array | None = None
        self._calmest = math.inf

    def centre(self, iteration: int, z: Array, x: Array) -> Array:
        stage, within = divmod(iteration, self._sweep)
        if within:
            return x
        phase, progress = self._locate(stage)
        first, last = self._sigmas
        self._prior.sigma = first * (last / first) ** (phase.start + (phase.stop - phase.start) * progress)
        self._prior.blend, self._prior.turn = phase.blends[stage % len(phase.blends)], stage
        self._on_stage(self._prior.sigma)
        previous, self._previous = self._previous, x if phase.momentum else None
        if previous is not None and phase.momentum:
            x = x + phase.momentum * (x - previous)
        if phase.memory:
            z -= x
            z *= phase.memory
            z += x
        else:
            z[...] = x
        return x

    def verdict(self, record: Record, z: Array) -> StopReason | None:
        # A sound run's residual follows σ down. Early stages are left out: they start from the data and smooth it.
        if not record.residual <= self.diverged_above or record.residual > 10 * self._calmest + 0.02:
            return StopReason.DIVERGED
        if record.iteration >= self._sweep:
            self._calmest = min(self._calmest, record.residual)
        if record.iteration >= self.max_iter:
            return StopReason.FINISHED
        settled = self._tol and max(record.residual, record.change) <= self._tol
        return StopReason.CONVERGED if settled else None

    def _locate(self, stage: int) -> tuple[Phase, float]:
        planned, count = sum(phase.stages for phase in self._phases), math.ceil(self.max_iter / self._sweep)
        place = stage * (planned - 1) / (count - 1) if count > 1 else planned - 1
        for phase in self._phases:
            if place < phase.stages:
                break
            place -= phase.stages
        return phase, min(1.0, place / max(1, phase.stages - 1))
