"""Quick deconvolution of grey patches B under a sparse prior on the gradient.

    minimise ‖k * X − B‖² + λ ‖∇X‖₀

The method is half-quadratic splitting (Xu, Lu, Xu and Jia, 2011). Each step thresholds
∇X to give G, solves for the X that minimises ‖k * X − B‖² + β ‖∇X − G‖² by FFT, and
raises the penalty β.
"""

import numpy as np
import scipy

from kzengine import compiled
from kzengine.blur.periodic import FFTGrid
from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


class BlurredPatches(FFTGrid):
    """Patches, (count, height, width), on an FFT grid for kernels of up to this side."""

    def __init__(self, patches: Array, kernel_side: int) -> None:
        super().__init__(patches.shape[1:], kernel_side)
        self.observed = self.padded(patches)
        """B, padded to the grid."""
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
        """Return X over the whole grid, for the kernels with this transfer function.

        `hard` selects the L0 prior's hard threshold; otherwise it is the non-negative
        garrote, which is continuous. β grows by the factor `rate` in each step. In the
        first `refills` steps, B's padding is replaced by the blur of the current X.
        """
        x = start
        spectrum = scipy.fft.rfft2(x)
        power = transfer.real**2 + transfer.imag**2
        down, across, divergence = np.empty((3, *x.shape), np.float32)
        beta = 2 * lam
        while beta <= 2:
            checkpoint()
            if refills:
                refills -= 1
                filled = self.inverse(spectrum * transfer)
                filled[self.inside] = self.observed[self.inside]
                data = scipy.fft.rfft2(filled) * transfer.conj()
            compiled.edges.shrink_gradient(x, (lam / beta) ** 0.5, hard, down, across)
            compiled.edges.negative_divergence(down, across, divergence)
            divergence *= np.float32(beta)
            spectrum = scipy.fft.rfft2(divergence)
            spectrum += data
            spectrum *= 1 / (power + np.float32(beta) * self._laplacian)
            x = scipy.fft.irfft2(spectrum, self.shape)
            beta *= rate
        return x


def gradient_of(planes: Array, floor: float = 0.0) -> Array:
    """Return the periodic gradient, down and across, with 0 where it is at most `floor`."""
    gradient = np.empty((2, *planes.shape), np.float32)
    compiled.edges.shrink_gradient(planes, floor, True, *gradient)
    return gradient
