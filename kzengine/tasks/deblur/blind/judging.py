"""Measures of the picture that undoing a blur gives."""

from typing import NamedTuple

import numpy as np
import scipy

from kzengine.pixels.curves import SRGB
from kzengine.runtime.arrays import Array
from kzengine.tasks.deblur.sparse_gradients import BlurredPatches, edges_of

# The quick restoration's price of an edge, and how fast its splitting tightens.
_LAM = 4e-4
_RATE = 3.0
# Added before logarithms are taken, so that what cannot be seen does not count.
_FAINT_GRADIENT = 0.01
_FAINT_RESIDUAL = 0.002


class Measures(NamedTuple):
    """The measures of a quick restoration. All but `below_black` are logarithms."""

    typical_gradient: float
    mean_gradient: float
    strong_gradients: float
    residual: float
    below_black: float
    kernel_area: float

    @property
    def clutter(self) -> float:
        """How far the gradient is from few, strong edges.

        Blur raises it, and so does ringing.
        """
        return 19.0 * self.typical_gradient - 7.8 * self.strong_gradients

    @property
    def merit(self) -> float:
        """How good the result is.

        Too wide a kernel gives a cartoon without clutter, but one that neither
        explains the picture nor stays in range.
        """
        return float(np.dot(self, MERIT))


# A regression of PSNR on the measures, for pictures whose originals are known.
MERIT = (-8.4, 0.0, 4.0, -7.5, -13.0, 0.8)


def measure(patches: Array, kernels: Array, white: float | None = None) -> Measures:
    """Restore and measure (count, height, width) patches, with one kernel or one each.

    If their `white` is given, they are restored in linear light.
    """
    if white is None:
        result, modelled = _restored(patches, kernels)
    else:
        light = SRGB.to_linear(patches / np.float32(white))
        gain = patches.std() / light.std()
        result, modelled = (
            SRGB.to_encoded((one / gain).clip(-0.004)) * np.float32(white)
            for one in _restored(light * gain, kernels)
        )
    smooth = scipy.ndimage.gaussian_filter(result, (0, 1.5, 1.5), truncate=2.5)
    broad = _gradient_lengths(smooth)
    return Measures(
        float(np.log(_gradient_lengths(result) + _FAINT_GRADIENT).mean()),
        float(np.log(broad.mean() + 1e-12)),
        float(np.log((broad**2).mean() + 1e-12) / 2),
        float(np.log((modelled - patches).std() + _FAINT_RESIDUAL)),
        float(np.sqrt((result.clip(max=0) ** 2).mean())),
        float(-np.log((kernels**2).sum(axis=(1, 2))).mean()),
    )


def _restored(patches: Array, kernels: Array) -> tuple[Array, Array]:
    """Return the restored patches, and the same blurred again."""
    frame = BlurredPatches(patches, max(kernels.shape[1:]) + 8)
    transfer = frame.transfer(kernels)
    result = frame.deconvolve(transfer, _LAM, frame.seen, False, _RATE, refills=5)
    return result[frame.inside], frame.inverse(scipy.fft.rfft2(result) * transfer)[
        frame.inside
    ]


def _gradient_lengths(patches: Array) -> Array:
    down, across = edges_of(np.ascontiguousarray(patches, np.float32))[..., 2:-3, 2:-3]
    return np.sqrt(down**2 + across**2)
