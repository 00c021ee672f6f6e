"""How well a kernel explains the ripples in a picture's power spectrum.

The scene's own spectrum is taken to be smooth: a power law, with a factor for each
direction and for each octave. What is left is judged by Whittle's likelihood. It needs
no restoration, so a kernel cannot win it by turning the picture into a cartoon.
"""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, squared_norm

# In cycles a pixel: the band that is judged, and where only noise is left.
_LOWEST = 0.012
_HIGHEST = 0.3
_NOISE_ONLY = 0.35
_DIRECTIONS = 36  # that each have a factor
_ROUNDS = 5  # of fitting the factors in turn
_ZERO = 0.02  # for a real kernel in a plain convolution
_BROAD, _LOCAL, _GLARE = 21, 31, 11  # pixels, in evening a picture out


class SpectralLikelihood:
    def __init__(self, patch: Array, zero: float = _ZERO) -> None:
        """`zero` is the share of its mean power that a kernel passes at its zeros."""
        self._zero = zero
        self._shape = [scipy.fft.next_fast_len(side, True) for side in patch.shape]
        window = np.outer(*(_tapered(side) for side in patch.shape))
        spectrum = scipy.fft.rfft2((patch - patch.mean()) * window, self._shape)
        power = np.abs(spectrum) ** 2 / squared_norm(window)
        down = np.fft.fftfreq(self._shape[0])[:, None]
        across = np.fft.rfftfreq(self._shape[1])
        frequency = np.hypot(down, across)
        # The median of an exponential distribution is its mean times log 2.
        self._noise = np.median(power[frequency > _NOISE_ONLY]) / np.log(2) + 1e-12
        self._band = (frequency > _LOWEST) & (frequency < _HIGHEST)
        self._power = power[self._band]
        self._frequency = frequency[self._band]
        # Or the many high frequencies would drown the few low ones.
        self._weights = 1 / self._frequency / (1 / self._frequency).sum()
        half_turns = np.arctan2(down, across)[self._band] / np.pi
        self._groupings = (
            np.round(half_turns * _DIRECTIONS).astype(int) % _DIRECTIONS,
            np.log2(self._frequency / _LOWEST).astype(int),
        )
        self._untouched = self._mean_log(np.ones((1, 1)))

    def __call__(self, kernel: Array) -> float:
        """Return the mean log likelihood of a frequency, less that under no blur."""
        return self._mean_log(kernel) - self._untouched

    def _mean_log(self, kernel: Array) -> float:
        passed = (
            np.abs(scipy.fft.rfft2(kernel.astype(np.float32), self._shape)[self._band])
            ** 2
        )
        signal = (passed + self._zero * squared_norm(kernel)) / self._frequency**2
        signal *= np.median(self._power / signal)
        for groups in self._groupings * _ROUNDS:
            expected = signal + self._noise
            trust = self._weights * signal / expected
            seen = np.bincount(groups, trust * self._power / expected)
            signal *= ((seen + 1e-12) / (np.bincount(groups, trust) + 1e-12))[groups]
        expected = signal + self._noise
        return -float(self._weights @ (np.log(expected) + self._power / expected))


def evened(patch: Array, is_clipped: Array) -> Array:
    """Return its detail with one contrast everywhere, and none near clipped highlights.

    The weights are smooth, so this is still a convolution; but no lamp or one strong
    edge decides its spectrum.
    """

    def smoothed(values: Array, side: int) -> Array:
        once = scipy.ndimage.uniform_filter(values, side)
        return np.asarray(scipy.ndimage.uniform_filter(once, side))

    detail = patch - smoothed(patch, _BROAD)
    if is_clipped.mean() < 0.5:  # more is paper, and no highlight
        glare = scipy.ndimage.maximum_filter(is_clipped, 5).astype(np.float32)
        detail *= (1 - smoothed(glare, _GLARE)).clip(0) ** 3
    edges = scipy.ndimage.gaussian_gradient_magnitude(detail, 1.0)
    energy = smoothed(edges**2, _LOCAL).clip(0)
    return np.asarray(detail / np.sqrt(energy + 0.3 * energy.mean() + 1e-12))


def _tapered(length: int) -> Array:
    """Return a window that is flat but for a fifth at each end."""
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / length
    return np.sin(np.pi / 2 * np.minimum(1, from_end / 0.2)) ** 2
