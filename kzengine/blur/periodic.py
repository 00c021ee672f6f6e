"""Convolution by FFT, with enough padding that it does not wrap around."""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


class FFTGrid:
    """An FFT grid for planes of `size`, with at least `padding` more pixels on each axis.

    The planes lie in the grid's first corner, which `inside` indexes. With None for
    `padding` they fill it, and a convolution does wrap around.
    """

    def __init__(
        self, size: tuple[int, ...], padding: int | tuple[int, ...] | None
    ) -> None:
        self.size = self.shape = size
        if padding is not None:
            sides = np.add(size, padding).tolist()
            self.shape = tuple(scipy.fft.next_fast_len(side, True) for side in sides)
        self.inside = np.s_[..., : size[0], : size[1]]

    def padded(self, planes: Array) -> Array:
        """Pad the planes to the grid, with linear ramps between their opposite edges."""
        for axis, length, full in zip((-2, -1), self.size, self.shape, strict=True):
            planes = np.moveaxis(planes, axis, -1)
            share = np.linspace(0, 1, full - length + 2, dtype=np.float32)[1:-1]
            ramp = planes[..., -1:] * (1 - share) + planes[..., :1] * share
            planes = np.moveaxis(np.concatenate([planes, ramp], -1), -1, axis)
        return np.ascontiguousarray(planes, np.float32)

    def transfer(self, kernels: Array) -> Array:
        """Return the transfer functions of centred kernels, as `rfft2` lays them out."""
        *count, height, width = kernels.shape
        # Transform the rows first, so that the rows of zeros can be skipped.
        rows = np.zeros((*count, height, self.shape[1]), np.float32)
        rows[..., np.arange(width) - width // 2] = kernels
        wide = np.zeros((*count, self.shape[0], self.shape[1] // 2 + 1), np.complex64)
        wide[..., np.arange(height) - height // 2, :] = scipy.fft.rfft(rows)
        return scipy.fft.fft(wide, axis=-2, overwrite_x=True)

    def filtered(self, planes: Array, response: Array) -> Array:
        """Multiply the planes' spectra by `response`. Smaller planes are zero-padded."""
        checkpoint()
        spectra = scipy.fft.rfft2(planes, self.shape)
        spectra *= response
        return self.inverse(spectra)

    def inverse(self, spectra: Array) -> Array:
        """Return the planes that have these half spectra, which are overwritten."""
        return inverse(spectra, self.shape[1])


def inverse(spectra: Array, width: int) -> Array:
    """Do `irfft2`, but overwrite the spectra, to save its copy between the two axes."""
    columns = scipy.fft.ifft(spectra, axis=-2, overwrite_x=True)
    return scipy.fft.irfft(columns, width)
