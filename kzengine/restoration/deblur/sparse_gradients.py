"""Quick deconvolution of grey patches under the prior that edges are few.

    minimise ‖k * X − seen‖² + λ ‖∇X‖₀

It is solved by quadratic splitting (Xu, Lu, Xu and Jia, 2011): the gradient is
thresholded, X is fitted to it by one division of spectra, and their tie is tightened.
"""

import numpy as np
import scipy

from kzengine import compiled
from kzengine.blur.periodic import PeriodicFrame
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


class BlurredPatches(PeriodicFrame):
    """Patches, (count, height, width), framed for kernels of up to this side."""

    def __init__(self, patches: Array, kernel_side: int) -> None:
        super().__init__(patches.shape[1:], kernel_side)
        self.seen = self.bridged(patches)
        down = np.fft.fftfreq(self.shape[0])[:, None]
        across = np.fft.rfftfreq(self.shape[1])
        laplacian = 4 - 2 * np.cos(2 * np.pi * down) - 2 * np.cos(2 * np.pi * across)
        self._laplacian = laplacian.astype(np.float32)

    def deconvolve(
        self,
        transfer: Array,
        lam: float,
        start: Array,
        hard: bool,
        rate: float = 2.0,
        refills: int = 1,
    ) -> Array:
        """Return the sharp patches, as they are reached from `start`.

        Unless `hard`, short edges are priced more gently. The splitting's weight grows
        by `rate` a step. What lies past the patch is taken from X, in the first
        `refills` steps.
        """
        x = start
        spectrum = scipy.fft.rfft2(x)
        power = transfer.real**2 + transfer.imag**2
        down, across, pull = np.empty((3, *x.shape), np.float32)
        beta = 2 * lam
        while beta <= 2:
            checkpoint()
            if refills:
                refills -= 1
                filled = self.inverse(spectrum * transfer)
                filled[self.inside] = self.seen[self.inside]
                data = scipy.fft.rfft2(filled) * transfer.conj()
            compiled.edges.shrink_gradient(x, (lam / beta) ** 0.5, hard, down, across)
            compiled.edges.negative_divergence(down, across, pull)
            pull *= np.float32(beta)
            spectrum = scipy.fft.rfft2(pull)
            spectrum += data
            spectrum *= 1 / (power + np.float32(beta) * self._laplacian)
            x = scipy.fft.irfft2(spectrum, self.shape)
            beta *= rate
        return x


def edges_of(planes: Array, floor: float = 0.0) -> Array:
    """Return the periodic gradient, down and across, where it is longer than `floor`."""
    gradient = np.empty((2, *planes.shape), np.float32)
    compiled.edges.shrink_gradient(planes, floor, True, *gradient)
    return gradient
