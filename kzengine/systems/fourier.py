"""The Fourier basis along the tubes, in which a t-product system separates into one
small matrix problem for each frequency.
"""

from typing import Any

import numpy as np

from kzengine import compiled, tproduct
from kzengine.priors import Nuclear, Plain, Prior
from kzengine.priors.low_rank import SliceNuclear
from kzengine.runtime.arrays import ALL, Array, Batch, squared_norm, squared_rows
from kzengine.systems.base import System
from kzengine.systems.convolution import Convolution
from kzengine.systems.slices import Slices
from kzengine.tproduct import adjoints

_NEGLIGIBLE = 1e-13  # a singular value below this share of the largest is rounding


class FourierBasis:
    """The half spectrum, scaled to keep inner products, and cut down to the row space
    of B where that is smaller.

    The cut is exact: the rows of Z start at zero and only ever gain multiples of the
    rows of B and of X, and thresholding keeps the rows of X among those of Z.
    """

    def __init__(self, b: Array) -> None:
        self._depth = b.shape[2]
        self.scales = np.sqrt(tproduct.slice_shares(self._depth))
        slices = self._spectrum(b)
        self._rows = _row_space(slices)
        self.data = np.ascontiguousarray(self._compress(slices).swapaxes(0, 1))
        """B in these coordinates, constraint first."""

    def encode(self, x: Array) -> Array:
        return self._compress(self._spectrum(x))

    def decode(self, slices: Array) -> Array:
        whole = slices if self._rows is None else slices @ adjoints(self._rows)
        return tproduct.from_spectrum(whole / self.scales[:, None, None], self._depth)

    def _spectrum(self, x: Array) -> Array:
        return tproduct.spectrum(x) * self.scales[:, None, None]

    def _compress(self, slices: Array) -> Array:
        return slices if self._rows is None else slices @ self._rows


def in_fourier_basis(
    system: System, prior: Prior
) -> tuple[FourierBasis, System, Prior] | None:
    """Return the basis, and the system and prior in it, if both act on each Fourier slice
    alone. Subclasses may not, hence the exact types.
    """
    kinds: dict[type, Any] = {Slices: _FourierSlices, Convolution: _FourierConvolution}
    if type(system) not in kinds or type(prior) not in (Plain, Nuclear):
        return None
    basis = FourierBasis(system.data)
    if isinstance(prior, Nuclear):
        prior = SliceNuclear(prior.lam, basis.scales)
    return basis, kinds[type(system)](system, basis), prior


class _FourierSlices(System):
    """`Slices` in the Fourier basis: one matrix product for each frequency."""

    _may_be_inconsistent = True

    def __init__(self, plain: Slices, basis: FourierBasis) -> None:
        self._a = plain._a
        self.data = basis.data
        self.norms = plain.norms
        self.shape = (len(self._a), self._a.shape[2], self.data.shape[2])

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return (self._a[:, batch] @ x).swapaxes(0, 1)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return adjoints(self._a[:, batch]) @ y.swapaxes(0, 1)


class _FourierConvolution(System):
    """`Convolution` in the Fourier basis. In each slice a column depends on a few
    neighbours only, so the cost of a step is proportional to its batch.
    """

    def __init__(self, plain: Convolution, basis: FourierBasis) -> None:
        self.data = basis.data
        self.norms = plain.norms
        columns, slices, frames = self.data.shape
        self.shape = (slices, columns, frames)
        self._taps = plain._taps
        self._inside = plain._inside
        self._basis = basis
        width = self._taps.shape[1]
        sources = np.arange(columns) - np.arange(width)[:, None] + width // 2
        # Unsigned, which spares the compiled loops their test for negative indices.
        self._sources = (sources % columns).astype(np.uint32)

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        sources, places = self._indices(batch)
        y = np.zeros((len(x), places.shape[1], x.shape[2]), complex)
        x = np.ascontiguousarray(x)
        compiled.sweeps.add_columns(self._taps, x, sources, y, places)
        return y.swapaxes(0, 1)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        sources, places = self._indices(batch)
        x = np.zeros(self.shape, complex)
        y = np.ascontiguousarray(y.swapaxes(0, 1))
        compiled.sweeps.add_columns(self._taps.conj(), y, places, x, sources)
        return x

    def _indices(self, batch: Batch) -> tuple[Array, Array]:
        """Return, for each tap and each constraint of the batch, the column of X that
        it reads and its place in the batch.
        """
        sources = np.ascontiguousarray(self._sources[:, batch])
        places = np.arange(sources.shape[1], dtype=np.uint32)
        return sources, np.tile(places, (len(sources), 1))

    def _residual_energy(self, x: Array) -> float:
        residual = (self.data - self.forward(x)).swapaxes(0, 1)
        return squared_norm(self._basis.decode(residual)[self._inside])


def _row_space(slices: Array) -> Array | None:
    """Orthonormal columns that span the rows of every slice, if half as many as there
    are columns will do.
    """
    _, rows, columns = slices.shape
    rng = np.random.default_rng(0)
    size = 4
    while 2 * size <= columns:
        sketch = rng.standard_normal((size, rows)) @ slices
        _, values, directions = np.linalg.svd(sketch, full_matrices=False)
        rank = max(1, int((values > _NEGLIGIBLE * values.max()).sum(axis=1).max()))
        if rank < size:
            basis = np.ascontiguousarray(adjoints(directions[:, :rank]))
            lost = squared_rows(
                (slices - slices @ basis @ adjoints(basis)).swapaxes(0, 1)
            )
            # Row by row, since a step divides by the row's norm and so a faint row
            # counts like any other.
            whole = squared_rows(slices.swapaxes(0, 1))
            return basis if (lost <= (10 * _NEGLIGIBLE) ** 2 * whole).all() else None
        size *= 4
    return None
