"""Richardson-Lucy as a run on counted light.

Left to run it fits the noise, so a few voxels are held out, and it stops when it
predicts them no better.
"""

import numpy as np

from kzengine.methods.richardson_lucy import RichardsonLucy
from kzengine.priors import Plain
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.settings import LoopSettings, or_else
from kzengine.solver.records import GroundTruth, Record
from kzengine.solver.stepping import IterativeMethod
from kzengine.solver.stopping import StopReason, StopRule
from kzengine.systems.base import ChangeOfBasis
from kzengine.tasks.deblur.photons.system import StackConvolution

_HELD_OUT = 0.04  # the share of the voxels
_PATIENCE = 10  # steps
_GAIN = 1e-4  # the share by which the held-out error has to fall in that time, at λ = 1
_TINY = np.float32(1e-7)


class Counts:
    """The data as Richardson-Lucy asks for them, less the voxels that are held out."""

    def __init__(
        self, system: StackConvolution, ground: float, gaps: Array | None, seed: int
    ) -> None:
        """The system's data lie above the `ground`, whose photons add to the noise."""
        self.system = system
        self.batch: Batch = ALL
        self.held_out_errors: list[float] = []
        self._ground = np.float32(ground) + _TINY
        size = system.data.size
        draws = np.random.default_rng(seed).integers(
            size, size=1 + int(_HELD_OUT * size)
        )
        drawn = np.unique(draws)
        self._is_used = np.ones(system.shape, bool) if gaps is None else ~gaps
        self._held_out = drawn[self._is_used.flat[drawn]][: size // 2]
        self._is_used.flat[self._held_out] = False
        self._reach = np.maximum(system.adjoint(self._is_used.astype(np.float32)), 1e-3)

    def misfit(self, x: Array) -> Array:
        """Return (B − HX) over its variance, and note how well X predicts the rest."""
        variance = np.maximum(self.system.forward(x), 0)
        ratio = self.system.data - variance
        variance += self._ground
        expected = variance.flat[self._held_out].astype(float)
        seen = np.maximum(expected + ratio.flat[self._held_out], _TINY)
        divergence = np.sum(seen * np.log(seen / expected) - seen + expected)
        self.held_out_errors.append(float(divergence))
        ratio /= variance
        ratio *= self._is_used
        return np.maximum(ratio, -1, out=ratio)

    def spread_back(self, misfit: Array) -> Array:
        spread = self.system.adjoint(misfit[self.batch], self.batch)
        spread /= self._reach
        return spread


class CountingRun(IterativeMethod):
    def __init__(
        self,
        counts: Counts,
        ceiling: float,
        settings: LoopSettings,
        truth: GroundTruth | None,
    ) -> None:
        """Light that would pass the `ceiling` spreads out instead of being cut off."""
        system = counts.system
        x = np.full(system.shape, max(float(system.data.mean()), _TINY), np.float32)
        self._counts = counts
        self._lucy = RichardsonLucy(
            x, counts.misfit, counts.spread_back, float(_TINY**2), ceiling
        )
        basis = ChangeOfBasis(system, Plain(), Plain())
        stop_rule = _HeldOutStopRule(settings, counts.held_out_errors)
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
    def __init__(self, settings: LoopSettings, errors: list[float]) -> None:
        super().__init__(settings.max_iter, settings.tol)
        self._errors = errors
        self._gain = _GAIN * or_else(settings.lam, 1.0) ** 2

    def check_stop(
        self, record: Record, balanced_residual: float, z: Array
    ) -> StopReason | None:
        earlier, lately = self._errors[:-_PATIENCE], self._errors[-_PATIENCE:]
        if earlier and min(lately) > (1 - self._gain) * min(earlier):
            return StopReason.NOISE_LEVEL
        return super().check_stop(record, balanced_residual, z)
