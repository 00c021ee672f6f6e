"""A uniform blur as a preconditioned system on an FFT grid."""

import numpy as np
import scipy

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.blur.periodic import FFTGrid
from kzengine.restoration.deblur.system import least_squares_fill
from kzengine.runtime.arrays import ALL, Array, Batch, squared_norm
from kzengine.runtime.parallel import thread_count
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System

_FILL_STEPS = 8  # of conjugate gradients, on the pixels that were not observed
_FIT_STEPS = 20  # the same, on the part of a reference that lies outside the picture
_ROUNDED_UP = 1 + 1e-5  # a norm in single precision, so that it is a bound
_THREADED_FROM = 1 << 18  # values, below which threads cost more than they save
# The real transform runs down the picture, so that one complex pass reaches the columns.
_AXES = (-1, -2)


class PreconditionedBlur(System):
    """P H X = P B, with P = √(1 + γ) (HHᵀ + γ)^(−1/2) and H circular.

    It has the same solutions as H X = B, but its singular values are near 1 wherever the
    blur passes more than √γ. With all constraints at once, its steps are the modified
    linearized Bregman method of Cai, Osher and Shen (2009). X is (frames, colours, height,
    width) on the grid, and a constraint is one of its columns.

    `observed` is B on the grid. Where it is `unknown`, as (frames, height, width), B takes
    the values that ask for the smallest X. The recorded residual is that of H X = B, on the
    known pixels.
    """

    def __init__(
        self,
        grid: FFTGrid,
        kernel: Array,
        observed: Array,
        unknown: Array,
        damping: float,
    ) -> None:
        self.shape = observed.shape
        self._workers = thread_count() if observed.size >= _THREADED_FROM else 1
        self._count = observed.shape[1] * int(np.count_nonzero(~unknown))
        transfer = grid.transfer(kernel)
        observed = _filled(observed, unknown, 1 / (np.abs(transfer) ** 2 + damping))
        transfer = self._spectra(grid.inverse(transfer))
        squares = (np.abs(transfer) ** 2 + damping) / np.float32(1 + damping)
        self._response = transfer / np.sqrt(squares)
        self._conjugate = self._response.conj()
        self._data_spectra = self._spectra(observed) / np.sqrt(squares)
        self.data = np.moveaxis(self._planes(self._data_spectra.copy()), 3, 0)
        self.norms = np.full(
            len(self.data), squared_norm(self._planes(self._response.copy()))
        )
        self._norm = _ROUNDED_UP * float(np.abs(self._response).max()) ** 2
        self._unweighting = np.sqrt(squares)
        self._is_known = ~unknown[:, None]
        self._energy = squared_norm(observed * self._is_known)
        self._last: tuple[Array, Array] | None = None
        """An iterate and its residual's spectra, which a record and the next step share."""

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return np.moveaxis(self._planes(self._response * self._spectra(x)), 3, 0)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        planes = np.zeros(self.shape, np.float32)
        np.moveaxis(planes, 3, 0)[batch] = y
        return self._planes(self._conjugate * self._spectra(planes))

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        shares = np.zeros(len(self.norms), np.float32)
        shares[batch] = stepsize / self.norms[batch].sum()
        columns = scipy.fft.ifft(self._residual_spectra(x), workers=self._workers)
        columns *= shares
        spectra = scipy.fft.fft(columns, overwrite_x=True, workers=self._workers)
        spectra *= self._conjugate
        z += self._planes(spectra)

    def safe_stepsize(self, batch: int) -> float:
        return 2 * batch * float(self.norms[0]) / self._norm

    def fitted_outside(self, x: Array, inside: tuple) -> Array:
        """Return X with the values beyond `inside` that meet the constraints best."""
        gram = np.abs(self._response) ** 2

        def outside(planes: Array) -> Array:
            planes = planes.copy()
            planes[inside] = 0
            return planes

        def normal(planes: Array) -> Array:
            return self._planes(gram * self._spectra(planes))

        gradient = self._planes(self._conjugate * self._residual_spectra(x))
        return x + ConjugateGradients(normal, gradient, outside).solved(_FIT_STEPS)

    def _residual_spectra(self, x: Array) -> Array:
        if self._last is None or self._last[0] is not x:
            spectra = self._spectra(x)
            spectra *= self._response
            self._last = x, np.subtract(self._data_spectra, spectra, out=spectra)
        return self._last[1]

    def _spectra(self, planes: Array) -> Array:
        checkpoint()
        return scipy.fft.rfft2(planes, axes=_AXES, workers=self._workers)

    def _planes(self, spectra: Array) -> Array:
        """Return the planes that have these spectra, which are overwritten."""
        columns = scipy.fft.ifft(spectra, overwrite_x=True, workers=self._workers)
        return scipy.fft.irfft(columns, self.shape[2], -2, workers=self._workers)

    def _residual_energy(self, x: Array) -> float:
        residual = self._planes(self._unweighting * self._residual_spectra(x))
        residual *= self._is_known
        return squared_norm(residual)

    def _data_energy(self) -> tuple[float, int]:
        return self._energy, self._count

    def _zeros(self) -> Array:
        return np.zeros(self.shape, np.float32)

    def _squared_operator_norm(self, weights: Array | float = 1.0) -> float:
        return self._norm * float(np.max(weights))


def _filled(observed: Array, unknown: Array, weights: Array) -> Array:
    """Return the planes with the `unknown` values that minimise Σ weights |spectrum|²."""
    filled = observed * ~unknown[:, None]
    for planes, missing in zip(filled, unknown.astype(np.float32), strict=True):
        for plane in planes if missing.any() else ():
            fill = least_squares_fill(
                scipy.fft.rfft2(plane), missing, weights, _FILL_STEPS
            )
            plane += scipy.fft.irfft2(fill, plane.shape)
    return filled
