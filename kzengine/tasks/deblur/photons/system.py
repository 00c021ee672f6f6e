"""A stack that is blurred along all three axes, over a level ground."""

import numpy as np
import scipy

from kzengine.runtime.arrays import ALL, Array, Batch, squared_norm
from kzengine.runtime.parallel import thread_count
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System


class StackConvolution(System):
    """One constraint a slice.

    X and B are (slices, height, width), and there is no light outside them.
    """

    def __init__(self, kernel: Array, data: Array) -> None:
        self.data = data
        self.shape = data.shape
        self.norms = np.full(len(data), squared_norm(kernel))
        # What lies further from the centre than the stack is long joins no two voxels.
        kernel = kernel[
            tuple(
                slice(max(0, own // 2 - side + 1), own // 2 + side)
                for own, side in zip(kernel.shape, self.shape, strict=True)
            )
        ]
        self._frame = [
            scipy.fft.next_fast_len(side + own // 2, True)
            for side, own in zip(self.shape, kernel.shape, strict=True)
        ]
        padded = np.zeros(self._frame, np.float32)
        padded[np.ix_(*(np.arange(own) - own // 2 for own in kernel.shape))] = kernel
        self._transfer = scipy.fft.rfftn(padded, workers=thread_count())

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._filtered(x, backward=False)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        if batch is not ALL:
            some = y
            y = np.zeros(self.shape, np.float32)
            y[batch] = some
        return self._filtered(y, backward=True)

    def _filtered(self, values: Array, backward: bool) -> Array:
        """Filter axis by axis, which skips the padding's zeros and what is cut off
        again.
        """
        options = {"workers": thread_count()}
        spectrum = scipy.fft.rfft(values, self._frame[2], **options)
        for axis in (1, 0):
            checkpoint()
            spectrum = scipy.fft.fft(
                spectrum, self._frame[axis], axis, overwrite_x=True, **options
            )
        for plane, response in zip(spectrum, self._transfer, strict=True):
            plane *= response.conj() if backward else response
        checkpoint()
        spectrum = scipy.fft.ifft(spectrum, axis=0, overwrite_x=True, **options)[
            : self.shape[0]
        ]
        spectrum = scipy.fft.ifft(spectrum, axis=1, overwrite_x=True, **options)[
            :, : self.shape[1]
        ]
        return np.ascontiguousarray(
            scipy.fft.irfft(spectrum, self._frame[2], **options)[..., : self.shape[2]]
        )
