"""Improving a kernel among lamps, by blind Richardson-Lucy (Fish et al., 1995).

Its steps go by turns on the scene and on the kernel. A clipped pixel only says "at least
this bright", so lamps may grow past white, where a sketch of their edges would be wrong.
"""

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import (
    RichardsonLucyUpdate,
    SaturatedData,
    SaturatedUpdate,
)
from kzengine.blur.periodic import PeriodicFrame
from kzengine.estimation.psf.fitting import around_origin, levelled
from kzengine.runtime.arrays import Array

# The numbers are tuned on simulated night photos.
_ROUNDS = 18
_SCENE_STEPS, _KERNEL_STEPS = 8, 5
_MOMENTUM = 0.8
_KERNEL_STEPSIZE = 2.0
# Until the last rounds a peak is capped at so many median heights, or it would take all.
_CAP, _FREE_ROUNDS = 1.5, 3
_THINNING = 1.03  # the power that the kernel is raised to in each round
_FAINT = 0.003  # of the kernel's peak: added at first, so that every entry can grow
_BLACK = 2e-3  # added to all light, for the same reason
_BURNT = 0.88  # compression leaves a clipped area with this much of white's light
_BRIGHTEST = 50.0


class _KernelUpdate(RichardsonLucyUpdate):
    """The update of the kernel, in which H convolves with a fixed scene.

    `unclipped` is the spectrum of the mask of the pixels that count toward Hᵀ1.
    """

    def __init__(
        self, kernel: Array, data: SaturatedData, scene: Array, unclipped: Array
    ) -> None:
        super().__init__(
            kernel, floor=1e-7, correction_limits=(-0.4, 2), is_geometric=True
        )
        self._data, self._spectrum = data, scipy.fft.rfft2(scene)
        self._conjugate = self._spectrum.conj()
        self._normaliser = self._correlated(unclipped).clip(_BLACK)

    def relative_residual(self, x: Array) -> Array:
        grid = self._data.grid
        return self._data.relative_residual(
            grid.inverse(self._spectrum * grid.transfer(x))
        )

    def adjoint(self, y: Array) -> Array:
        return self._correlated(scipy.fft.rfft2(y)) / self._normaliser

    def _correlated(self, spectrum: Array) -> Array:
        """Return the correlation with the scene, over the kernel's support."""
        radius = np.array(self.x.shape) // 2
        return around_origin(self._conjugate * spectrum, self._data.grid.shape, radius)


def improved(light: Array, kernel: Array) -> Array:
    """Return a better kernel of the same shape, for a grey patch whose white is 1."""
    grid = PeriodicFrame(light.shape, kernel.shape)
    scene = grid.bridged(light) + np.float32(_BLACK)
    observed = scene[grid.inside]
    is_clipped = observed > _BURNT
    data = SaturatedData(grid, grid.inside, observed, is_clipped, _BLACK / 2)
    unclipped = scipy.fft.rfft2((~is_clipped).astype(np.float32), grid.shape)
    kernel = (kernel + _FAINT * kernel.max()).astype(np.float32)
    for left in reversed(range(_ROUNDS)):
        kernel /= kernel.sum()
        scene = SaturatedUpdate(
            scene,
            data,
            grid.transfer(kernel),
            floor=_BLACK / 2,
            ceiling=_BRIGHTEST,
            correction_limits=(-0.7, 2),
            is_geometric=True,
        ).run(_SCENE_STEPS, _MOMENTUM)
        update = _KernelUpdate(kernel, data, scene, unclipped)
        kernel = update.run(_KERNEL_STEPS, _MOMENTUM, _KERNEL_STEPSIZE) ** _THINNING
        if left >= _FREE_ROUNDS:
            kernel = levelled(kernel, _CAP)
    return kernel / kernel.sum()
