"""The convex prior for photographs: sparsity in a tight frame of Fourier blocks.

    minimise ½‖X‖² + λ Σ wᵢ ‖Xᵢ‖   subject to   A (base + WᵀX) = B

This is the synthesis model of Cai, Osher and Shen's (2009) linearized Bregman
deblurring, with regularized Kaczmarz as its solver.
"""

from functools import cached_property

import numpy as np
import scipy

from kzengine.denoisers.base import sine_window
from kzengine.image.pyramid import pool
from kzengine.priors.base import Norm
from kzengine.runtime.arrays import Array, inner
from kzengine.runtime.parallel import parallel_map, spans

_VALUES_AT_ONCE = 1 << 17


class TightFrame:
    """The windowed Fourier transform W. It takes a picture, (frames, channels, height,
    width), to the half spectra of its blocks, which overlap by half.

    Only blocks that hold a `wanted` pixel are kept. WᵀW multiplies each pixel by its
    `coverage`, which is 1 at those.
    """

    def __init__(self, wanted: Array, channels: int, side: int) -> None:
        self.side = side
        half = side // 2
        self._size = wanted.shape[1:]
        cells = np.pad(pool(wanted, half, np.logical_or, 1), ((0, 0), (1, 1), (1, 1)))
        self._cells_shape = (*cells.shape, channels, half, half)
        kept = (
            cells[:, :-1, :-1]
            | cells[:, 1:, :-1]
            | cells[:, :-1, 1:]
            | cells[:, 1:, 1:]
        )
        self._blocks = np.nonzero(kept)
        self.shape = (len(self._blocks[0]), channels, side, half + 1)
        self._window = sine_window(side)[:, :side]
        # A column of the half spectrum that also stands for its conjugate counts twice.
        self._scales = (
            np.sqrt(np.where(np.arange(half + 1) % half, 2, 1)).astype(np.float32)
            / side
        )
        self._pieces = spans(
            self.shape[0], max(1, _VALUES_AT_ONCE // (channels * side * side))
        )

    @cached_property
    def coverage(self) -> Array:
        """The sum of the squared windows at each pixel, as (frames, height, width)."""
        squares = np.broadcast_to(self._window**2, (*self.shape[:3], self.side))
        return self._overlap_add(squares)[:, 0]

    def analyse(self, picture: Array) -> Array:
        """Return W of a picture."""
        frames, rows, columns, channels, half, _ = self._cells_shape
        padded = np.zeros((frames, channels, rows * half, columns * half), np.float32)
        padded[..., half : half + self._size[0], half : half + self._size[1]] = picture
        blocks = np.lib.stride_tricks.sliding_window_view(
            padded, (self.side, self.side), (2, 3)
        )[:, :, ::half, ::half]
        coefficients = np.empty(self.shape, np.complex64)

        def transform(piece: slice) -> None:
            frame, row, column = (axis[piece] for axis in self._blocks)
            np.multiply(
                scipy.fft.rfft2(blocks[frame, :, row, column] * self._window),
                self._scales,
                out=coefficients[piece],
            )

        parallel_map(transform, self._pieces)
        return coefficients

    def synthesise(self, coefficients: Array) -> Array:
        """Return Wᵀ of some coefficients."""
        blocks = np.empty((*self.shape[:3], self.side), np.float32)

        def transform(piece: slice) -> None:
            np.multiply(
                scipy.fft.irfft2(coefficients[piece] * (1 / self._scales)),
                self._window,
                out=blocks[piece],
            )

        parallel_map(transform, self._pieces)
        return self._overlap_add(blocks)

    def weights(self, tilt: float) -> Array:
        """Return the weights wᵢ, which grow as this power of the frequency."""
        frequency = np.hypot(
            np.fft.fftfreq(self.side)[:, None], np.fft.rfftfreq(self.side)
        )
        return (
            (4 * np.maximum(frequency, 0.5 / self.side)) ** tilt
            * self._scales
            * self.side
        ).astype(np.float32)

    def _overlap_add(self, blocks: Array) -> Array:
        frames, rows, columns, channels, half, _ = self._cells_shape
        cells = np.zeros(self._cells_shape, np.float32)
        frame, row, column = self._blocks
        for down, across in np.ndindex(2, 2):
            cells[frame, row + down, column + across] += blocks[
                ..., down * half :, across * half :
            ][..., :half, :half]
        picture = cells.transpose(0, 3, 1, 4, 2, 5).reshape(
            frames, channels, rows * half, columns * half
        )
        return picture[..., half : half + self._size[0], half : half + self._size[1]]


class FrameSparsity(Norm):
    """h(X) = λ Σ wᵢ ‖Xᵢ‖, where Xᵢ is one coefficient in all channels.

    The channels are grouped because they have their edges in the same places. Its prox is
    the group soft threshold.
    """

    def __init__(self, lam: float, weights: Array) -> None:
        super().__init__(lam)
        self._thresholds = np.float32(self.lam) * weights

    def penalty(self, x: Array) -> float:
        return inner(_lengths(x).sum(axis=0, dtype=float), self._thresholds)

    def prox(self, z: Array) -> Array:
        x = np.empty_like(z)

        def shrink(piece: slice) -> None:
            kept = np.maximum(
                1 - self._thresholds / (_lengths(z[piece]) + np.float32(1e-30)), 0
            )
            np.multiply(z[piece], kept[:, None], out=x[piece])

        parallel_map(shrink, spans(len(z), max(1, _VALUES_AT_ONCE // z[0].size)))
        return x


def _lengths(x: Array) -> Array:
    return np.abs(x[:, 0]) if x.shape[1] == 1 else np.sqrt((np.abs(x) ** 2).sum(axis=1))
