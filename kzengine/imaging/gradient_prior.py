"""Quick deconvolution of grey patches under the prior that edges are few, by quadratic
splitting.
"""

import numpy as np
import scipy

from kzengine import compiled
from kzengine.arrays import Array
from kzengine.progress import checkpoint


class PeriodicPatches:
    """Blurred patches, (count, height, width), each in a periodic frame so wide that no
    kernel reaches round it.
    """

    def __init__(self, patches: Array, kernel_side: int) -> None:
        self.size = patches.shape[1:]
        self.shape = tuple(
            scipy.fft.next_fast_len(length + kernel_side, True) for length in self.size
        )
        for axis, (length, full) in enumerate(
            zip(self.size, self.shape, strict=True), 1
        ):
            patches = patches.swapaxes(0, axis)
            share = np.linspace(0, 1, full - length + 2, dtype=np.float32)[
                1:-1, None, None
            ]
            bridge = patches[-1] * (1 - share) + patches[0] * share
            patches = np.concatenate([patches, bridge]).swapaxes(0, axis)
        self.seen = np.ascontiguousarray(patches, np.float32)
        self.inside = np.s_[..., : self.size[0], : self.size[1]]
        down = np.fft.fftfreq(self.shape[0])[:, None]
        across = np.fft.rfftfreq(self.shape[1])
        laplacian = 4 - 2 * np.cos(2 * np.pi * down) - 2 * np.cos(2 * np.pi * across)
        self._laplacian = laplacian.astype(np.float32)

    def transfer(self, kernels: Array) -> Array:
        """The half spectra of (count, height, width) kernels, whose centres are in
        their middles.
        """
        _, height, width = kernels.shape
        rows = np.zeros((len(kernels), height, self.shape[1]), np.float32)
        rows[..., np.arange(width) - width // 2] = kernels
        wide = np.zeros(
            (len(kernels), self.shape[0], self.shape[1] // 2 + 1), np.complex64
        )
        wide[:, np.arange(height) - height // 2] = scipy.fft.rfft(rows)
        return scipy.fft.fft(wide, axis=1, overwrite_x=True)

    def inverse(self, spectra: Array) -> Array:
        return scipy.fft.irfft2(spectra, self.shape, overwrite_x=True)

    def deconvolve(
        self,
        transfer: Array,
        lam: float,
        start: Array,
        hard: bool,
        rate: float = 2.0,
        refills: int = 1,
    ) -> Array:
        """Toward the X that minimises ‖k * X − seen‖² + λ (its count of edges), from
        `start`.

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
    """The periodic gradient, down and across, where it is longer than `floor`."""
    gradient = np.empty((2, *planes.shape), np.float32)
    compiled.edges.shrink_gradient(planes, floor, True, *gradient)
    return gradient
