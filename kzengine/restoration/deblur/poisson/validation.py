"""Stopping Richardson-Lucy by hold-out validation.

Left to run, it fits the noise. A few voxels are therefore held out. It stops when its steps
improve their prediction much less than that of their neighbours, to which it is fitted.
"""

import numpy as np

from kzengine.algorithms.records import Record
from kzengine.algorithms.richardson_lucy import RichardsonLucyUpdate
from kzengine.algorithms.stopping import StopReason, StopRule
from kzengine.restoration.deblur.poisson.system import StackConvolution
from kzengine.runtime.arrays import ALL, Array, Batch
from kzengine.settings import LoopSettings, or_else

TINY = np.float32(1e-7)
_HELD_OUT = 0.04  # the share of the voxels
_PATIENCE = 10  # steps
_GAIN = 1e-4  # the share by which the held-out error has to fall in that time, at λ = 1
# The gain on held-out voxels over that on their neighbours, at the step whose result is
# nearest to the truth. Measured on simulated filaments, bars and cells.
_REAL_GAIN = 0.7
# While the error falls by more than this share, a few bright voxels dominate that ratio.
_SETTLING = 0.25


class HeldOutUpdate(RichardsonLucyUpdate):
    """The Richardson-Lucy update on a batch of slices, without the held-out voxels.

    The system's data have their background subtracted. `background` is the signal whose
    photon noise equals the background's noise.
    """

    def __init__(
        self,
        x: Array,
        system: StackConvolution,
        background: float,
        gaps: Array | None,
        seed: int,
    ) -> None:
        super().__init__(x, floor=float(TINY**2))
        self.batch: Batch = ALL
        self.errors: list[Array] = []
        """The Poisson deviance at each step: of the held-out voxels, and their neighbours."""
        self._system = system
        self._background = np.float32(background) + TINY
        size = system.data.size
        count = 1 + int(_HELD_OUT * size)
        drawn = np.unique(np.random.default_rng(seed).integers(size, size=count))
        self._is_used = np.ones(system.data.shape, bool) if gaps is None else ~gaps
        drawn = drawn[self._is_used.flat[drawn]][: size // 2]
        self._is_used.flat[drawn] = False
        drawn = drawn[self._is_used.flat[drawn - 1]]
        self._watched = np.stack([drawn, drawn - 1])
        used = self._is_used.astype(np.float32)
        self._sensitivity = np.maximum(system.adjoint(used), 1e-3)
        """Hᵀ1."""

    def relative_residual(self, x: Array) -> Array:
        """Return B − HX over its variance, and append to `errors`."""
        variance = np.maximum(self._system.forward(x), 0)
        ratio = self._system.data - variance
        variance += self._background
        expected = variance.flat[self._watched].astype(float)
        observed = np.maximum(expected + ratio.flat[self._watched], TINY)
        deviance = observed * np.log(observed / expected) - observed + expected
        self.errors.append(deviance.sum(axis=1))
        ratio /= variance
        ratio *= self._is_used
        return np.maximum(ratio, -1, out=ratio)

    def adjoint(self, y: Array) -> Array:
        correction = self._system.adjoint(y[self.batch], self.batch)
        correction /= self._sensitivity
        return correction


class HeldOutStopRule(StopRule):
    """Ends a run when the held-out `errors` stop falling. A larger λ ends it sooner."""

    def __init__(self, settings: LoopSettings, errors: list[Array]) -> None:
        super().__init__(settings.max_iter, settings.tol)
        self._errors = errors
        lam = or_else(settings.lam, 1.0)
        self._gain = _GAIN * lam**2
        self._real_gain = 1 - (1 - _REAL_GAIN) / max(lam, 1e-3) ** 0.5

    def check_stop(
        self, record: Record, normalised_residual: float, z: Array
    ) -> StopReason | None:
        if len(self._errors) > _PATIENCE:
            earlier = np.min(self._errors[:-_PATIENCE], axis=0)
            held_out, fitted = earlier - np.min(self._errors[-_PATIENCE:], axis=0)
            worthwhile = min(self._real_gain * fitted, _SETTLING * earlier[0])
            if held_out < max(self._gain * earlier[0], worthwhile):
                return StopReason.NOISE_LEVEL
        return super().check_stop(record, normalised_residual, z)
