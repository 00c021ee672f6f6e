"""Measures of the picture that undoing a blur gives."""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur.sparse_gradients import BlurredPatches, edges_of

# The quick restoration's price of an edge, and how fast its splitting tightens.
_LAM = 4e-4
_RATE = 3.0
# Added before logarithms are taken, so that what cannot be seen does not count.
_FAINT_GRADIENT = 0.01


class Measures(NamedTuple):
    """The logarithms of a quick restoration's gradients."""

    typical_gradient: float
    strong_gradients: float

    @property
    def clutter(self) -> float:
        """How far the gradient is from few, strong edges.

        Blur raises it, and so does ringing.
        """
        return 19.0 * self.typical_gradient - 7.8 * self.strong_gradients


def measure(patches: Array, kernels: Array) -> Measures:
    """Restore and measure (count, height, width) patches, with one kernel or one each."""
    frame = BlurredPatches(patches, max(kernels.shape[1:]) + 8)
    transfer = frame.transfer(kernels)
    result = frame.deconvolve(transfer, _LAM, frame.seen, False, _RATE, refills=5)
    result = result[frame.inside]
    smooth = scipy.ndimage.gaussian_filter(result, (0, 1.5, 1.5), truncate=2.5)
    return Measures(
        float(np.log(gradient_lengths(result) + _FAINT_GRADIENT).mean()),
        float(np.log((gradient_lengths(smooth) ** 2).mean() + 1e-12) / 2),
    )


def gradient_lengths(patches: Array) -> Array:
    down, across = edges_of(np.ascontiguousarray(patches, np.float32))[..., 2:-3, 2:-3]
    return np.sqrt(down**2 + across**2)
