"""Holding a tensor as its Fourier slices, where a t-product system falls apart into
small matrix problems.
"""

from collections.abc import Callable

import numpy as np

from kzengine import tproduct
from kzengine.priors import Nuclear, Plain, Prior
from kzengine.priors.low_rank import SliceNuclear
from kzengine.runtime.arrays import Array, squared_rows
from kzengine.systems.base import ChangeOfBasis, System
from kzengine.tproduct import adjoints

_NEGLIGIBLE = 1e-13  # a singular value below this share of the largest is rounding


class FourierCoordinates:
    """The half spectrum, scaled to keep inner products, and cut down to the row space
    of B where that is smaller.

    The cut is exact: the rows of Z start at zero and only ever gain multiples of the
    rows of B and of X, and thresholding keeps the rows of X among those of Z.
    """

    def __init__(self, b: Array) -> None:
        self._depth = b.shape[2]
        self._scales = np.sqrt(tproduct.slice_shares(self._depth))
        slices = self._spectrum(b)
        self._basis = _row_space(slices)
        self.data = np.ascontiguousarray(self._compress(slices).swapaxes(0, 1))
        """B in these coordinates, constraint first."""

    def encode(self, x: Array) -> Array:
        return self._compress(self._spectrum(x))

    def decode(self, slices: Array) -> Array:
        whole = slices if self._basis is None else slices @ adjoints(self._basis)
        return tproduct.from_spectrum(whole / self._scales[:, None, None], self._depth)

    def _spectrum(self, x: Array) -> Array:
        return tproduct.spectrum(x) * self._scales[:, None, None]

    def _compress(self, slices: Array) -> Array:
        return slices if self._basis is None else slices @ self._basis


def fourier_basis(
    b: Array, prior: Prior, build: Callable[[FourierCoordinates], System]
) -> ChangeOfBasis | None:
    """Return the Fourier basis if the prior acts on each slice alone. A subclass may
    not, hence the exact types.
    """
    if type(prior) not in (Plain, Nuclear):
        return None
    coordinates = FourierCoordinates(b)
    on_slices = (
        SliceNuclear(prior.lam, coordinates._scales)
        if isinstance(prior, Nuclear)
        else prior
    )
    return ChangeOfBasis(
        build(coordinates), on_slices, prior, coordinates.encode, coordinates.decode
    )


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
