"""Cepstra: the inverse transforms of log power spectra, in which a blur's zeros show.

A linear motion leaves a dip whose offset from the origin is its length (Cannon, 1976).
"""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, inner
from kzengine.runtime.progress import checkpoint


def tapered_power(blocks: Array) -> tuple[Array, Array]:
    """Return the half power spectra of square blocks under a Hann window, and the window."""
    window = np.outer(*[np.hanning(blocks.shape[-1] + 2)[1:-1]] * 2).astype(np.float32)
    detail = blocks - blocks.mean(axis=(1, 2), keepdims=True)
    return np.abs(scipy.fft.rfft2(detail * window)) ** 2, window


class Cepstra:
    """The cepstra of the half power spectra of one or more square blocks.

    `noise` is the noise's power, and `snr` is the sharp scene's power over that at each
    frequency: where the blurred scene sinks below the noise, zeros cannot show. A high-pass
    lifter removes what lies within `lifter_radius` pixels of the origin, which is the
    scene's own smooth spectrum.
    """

    def __init__(
        self, power: Array, noise: float, snr: Array, lifter_radius: float
    ) -> None:
        self._shape, self._snr = (power.shape[-2],) * 2, snr
        self.offsets = np.fft.fftfreq(self._shape[0], 1 / self._shape[0])
        """The signed offset from the origin of each row or column, in pixels."""
        self.distance = np.hypot(self.offsets[:, None], self.offsets).astype(np.float32)
        self._lifter = (self.distance / np.float32(lifter_radius) - 1).clip(0, 1)
        self.values = scipy.fft.irfft2(np.log(power + np.float32(noise)), self._shape)
        self.liftered = self.values * self._lifter

    def correlation(
        self, kernels: Array, zero_fill: float = 0, beyond: float = 0
    ) -> float:
        """Return the correlation of the liftered cepstra with those that kernels predict.

        `zero_fill` is the power that a kernel passes at its zeros. Only the entries at
        least `beyond` pixels from the origin count.
        """
        checkpoint()
        transfer = scipy.fft.rfft2(kernels, self._shape)
        passed = transfer.real**2 + transfer.imag**2 + np.float32(zero_fill)
        expected = scipy.fft.irfft2(np.log1p(self._snr * passed), self._shape)
        is_counted = self.distance >= beyond
        expected *= self._lifter * is_counted
        observed = self.liftered * is_counted if beyond else self.liftered
        energies = inner(expected, expected) * inner(observed, observed)
        return inner(expected, observed) / (energies + 1e-30) ** 0.5
