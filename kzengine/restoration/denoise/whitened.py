"""Making noise white and even, so that a denoiser for such noise can take it out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from kzengine.denoisers.tiled import Blend, blended
from kzengine.image.noise.model import Noise
from kzengine.runtime.arrays import Array

_REACH = 9  # the side around a pixel that the colouring filter mostly reads
# 0.5 would make the noise white, but would also blow up what little the scene has at
# the finest frequencies.
_WHITENING = 0.45
_STEPS = 1024  # of the tables over brightness


@dataclass(frozen=True)
class Whitened:
    """Denoisers for white noise, made to suit this noise. σ is then a multiple of it.

    The tile has to be in the noise's own colours.
    """

    blend: Blend
    noise: Noise

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        turn: int,
        pilot: Array | None = None,
    ) -> tuple[Array, Array]:
        scale, shift = self._evening(tile if pilot is None else pilot)
        colouring = self._colouring(tile.shape[2:])

        def whiten(planes: Array) -> Array:
            even = planes * scale
            even[:, :1] += shift
            return _filtered(even, 1 / colouring)

        if not self.noise.is_white:
            wanted = scipy.ndimage.maximum_filter(wanted, (1, _REACH, _REACH))
        white = whiten(tile)
        guide = None if pilot is None else whiten(pilot)
        removed = white - blended(self.blend, white, wanted, origin, sigma, turn, guide)
        result = tile - _filtered(removed, colouring) / scale
        return result, np.ones_like(result[:, :1])

    def _evening(self, planes: Array) -> tuple[Array | float, Array | float]:
        """Return the tangent, at each pixel's brightness, of the curve that gives the
        noise one strength throughout.

        The curve itself would bias the mean of few photons, and its tangent does not.
        """
        if not np.ptp(self.noise.gains):
            return 1.0, 0.0
        low, step, scales, shifts = self._tangents
        brightness = scipy.ndimage.uniform_filter(planes[:, :1], (1, 1, 5, 5))
        places = ((brightness - low) / step + 0.5).astype(np.int32)
        return scales.take(places, mode="clip"), shifts.take(places, mode="clip")

    @cached_property
    def _tangents(self) -> tuple[float, float, Array, Array]:
        """The first brightness and the step of two tables: of slopes and of intercepts."""
        root = len(self.noise.power) ** 0.5
        low, high = self.noise.levels[[0, -1]]
        levels, step = np.linspace(low, high, _STEPS, retstep=True)
        slopes = 1 / self.noise.gain(levels)
        intercepts = root * (step * np.cumsum(slopes) - slopes * levels)
        return (
            float(root * low),
            float(root * step),
            slopes,
            intercepts.astype(np.float32),
        )

    def _colouring(self, size: tuple[int, ...]) -> Array:
        """Return for each colour the spectrum that turns white noise of 1 into this, or
        one number if that is flat.
        """
        middle = self.noise.power[:, 2:3, 2:3].astype(np.float32)
        if self.noise.is_white:
            return middle**0.5
        spectrum = scipy.fft.rfft2(self.noise.filters(_WHITENING), _padded(size))
        return np.abs(spectrum) * middle ** (0.5 - _WHITENING)


def _padded(size: tuple[int, ...]) -> list[int]:
    return [scipy.fft.next_fast_len(side, True) for side in size]


def _filtered(planes: Array, spectrum: Array) -> Array:
    if spectrum[0].size == 1:
        return planes * spectrum
    height, width = planes.shape[2:]
    shape = _padded((height, width))
    padding = [(0, 0), (0, 0), (0, shape[0] - height), (0, shape[1] - width)]
    product = scipy.fft.rfft2(np.pad(planes, padding, "symmetric")) * spectrum
    return scipy.fft.irfft2(product, shape)[..., :height, :width]
