"""A quick measure of a kernel, by which the beam search keeps or drops it."""

import numpy as np

from kzengine.estimation.psf.sharpness import gradient_lengths
from kzengine.restoration.deblur.sparse_gradients import BlurredPatches
from kzengine.runtime.arrays import Array

# The quick restoration's price of an edge, and how fast its splitting tightens.
_LAM = 4e-4
_RATE = 3.0
_FAINT_GRADIENT = 0.01  # added to each, so that what cannot be seen does not count
# How much strong gradients make up for the typical one; fitted on real shake.
_STRONG = 0.41


def clutter(patch: Array, kernel: Array) -> float:
    """Return how far a quick restoration is from few, strong edges.

    Blur raises it, and so does ringing.
    """
    frame = BlurredPatches(patch[None], max(kernel.shape) + 8)
    transfer = frame.transfer(kernel[None])
    result = frame.deconvolve(transfer, _LAM, frame.seen, False, _RATE, refills=5)
    result = result[frame.inside]
    typical = np.log(gradient_lengths(result)[:, 2:-2, 2:-2] + _FAINT_GRADIENT).mean()
    strong = (
        np.log(np.mean(gradient_lengths(result, 1.5)[:, 2:-2, 2:-2] ** 2) + 1e-12) / 2
    )
    return float(typical - _STRONG * strong)
