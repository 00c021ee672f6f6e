"""Improving a kernel among lamps, by blind Richardson-Lucy (Fish et al., 1995).

Its steps go by turns on the scene and on the kernel. A clipped pixel only says "at least
this bright", so lamps may grow past white, where a sketch of their edges would be wrong.
"""

import numpy as np
import scipy

from kzengine.algorithms.richardson_lucy import RichardsonLucy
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


def improved(light: Array, kernel: Array) -> Array:
    """Return a better kernel of the same shape, for a grey patch whose white is 1."""
    frame = PeriodicFrame(light.shape, kernel.shape)
    seen = frame.bridged(light) + np.float32(_BLACK)
    is_inside = np.zeros(frame.shape, np.float32)
    is_inside[frame.inside] = 1
    is_clipped = seen > _BURNT
    least = np.where(is_clipped, np.float32(0), np.float32(-1))
    unclipped = scipy.fft.rfft2(is_inside * ~is_clipped)
    reach = np.array(kernel.shape) // 2

    def ratios(blurred: Array) -> Array:
        return np.maximum(seen / blurred.clip(_BLACK / 2) - 1, least) * is_inside

    def better_scene(scene: Array, kernel: Array) -> Array:
        transfer = frame.transfer(kernel)
        lucy = RichardsonLucy(
            scene,
            lambda guess: ratios(frame.filtered(guess, transfer)),
            lambda misfit: frame.filtered(misfit, transfer.conj()).clip(-0.7, 2),
            _BLACK / 2,
            _BRIGHTEST,
            is_geometric=True,
        )
        return lucy.after(_SCENE_STEPS, _MOMENTUM)

    def better_kernel(scene: Array, kernel: Array) -> Array:
        spectrum = scipy.fft.rfft2(scene)
        mirrored = spectrum.conj()
        total = around_origin(mirrored * unclipped, frame.shape, reach).clip(_BLACK)

        def spread_back(misfit: Array) -> Array:
            pull = around_origin(mirrored * scipy.fft.rfft2(misfit), frame.shape, reach)
            return (pull / total).clip(-0.4, 2)

        lucy = RichardsonLucy(
            kernel,
            lambda guess: ratios(frame.inverse(spectrum * frame.transfer(guess))),
            spread_back,
            1e-7,
            is_geometric=True,
        )
        return lucy.after(_KERNEL_STEPS, _MOMENTUM, _KERNEL_STEPSIZE)

    scene = seen
    kernel = (kernel + _FAINT * kernel.max()).astype(np.float32)
    for left in reversed(range(_ROUNDS)):
        kernel /= kernel.sum()
        scene = better_scene(scene, kernel)
        kernel = better_kernel(scene, kernel) ** _THINNING
        if left >= _FREE_ROUNDS:
            kernel = levelled(kernel, _CAP)
    return kernel / kernel.sum()
