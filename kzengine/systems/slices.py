"""A system under the t-product."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import ALL, Array, Batch, real_array, squared_rows
from kzengine.systems.base import System, stepsize_bound
from kzengine.tproduct import adjoints, from_spectrum, spectrum


class Slices(System):
    """A * X = B under the t-product, one constraint a horizontal slice.

    Parameters
    ----------
    a : array_like
        A real N1 x N2 x N3 tensor.
    b : array_like
        A real N1 x K x N3 tensor.
    """

    _may_be_inconsistent = True

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        a = real_array("A", a, (3,))
        self.data = real_array("B", b, (3,))
        if (a.shape[0], a.shape[2]) != (self.data.shape[0], self.data.shape[2]):
            raise ValueError(
                f"A has shape {a.shape} and B has shape {self.data.shape}: N1 and N3 "
                "must agree"
            )
        self.shape = (a.shape[1], *self.data.shape[1:])
        self.norms = squared_rows(a)
        self._a = spectrum(a)

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return from_spectrum(self._a[:, batch] @ spectrum(x), self.shape[2])

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return from_spectrum(adjoints(self._a[:, batch]) @ spectrum(y), self.shape[2])

    def safe_stepsize(self, batch: int) -> float:
        peaks = np.vecdot(self._a, self._a).real.max(axis=0)
        return stepsize_bound(self.norms, peaks, batch, lambda: self._operator_norm)

    @cached_property
    def _operator_norm(self) -> float:
        return max(
            float(np.linalg.svd(part, full_matrices=False)[1][0]) ** 2
            for part in self._a
        )
