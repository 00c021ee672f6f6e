import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine import compiled
from kzengine.priors import Prior
from kzengine.runtime.arrays import ALL, Array, Batch, real_array, squared_norm
from kzengine.systems.base import ChangeOfBasis, System, stepsize_bound
from kzengine.systems.fourier import FourierCoordinates, fourier_basis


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
        spread = np.zeros(self.shape)
        spread[batch] = y
        return self._filter(spread, self._transfer.conj())

    def safe_stepsize(self, batch: int) -> float:
        peaks = np.full(len(self.norms), np.vecdot(self._taps, self._taps).real.max())
        return stepsize_bound(
            self.norms, peaks, batch, lambda: float(np.abs(self._transfer).max()) ** 2
        )

    def _filter(self, x: Array, transfer: Array) -> Array:
        return scipy.fft.irfft2(
            transfer * scipy.fft.rfft2(x, axes=(0, 2)), self.shape[::2], axes=(0, 2)
        )

    def _misfit(self, x: Array) -> float:
        return squared_norm((self.data - self.forward(x))[self._inside])

    def _measured(self) -> tuple[float, int]:
        return squared_norm(self.data[self._inside]), self.data[self._inside].size

    def _change_of_basis(self, prior: Prior) -> ChangeOfBasis | None:
        return fourier_basis(
            self.data, prior, lambda fourier: _FourierConvolution(self, fourier)
        )


class _FourierConvolution(System):
    """In each Fourier slice a column depends on a few neighbours only, so a step costs
    what its batch costs.
    """

    def __init__(self, plain: Convolution, fourier: FourierCoordinates) -> None:
        self.data = fourier.data
        self.norms = plain.norms
        columns, slices, frames = self.data.shape
        self.shape = (slices, columns, frames)
        self._taps = plain._taps
        self._inside = plain._inside
        self._decode = fourier.decode
        width = self._taps.shape[1]
        # Unsigned, which spares the compiled loops their test for negative indices.
        self._sources = (
            (np.arange(columns) - np.arange(width)[:, None] + width // 2) % columns
        ).astype(np.uint32)

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        sources, places = self._links(batch)
        y = np.zeros((len(x), places.shape[1], x.shape[2]), complex)
        compiled.sweeps.add_columns(
            self._taps, np.ascontiguousarray(x), sources, y, places
        )
        return y.swapaxes(0, 1)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        sources, places = self._links(batch)
        x = np.zeros(self.shape, complex)
        compiled.sweeps.add_columns(
            self._taps.conj(),
            np.ascontiguousarray(y.swapaxes(0, 1)),
            places,
            x,
            sources,
        )
        return x

    def _links(self, batch: Batch) -> tuple[Array, Array]:
        """Return, for each tap and each constraint of the batch, the column of X that
        it reads and its place in the batch.
        """
        sources = np.ascontiguousarray(self._sources[:, batch])
        return sources, np.tile(
            np.arange(sources.shape[1], dtype=np.uint32), (len(sources), 1)
        )

    def _misfit(self, x: Array) -> float:
        return squared_norm(
            self._decode((self.data - self.forward(x)).swapaxes(0, 1))[self._inside]
        )
