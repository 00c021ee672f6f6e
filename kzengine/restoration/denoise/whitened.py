"""Variance stabilisation and whitening, so that denoisers for white noise suit any noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from kzengine.denoisers.tiled import Blend, blended
from kzengine.image.noise.model import Noise
from kzengine.runtime.arrays import Array

_FILTER_SIDE = 9  # pixels; this square holds most of the colouring filter's weight
# The exponent of the noise's power spectrum in the colouring filter. 0.5 would whiten
# exactly, but would also amplify the little that the scene has at the highest frequencies.
_WHITENING = 0.45
_TABLE_SIZE = 1024  # of the look-up tables over brightness


@dataclass(frozen=True)
class Whitened:
    """A `Denoiser` that applies a blend of white-noise denoisers to `noise`.

    It stabilises the tile's variance and whitens its spectrum, denoises it, and takes what
    was removed back through both transforms. σ is a multiple of `noise`, and the tile must
    be in the basis `noise.colours`.
    """

    blend: Blend
    noise: Noise

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        iteration: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        scale, shift = self._stabilisation(tile if pilot is None else pilot)
        colouring = self._colouring(tile.shape[2:])

        def whiten(planes: Array) -> Array:
            stabilised = planes * scale
            stabilised[:, :1] += shift
            return _filtered(stabilised, 1 / colouring)

        if not self.noise.is_white:
            wanted = scipy.ndimage.maximum_filter(
                wanted, (1, _FILTER_SIDE, _FILTER_SIDE)
            )
        white = whiten(tile)
        pilot = None if pilot is None else whiten(pilot)
        denoised = blended(self.blend, white, wanted, origin, sigma, iteration, pilot)
        result = tile - _filtered(white - denoised, colouring) / scale
        return result, np.ones_like(result[:, :1])

    def _stabilisation(self, planes: Array) -> tuple[Array | float, Array | float]:
        """Return the slope and intercept of the variance-stabilising transform's tangent, at
        each pixel's local brightness.

        The transform itself would bias the mean at low photon counts. Its tangent does not.
        """
        if not np.ptp(self.noise.gains):
            return 1.0, 0.0
        low, step, scales, shifts = self._tangents
        brightness = scipy.ndimage.uniform_filter(planes[:, :1], (1, 1, 5, 5))
        entries = ((brightness - low) / step + 0.5).astype(np.int32)
        return scales.take(entries, mode="clip"), shifts.take(entries, mode="clip")

    @cached_property
    def _tangents(self) -> tuple[float, float, Array, Array]:
        """The first luminance and the step of two tables, then their slopes and intercepts.

        The transform is the integral of 1 / gain. The luminance is √colours times the
        brightness.
        """
        root = len(self.noise.power) ** 0.5
        low, high = self.noise.levels[[0, -1]]
        levels, step = np.linspace(low, high, _TABLE_SIZE, retstep=True)
        slopes = 1 / self.noise.gain(levels)
        intercepts = root * (step * np.cumsum(slopes) - slopes * levels)
        return (
            float(root * low),
            float(root * step),
            slopes,
            intercepts.astype(np.float32),
        )

    def _colouring(self, size: tuple[int, ...]) -> Array:
        """Return for each colour the frequency response that turns unit white noise into
        `noise`. For white noise it is a single number.
        """
        mid_power = self.noise.power[:, 2:3, 2:3].astype(np.float32)
        if self.noise.is_white:
            return mid_power**0.5
        spectrum = scipy.fft.rfft2(self.noise.filters(_WHITENING), _fft_shape(size))
        return np.abs(spectrum) * mid_power ** (0.5 - _WHITENING)


def _fft_shape(size: tuple[int, ...]) -> list[int]:
    return [scipy.fft.next_fast_len(side, True) for side in size]


def _filtered(planes: Array, spectrum: Array) -> Array:
    """Multiply each colour's spectrum, with symmetric FFT padding."""
    if spectrum[0].size == 1:
        return planes * spectrum
    height, width = planes.shape[2:]
    shape = _fft_shape((height, width))
    padding = [(0, 0), (0, 0), (0, shape[0] - height), (0, shape[1] - width)]
    product = scipy.fft.rfft2(np.pad(planes, padding, "symmetric")) * spectrum
    return scipy.fft.irfft2(product, shape)[..., :height, :width]
