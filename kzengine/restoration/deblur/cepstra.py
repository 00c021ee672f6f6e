"""Cepstra, log power spectra transformed back, in which a blur's zeros show.

A streak leaves a dip as far from the origin as its ends are apart (Cannon, 1976).
"""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, inner
from kzengine.runtime.progress import checkpoint


def tapered_power(blocks: Array) -> tuple[Array, Array]:
    """Return the half power spectra of square blocks, and the window that was used."""
    window = np.outer(*[np.hanning(blocks.shape[-1] + 2)[1:-1]] * 2).astype(np.float32)
    detail = blocks - blocks.mean(axis=(1, 2), keepdims=True)
    return np.abs(scipy.fft.rfft2(detail * window)) ** 2, window


class Cepstra:
    def __init__(
        self, power: Array, noise: float, signal: Array, nearest: float
    ) -> None:
        """`signal` is the power that the sharp scene would have, over the noise's.

        Within `nearest` pixels of the origin a cepstrum holds the scene's own smooth
        spectrum.
        """
        self._shape = (power.shape[-2],) * 2
        self._signal = signal
        self.offsets = np.fft.fftfreq(self._shape[0], 1 / self._shape[0])
        self.distance = np.hypot(self.offsets[:, None], self.offsets).astype(np.float32)
        self._weights = (self.distance / np.float32(nearest) - 1).clip(0, 1)
        self.values = scipy.fft.irfft2(np.log(power + np.float32(noise)), self._shape)
        self.ripples = self.values * self._weights

    def agreement(self, kernels: Array, zero: float = 0, beyond: float = 0) -> float:
        """Return the correlation of the ripples with those that the kernels would leave.

        They pass the power `zero` at their zeros. Only distances `beyond` this count.
        """
        checkpoint()
        transfer = scipy.fft.rfft2(kernels, self._shape)
        passed = transfer.real**2 + transfer.imag**2 + np.float32(zero)
        expected = scipy.fft.irfft2(np.log1p(self._signal * passed), self._shape)
        expected *= self._weights * (self.distance >= beyond)
        seen = self.ripples * (self.distance >= beyond) if beyond else self.ripples
        sizes = inner(expected, expected) * inner(seen, seen)
        return inner(expected, seen) / (sizes + 1e-30) ** 0.5
