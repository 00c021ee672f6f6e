"""Circular convolution as a system."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import ALL, Array, Batch, real_array, squared_norm
from kzengine.systems.base import System, stepsize_bound


def transfer_function(psf: Array, shape: tuple[int, ...]) -> Array:
    """Return the half spectrum of circular convolution with `psf`, whose centre is at
    index size // 2.
    """
    wide = np.zeros(shape, psf.dtype)
    wide[: psf.shape[0], : psf.shape[1]] = psf
    return scipy.fft.rfft2(np.roll(wide, [-(side // 2) for side in psf.shape], (0, 1)))


class Convolution(System):
    """Circular convolution of one frame or many, as a t-product whose tensor is never
    built.

    As in the paper, a constraint is one pixel column of every frame, and tubes run down
    the picture.

    Parameters
    ----------
    psf : array_like
        The kernel, as (rows, columns), with its centre at index `size // 2`. It
        is not scaled.
    blurred : array_like
        The frames, as (columns, frames, rows).
    margin : int, default 0
        Pixels of padding on each side, which the reported residual leaves out.
    """

    def __init__(self, psf: ArrayLike, blurred: ArrayLike, margin: int = 0) -> None:
        self._psf = real_array("psf", psf, (2,))
        self.data = real_array("blurred", blurred, (3,))
        self.shape = columns, _, rows = self.data.shape
        if self._psf.shape[0] > rows or self._psf.shape[1] > columns:
            raise ValueError(
                f"psf of shape {self._psf.shape} is larger than the {rows} x "
                f"{columns} frames"
            )
        self.norms = np.full(columns, squared_norm(self._psf))
        self._transfer = transfer_function(self._psf.T, (columns, rows))[:, None, :]
        self._inside = np.s_[margin : columns - margin, :, margin : rows - margin]
        tall = np.pad(self._psf, ((0, rows - len(self._psf)), (0, 0)))
        self._taps = np.ascontiguousarray(
            scipy.fft.rfft(np.roll(tall, -(len(self._psf) // 2), 0), axis=0)
        )

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._filter(x, self._transfer)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        padded = np.zeros(self.shape)
        padded[batch] = y
        return self._filter(padded, self._transfer.conj())

    def safe_stepsize(self, batch: int) -> float:
        peaks = np.full(len(self.norms), np.vecdot(self._taps, self._taps).real.max())
        return stepsize_bound(
            self.norms, peaks, batch, lambda: float(np.abs(self._transfer).max()) ** 2
        )

    def _filter(self, x: Array, transfer: Array) -> Array:
        return scipy.fft.irfft2(
            transfer * scipy.fft.rfft2(x, axes=(0, 2)), self.shape[::2], axes=(0, 2)
        )

    def _residual_energy(self, x: Array) -> float:
        return squared_norm((self.data - self.forward(x))[self._inside])

    def _data_energy(self) -> tuple[float, int]:
        return squared_norm(self.data[self._inside]), self.data[self._inside].size
