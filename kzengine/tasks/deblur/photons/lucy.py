"""Richardson-Lucy with momentum: the paper's method with the entropy's Bregman distance
in place of the Euclidean one.

Its steps multiply X, so X stays positive. They weigh each constraint by its photon
noise, and keep the flux. Left to run it fits the noise, so a few voxels are held out,
and it stops when it predicts them no better.
"""

import numpy as np

from kzengine.arrays import ALL, Array
from kzengine.history import GroundTruth, Record
from kzengine.priors import Plain
from kzengine.settings import Settings
from kzengine.stepping import IterativeMethod
from kzengine.stopping import StopReason, StopRule
from kzengine.systems.base import ChangeOfBasis
from kzengine.tasks.deblur.photons.system import StackConvolution

_HELD_OUT = 0.04
_PATIENCE = 10  # steps
_GAIN = 1e-4  # the share by which the held-out error has to fall in that time, at λ = 1
_TINY = np.float32(1e-7)


class RichardsonLucy(IterativeMethod):
    def __init__(
        self,
        system: StackConvolution,
        ground: float,
        ceiling: float,
        gaps: Array | None,
        settings: Settings,
        truth: GroundTruth | None,
    ) -> None:
        """The system's data are what lies above the `ground`, whose own photons add to
        the noise. Light that would pass the `ceiling` spreads out instead of being cut
        off.
        """
        self._ceiling = ceiling
        self._ground = np.float32(ground) + _TINY
        rng = np.random.default_rng(settings.seed)
        self._held_out = np.unique(
            rng.integers(system.data.size, size=1 + int(_HELD_OUT * system.data.size))
        )
        self._is_used = np.ones(system.shape, bool) if gaps is None else ~gaps
        self._held_out = self._held_out[self._is_used.flat[self._held_out]][
            : system.data.size // 2
        ]
        self._is_used.flat[self._held_out] = False
        self._reach = np.maximum(system.adjoint(self._is_used.astype(np.float32)), 1e-3)
        self._errors: list[float] = []
        x = np.full(system.shape, max(float(system.data.mean()), _TINY), np.float32)
        self._previous = x
        stop_rule = _HeldOutStopRule(settings, self._errors)
        super().__init__(
            system,
            ChangeOfBasis(system, Plain(), Plain()),
            settings,
            stop_rule,
            x,
            x,
            truth,
        )

    def _iterate(self, batches: Array | list[slice]) -> None:
        for batch in batches:
            ahead = self._ahead()
            ratio = self._ratio(ahead)
            if batch is not ALL:
                ratio[np.delete(np.arange(len(ratio)), batch)] = 0
            factor = self.system.adjoint(ratio)
            factor *= np.float32(self.resolved.stepsize) / self._reach
            factor += 1
            factor *= ahead
            self._previous = self._x
            self._x = self._z = factor.clip(_TINY**2, self._ceiling, out=factor)
            self.iteration += 1

    def _ahead(self) -> Array:
        if not self.resolved.accelerate or not self._all_at_once:
            return self._x
        ahead = self._x - self._previous
        ahead *= np.float32(max(0, self.iteration - 1) / (self.iteration + 2))
        ahead += self._x
        return np.maximum(ahead, np.float32(0.1) * self._x, out=ahead)

    def _ratio(self, x: Array) -> Array:
        """(B − HX) over its variance, where that is a constraint."""
        variance = np.maximum(self.system.forward(x), 0)
        ratio = self.system.data - variance
        variance += self._ground
        expected = variance.flat[self._held_out].astype(float)
        seen = np.maximum(expected + ratio.flat[self._held_out], _TINY)
        self._errors.append(
            float(np.sum(seen * np.log(seen / expected) - seen + expected))
        )
        ratio /= variance
        ratio *= self._is_used
        return np.maximum(ratio, -1, out=ratio)


class _HeldOutStopRule(StopRule):
    def __init__(self, settings: Settings, errors: list[float]) -> None:
        super().__init__(settings.max_iter, settings.tol)
        self._errors = errors
        self._gain = _GAIN * settings.lam**2

    def check_stop(
        self, record: Record, balanced_residual: float, z: Array
    ) -> StopReason | None:
        errors = self._errors
        if len(errors) > _PATIENCE and min(errors[-_PATIENCE:]) > (
            1 - self._gain
        ) * min(errors[:-_PATIENCE]):
            return StopReason.NOISE_LEVEL
        return super().check_stop(record, balanced_residual, z)
