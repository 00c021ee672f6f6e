"""Whittle's likelihood of an image's power spectrum under a kernel.

The sharp scene's spectrum is modelled as smooth: a 1 / f² power law, times a factor for
each direction and for each octave. So the kernel has to explain the spectrum's ripples. No
deconvolution is involved, so a kernel gains nothing by giving a piecewise constant result.
"""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array, squared_norm

_LOWEST, _HIGHEST = 0.012, 0.3  # the band that is scored, in cycles a pixel
_NOISE_ONLY = 0.35  # above this frequency only noise is left
_DIRECTIONS = 36  # that each have a factor
_ITERATIONS = 5  # of fitting the two sets of factors in alternation
_ZERO_FILL = 0.02  # for a real kernel in a plain convolution
# The sides of the filters in `contrast_normalised`, in pixels.
_HIGH_PASS, _LOCAL_CONTRAST, _HIGHLIGHT_FADE = 21, 31, 11


class SpectralLikelihood:
    """The periodogram of a patch, against which kernels are scored.

    `zero_fill` is the share of its mean power that a kernel passes at its zeros.
    """

    def __init__(self, patch: Array, zero_fill: float = _ZERO_FILL) -> None:
        self._zero_fill = zero_fill
        shape = self._shape = [
            scipy.fft.next_fast_len(side, True) for side in patch.shape
        ]
        window = np.outer(*(_tukey_window(side) for side in patch.shape))
        spectrum = scipy.fft.rfft2((patch - patch.mean()) * window, shape)
        power = np.abs(spectrum) ** 2 / squared_norm(window)
        down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
        frequency = np.hypot(down, across)
        # The median of an exponential distribution is its mean times log 2.
        self._noise = np.median(power[frequency > _NOISE_ONLY]) / np.log(2) + 1e-12
        self._band = (frequency > _LOWEST) & (frequency < _HIGHEST)
        self._power, self._frequency = power[self._band], frequency[self._band]
        # Weigh by 1 / f, or the many high frequencies would outweigh the few low ones.
        self._weights = 1 / self._frequency / (1 / self._frequency).sum()
        direction = np.arctan2(down, across)[self._band] / np.pi
        self._binnings = (
            np.round(direction * _DIRECTIONS).astype(int) % _DIRECTIONS,
            np.log2(self._frequency / _LOWEST).astype(int),
        )
        self._without_blur = self._log_likelihood(np.ones((1, 1)))

    def log_ratio(self, kernel: Array) -> float:
        """Return the mean log likelihood of a frequency, less that under no blur."""
        return self._log_likelihood(kernel) - self._without_blur

    def _log_likelihood(self, kernel: Array) -> float:
        """Fit the scene's factors by fixed-point iteration, and return the likelihood."""
        transfer = scipy.fft.rfft2(kernel.astype(np.float32), self._shape)[self._band]
        passed = np.abs(transfer) ** 2 + self._zero_fill * squared_norm(kernel)
        signal = passed / self._frequency**2
        signal *= np.median(self._power / signal)
        for bins in self._binnings * _ITERATIONS:
            expected = signal + self._noise
            weights = self._weights * signal / expected
            observed = np.bincount(bins, weights * self._power / expected)
            signal *= ((observed + 1e-12) / (np.bincount(bins, weights) + 1e-12))[bins]
        expected = signal + self._noise
        return -float(self._weights @ (np.log(expected) + self._power / expected))


def contrast_normalised(patch: Array, is_clipped: Array) -> Array:
    """Return the high-passed patch over its local contrast, faded out near highlights.

    No one highlight or strong edge then dominates the spectrum. The weights vary slowly,
    so the blur is still nearly a convolution.
    """
    detail = patch - _triangle_filter(patch, _HIGH_PASS)
    if is_clipped.mean() < 0.5:  # or else white is the background, such as paper
        highlights = scipy.ndimage.maximum_filter(is_clipped, 5).astype(np.float32)
        detail *= (1 - _triangle_filter(highlights, _HIGHLIGHT_FADE)).clip(0) ** 3
    edges = scipy.ndimage.gaussian_gradient_magnitude(detail, 1.0)
    energy = _triangle_filter(edges**2, _LOCAL_CONTRAST).clip(0)
    return detail / np.sqrt(energy + 0.3 * energy.mean() + 1e-12)


def _triangle_filter(values: Array, side: int) -> Array:
    """Apply a box filter of this side twice."""
    return scipy.ndimage.uniform_filter(
        scipy.ndimage.uniform_filter(values, side), side
    )


def _tukey_window(length: int) -> Array:
    """Return a window that is flat but for a cosine taper over a fifth at each end."""
    from_end = np.minimum(np.arange(length), np.arange(length)[::-1]) / length
    return np.sin(np.pi / 2 * np.minimum(1, from_end / 0.2)) ** 2
