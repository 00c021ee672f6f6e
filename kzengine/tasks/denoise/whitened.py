"""Whitening a camera's noise, so that a denoiser for white noise can take it out."""

from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.denoisers.base import Denoiser
from kzengine.pixels.noise import CameraNoise
from kzengine.runtime.arrays import Array

_REACH = 9  # the side around a pixel that the colouring filter mostly reads
# 0.5 would make the noise white, but would also blow up what little the scene has at
# the finest frequencies.
_WHITENING = 0.35


@dataclass(frozen=True)
class Whitened:
    """A denoiser for white noise, made to suit a camera's. σ is then a multiple of that
    noise.

    The tile has to be in the noise's own colours.
    """

    denoiser: Denoiser
    noise: CameraNoise

    def __call__(
        self,
        tile: Array,
        wanted: Array,
        origin: tuple[int, int],
        sigma: float,
        turn: int,
    ) -> tuple[Array, Array]:
        size = tile.shape[2:]
        shape = [scipy.fft.next_fast_len(side, True) for side in size]
        padding = [
            (0, 0),
            (0, 0),
            *((0, full - side) for full, side in zip(shape, size, strict=True)),
        ]
        colouring = np.abs(scipy.fft.rfft2(self.noise.filters(_WHITENING), shape))
        colouring *= (self.noise.power[:, 2, 2] ** (0.5 - _WHITENING))[
            :, None, None
        ].astype(np.float32)
        spectrum = scipy.fft.rfft2(np.pad(tile, padding, "symmetric"))
        white = scipy.fft.irfft2(spectrum / colouring, shape)[..., : size[0], : size[1]]
        brightness = (
            scipy.ndimage.uniform_filter(tile[:, :1], (1, 1, 5, 5))
            / tile.shape[1] ** 0.5
        )
        gain = self.noise.gain(brightness)
        # Dividing the brightness itself by the gain would add edges of its own.
        smooth = scipy.ndimage.uniform_filter(white, (1, 1, 9, 9))
        white = smooth + (white - smooth) / gain

        wider = scipy.ndimage.maximum_filter(wanted, (1, _REACH, _REACH))
        total, weight = self.denoiser(white, wider, origin, sigma, turn)
        removed = (
            (white * weight - total) / np.maximum(weight, np.float32(1e-30)) * gain
        )
        coloured = scipy.fft.irfft2(scipy.fft.rfft2(removed, shape) * colouring, shape)
        return tile - coloured[..., : size[0], : size[1]], np.ones_like(gain)
