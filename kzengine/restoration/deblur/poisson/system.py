"""A stack that is blurred along all three axes, with an unobserved boundary."""

import numpy as np
import scipy

from kzengine.runtime.arrays import ALL, Array, Batch, squared_norm
from kzengine.runtime.parallel import spans, thread_count
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System

_VOXELS_AT_ONCE = 1 << 20


class StackConvolution(System):
    """One constraint a slice.

    B is (slices, height, width). X is an FFT grid with the stack in its corner. The
    rest is padding, shared by opposite faces, that holds the light from outside (after
    Bertero and Boccacci, 2005).
    """

    def __init__(self, kernel: Array, data: Array) -> None:
        self.data = data
        self.inside = tuple(map(slice, data.shape))
        self.norms = np.full(len(data), squared_norm(kernel))
        # Taps further from the centre than the stack is long connect no two voxels.
        kernel = kernel[
            tuple(
                slice(max(0, own // 2 - side + 1), own // 2 + side)
                for own, side in zip(kernel.shape, data.shape, strict=True)
            )
        ]
        self.shape = tuple(
            scipy.fft.next_fast_len(side + own // 2, True) if own > 1 else side
            for side, own in zip(data.shape, kernel.shape, strict=True)
        )
        padded = np.zeros(self.shape, np.float32)
        padded[np.ix_(*(np.arange(own) - own // 2 for own in kernel.shape))] = kernel
        self._transfer = scipy.fft.rfftn(padded, workers=thread_count())

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._filtered(x, self.data.shape, backward=False)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        if batch is not ALL:
            some = y
            y = np.zeros_like(self.data)
            y[batch] = some
        return self._filtered(y, self.shape, backward=True)

    def _filtered(self, values: Array, shape: tuple[int, ...], backward: bool) -> Array:
        """Filter axis by axis, which skips the padding wherever it is empty or not wanted."""
        options = {"workers": thread_count()}
        _, height, width = self.shape
        spectrum = np.zeros(self._transfer.shape, np.complex64)
        for some in spans(len(values), _slices_at_once(self.shape)):
            checkpoint()
            rows = scipy.fft.rfft(values[some], width, **options)
            spectrum[some] = scipy.fft.fft(rows, height, 1, overwrite_x=True, **options)
        spectrum = scipy.fft.fft(spectrum, axis=0, overwrite_x=True, **options)
        for plane, response in zip(spectrum, self._transfer, strict=True):
            plane *= response.conj() if backward else response
        checkpoint()
        spectrum = scipy.fft.ifft(spectrum, axis=0, overwrite_x=True, **options)
        result = np.empty(shape, np.float32)
        for some in spans(shape[0], _slices_at_once(self.shape)):
            checkpoint()
            rows = scipy.fft.ifft(spectrum[some], axis=1, overwrite_x=True, **options)
            planes = scipy.fft.irfft(rows[:, : shape[1]], width, **options)
            result[some] = planes[..., : shape[2]]
        return result


def _slices_at_once(shape: tuple[int, ...]) -> int:
    """Return as many as stay in the processor's cache."""
    return max(1, _VOXELS_AT_ONCE // (shape[1] * shape[2]))
