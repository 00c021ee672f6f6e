"""Convolution by FFT, in a periodic frame so wide that no kernel reaches round it."""

import numpy as np
import scipy

from kzengine.runtime.arrays import Array
from kzengine.runtime.progress import checkpoint


class PeriodicFrame:
    """A frame for planes of `size`, which lie in its corner with `room` to spare."""

    def __init__(self, size: tuple[int, ...], room: int | tuple[int, ...]) -> None:
        self.size = size
        self.shape = tuple(
            scipy.fft.next_fast_len(int(length), True) for length in np.add(size, room)
        )
        self.inside = np.s_[..., : size[0], : size[1]]

    def bridged(self, planes: Array) -> Array:
        """Fill the frame with the planes, and with ramps between their opposite sides."""
        for axis, length, full in zip((-2, -1), self.size, self.shape, strict=True):
            planes = np.moveaxis(planes, axis, -1)
            share = np.linspace(0, 1, full - length + 2, dtype=np.float32)[1:-1]
            bridge = planes[..., -1:] * (1 - share) + planes[..., :1] * share
            planes = np.moveaxis(np.concatenate([planes, bridge], -1), -1, axis)
        return np.ascontiguousarray(planes, np.float32)

    def transfer(self, kernels: Array) -> Array:
        """Return the half spectra of kernels whose centres are in their middles."""
        *count, height, width = kernels.shape
        # Row by row first, which skips the rows of zeros.
        rows = np.zeros((*count, height, self.shape[1]), np.float32)
        rows[..., np.arange(width) - width // 2] = kernels
        wide = np.zeros((*count, self.shape[0], self.shape[1] // 2 + 1), np.complex64)
        wide[..., np.arange(height) - height // 2, :] = scipy.fft.rfft(rows)
        return scipy.fft.fft(wide, axis=-2, overwrite_x=True)

    def filtered(self, planes: Array, response: Array) -> Array:
        """Multiply the planes' spectra by `response`. Smaller planes get zeros added."""
        checkpoint()
        spectra = scipy.fft.rfft2(planes, self.shape)
        spectra *= response
        return self.inverse(spectra)

    def inverse(self, spectra: Array) -> Array:
        return inverse(spectra, self.shape[1])


def inverse(spectra: Array, width: int) -> Array:
    """Do `irfft2`, and use up the spectra: it would copy them between its two axes."""
    columns = scipy.fft.ifft(spectra, axis=-2, overwrite_x=True)
    return scipy.fft.irfft(columns, width)
