"""Richardson-Lucy as a run on counted light.

Left to run it fits the noise, so a few voxels are held out. It stops when its steps do
much less for those than for their neighbours, which it is fitted to.
"""

from dataclasses import dataclass

import numpy as np

from kzengine.algorithms.records import GroundTruth, Record
from kzengine.algorithms.richardson_lucy import RichardsonLucyUpdate
from kzengine.algorithms.stepping import IterativeMethod
from kzengine.algorithms.stopping import StopReason, StopRule
from kzengine.priors import Plain
from kzengine.restoration.deblur.poisson.system import StackConvolution
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.settings import LoopSettings, or_else
from kzengine.systems.base import ChangeOfBasis

_HELD_OUT = 0.04  # the share of the voxels
_PATIENCE = 10  # steps
_GAIN = 1e-4  # the share by which the held-out error has to fall in that time, at λ = 1
# What it gains on those voxels, as a share of its gain on their neighbours, when the result
# is nearest to the truth; measured on simulated threads, bars and cells.
_REAL_GAIN = 0.7
_SETTLING = 0.25  # while the error falls by more, a few bright voxels decide that share
# Light from outside is never in focus, so it is slow to gather, and the stack would take
# its share. The margin starts so many times brighter; tuned on stacks cut from specimens.
_OUTSIDE = 2.0
_TINY = np.float32(1e-7)


class Counts:
    """The data as Richardson-Lucy asks for them, less the voxels that are held out."""

    def __init__(
        self, system: StackConvolution, ground: float, gaps: Array | None, seed: int
    ) -> None:
        """The system's data lie above the `ground`, whose photons add to the noise."""
        self.system = system
        self.batch: Batch = ALL
        self.errors: list[Array] = []
        """For each step: on the held-out voxels, and on their neighbours."""
        self._ground = np.float32(ground) + _TINY
        size = system.data.size
        draws = np.random.default_rng(seed).integers(
            size, size=1 + int(_HELD_OUT * size)
        )
        drawn = np.unique(draws)
        self._is_used = np.ones(system.data.shape, bool) if gaps is None else ~gaps
        drawn = drawn[self._is_used.flat[drawn]][: size // 2]
        self._is_used.flat[drawn] = False
        drawn = drawn[self._is_used.flat[drawn - 1]]
        self._watched = np.stack([drawn, drawn - 1])
        self._reach = np.maximum(system.adjoint(self._is_used.astype(np.float32)), 1e-3)

    def misfit(self, x: Array) -> Array:
        """Return (B − HX) over its variance, and note how well X predicts the rest."""
        variance = np.maximum(self.system.forward(x), 0)
        ratio = self.system.data - variance
        variance += self._ground
        expected = variance.flat[self._watched].astype(float)
        seen = np.maximum(expected + ratio.flat[self._watched], _TINY)
        self.errors.append(
            np.sum(seen * np.log(seen / expected) - seen + expected, axis=1)
        )
        ratio /= variance
        ratio *= self._is_used
        return np.maximum(ratio, -1, out=ratio)

    def spread_back(self, misfit: Array) -> Array:
        spread = self.system.adjoint(misfit[self.batch], self.batch)
        spread /= self._reach
        return spread


@dataclass
class _PoissonUpdate(RichardsonLucyUpdate):
    counts: Counts

    def relative_residual(self, x: Array) -> Array:
        return self.counts.misfit(x)

    def adjoint(self, y: Array) -> Array:
        return self.counts.spread_back(y)


class CountingRun(IterativeMethod):
    def __init__(
        self,
        counts: Counts,
        ceiling: float,
        settings: LoopSettings,
        truth: GroundTruth | None,
    ) -> None:
        """Light that would pass the `ceiling` spreads out, so that none is lost."""
        system = counts.system
        mean = max(float(system.data.mean()), float(_TINY))
        x = np.full(system.shape, _OUTSIDE * mean, np.float32)
        x[system.inside] = mean
        self._counts = counts
        self._lucy = _PoissonUpdate(x, counts, floor=float(_TINY**2), ceiling=ceiling)
        basis = ChangeOfBasis(system, Plain(), Plain())
        stop_rule = _HeldOutStopRule(settings, counts.errors)
        super().__init__(system, basis, settings, stop_rule, x, x, truth)

    def _iterate(self, batches: Array | list[slice]) -> None:
        has_momentum = bool(self.resolved.accelerate and self._all_at_once)
        for batch in batches:
            self._counts.batch = batch
            nesterov = max(0, self.iteration - 1) / (self.iteration + 2)
            self._x = self._z = self._lucy.step(
                nesterov * has_momentum, self.resolved.stepsize
            )
            self.iteration += 1


class _HeldOutStopRule(StopRule):
    def __init__(self, settings: LoopSettings, errors: list[Array]) -> None:
        super().__init__(settings.max_iter, settings.tol)
        self._errors = errors
        lam = or_else(settings.lam, 1.0)
        self._gain = _GAIN * lam**2
        self._real_gain = 1 - (1 - _REAL_GAIN) / max(lam, 1e-3) ** 0.5

    def check_stop(
        self, record: Record, balanced_residual: float, z: Array
    ) -> StopReason | None:
        if len(self._errors) > _PATIENCE:
            earlier = np.min(self._errors[:-_PATIENCE], axis=0)
            held_out, fitted = earlier - np.min(self._errors[-_PATIENCE:], axis=0)
            worthwhile = min(self._real_gain * fitted, _SETTLING * earlier[0])
            if held_out < max(self._gain * earlier[0], worthwhile):
                return StopReason.NOISE_LEVEL
        return super().check_stop(record, balanced_residual, z)
