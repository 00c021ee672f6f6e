"""The noise model: a power spectrum for each colour, and a gain for each brightness."""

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
    """Stationary noise, multiplied by a gain that depends on the brightness.

    All values are on the image's scale from 0 to 1.
    """

    power: Array
    """The power spectrum of each of `colours`, at the frequencies `FREQUENCY`."""
    levels: Array
    """Brightnesses, in rising order."""
    gains: Array
    """The factor on the standard deviation at each of `levels`."""
    homogeneity: float = 0.0
    """The share of blocks that hold noise alone. It is low where texture passes for noise."""

    @classmethod
    def white(cls, variances: Array, levels: Array, gains: Array) -> "Noise":
        """Return white noise with this variance in each opponent colour."""
        return cls(variances[:, None, None] * np.ones(FREQUENCY.shape), levels, gains)

    @property
    def colours(self) -> Array:
        """The colour basis in which `power` is given."""
        return opponent_colours(len(self.power))

    @property
    def is_white(self) -> bool:
        return not np.ptp(self.power, axis=(1, 2)).any()

    @property
    def deviation(self) -> float:
        """The standard deviation, as a root mean square over the channels."""
        return float(scipy.fft.irfft2(self.power)[:, 0, 0].mean() ** 0.5)

    def gain(self, brightness: Array) -> Array:
        """Return `gains`, interpolated linearly at these brightnesses."""
        return np.interp(brightness, self.levels, self.gains).astype(np.float32)

    def filters(self, exponent: float) -> Array:
        """Return for each colour the centred kernel whose spectrum is `power**exponent`."""
        kernels = scipy.fft.irfft2(self.power**exponent)
        return scipy.fft.fftshift(kernels, axes=(1, 2))[:, 1:, 1:].astype(np.float32)


def opponent_colours(count: int) -> Array:
    """Return the opponent colour basis, in which noise is taken to be uncorrelated.

    It is the orthonormal DCT across the channels. Its first row is the luminance.
    """
    return scipy.fft.dct(np.eye(count, dtype=np.float32), axis=0, norm="ortho")
