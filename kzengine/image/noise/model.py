"""What is known of a picture's noise: its spectrum in each colour, and how it grows with
the light.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.runtime.arrays import Array

SIDE = 16
"""The side of the block at whose frequencies a spectrum is given, in pixels."""
FREQUENCY = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE))
"""Those frequencies, in cycles a pixel."""


@dataclass(frozen=True)
class Noise:
    power: Array
    """Its power along each of `colours`, at the frequencies of a block's `rfft2`."""
    levels: Array
    gains: Array
    """How many times stronger the noise is at each of those levels of brightness."""
    evenness: float = 0.0
    """The share of blocks with nothing else. Noise is alike all over; texture is not."""

    @classmethod
    def white(cls, variances: Array, levels: Array, gains: Array) -> "Noise":
        return cls(variances[:, None, None] * np.ones(FREQUENCY.shape), levels, gains)

    @property
    def colours(self) -> Array:
        return opponent_colours(len(self.power))

    @property
    def is_white(self) -> bool:
        return not np.ptp(self.power, axis=(1, 2)).any()

    @property
    def deviation(self) -> float:
        """The standard deviation, as a root mean square over the channels."""
        return float(scipy.fft.irfft2(self.power)[:, 0, 0].mean() ** 0.5)

    def gain(self, brightness: Array) -> Array:
        return np.interp(brightness, self.levels, self.gains).astype(np.float32)

    def filters(self, exponent: float) -> Array:
        """Return for each colour the kernel whose spectrum is this power of `power`."""
        kernels = scipy.fft.irfft2(self.power**exponent)
        return scipy.fft.fftshift(kernels, axes=(1, 2))[:, 1:, 1:].astype(np.float32)


def opponent_colours(count: int) -> Array:
    """Return orthonormal rows, brightness first, along which noise is uncorrelated."""
    return scipy.fft.dct(np.eye(count, dtype=np.float32), axis=0, norm="ortho")
