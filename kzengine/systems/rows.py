"""Systems whose constraints are the rows of a matrix."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import ALL, Array, Batch, real_array, squared_rows
from kzengine.systems.base import System, stepsize_bound

_EXACT_NORM = 512  # the largest Gram matrix that is decomposed only to bound a stepsize


class Rows(System):
    """A x = b or A X = B, one constraint a row.

    Parameters
    ----------
    a : array_like or SciPy sparse matrix
        The m x n matrix A.
    b : array_like
        A vector of m numbers, or a matrix of m rows.
    """

    _may_be_inconsistent = True

    def __init__(self, a: Any, b: ArrayLike) -> None:
        if scipy.sparse.issparse(a):
            if a.ndim != 2 or 0 in a.shape:
                raise ValueError(
                    "a sparse A must be a matrix that is not empty, but has shape "
                    f"{a.shape}"
                )
            self._a = scipy.sparse.csr_array(a)
            values = (
                real_array("A's data", self._a.data) if self._a.nnz else np.zeros(0)
            )
            self._a = scipy.sparse.csr_array(
                (values, self._a.indices, self._a.indptr), a.shape
            )
            self._a.check_format()  # the compiled sweep trusts its indices
            if not self._a.has_canonical_format:
                self._a = self._a.copy()
                self._a.sum_duplicates()
            squares = scipy.sparse.csr_array(
                (self._a.data**2, self._a.indices, self._a.indptr), a.shape
            )
            self.norms = squares @ np.ones(a.shape[1])
        else:
            self._a = np.ascontiguousarray(real_array("A", a, (2,)))
            self.norms = squared_rows(self._a)
        self.data = np.ascontiguousarray(real_array("B", b, (1, 2)))
        if len(self.data) != self._a.shape[0]:
            raise ValueError(
                f"A has shape {self._a.shape} but B has shape {self.data.shape}: they "
                "need as many rows"
            )
        self.shape = (self._a.shape[1], *self.data.shape[1:])

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return self._rows(batch) @ x

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return self._rows(batch).T @ y

    def safe_stepsize(self, batch: int) -> float:
        return stepsize_bound(
            self.norms, self.norms, batch, lambda: self._operator_norm
        )

    def _rows(self, batch: Batch) -> Any:
        return self._a if batch is ALL else self._a[batch]

    @cached_property
    def _operator_norm(self) -> float:
        """‖A‖₂²."""
        a = self._a
        if min(a.shape) > _EXACT_NORM:
            return self._squared_operator_norm()
        gram = a @ a.T if a.shape[0] < a.shape[1] else a.T @ a
        gram = gram if isinstance(gram, np.ndarray) else gram.toarray()
        return float(np.linalg.eigh(gram)[0][-1])


class InnerProducts(Rows):
    """⟨Aᵢ, X⟩ = bᵢ.

    Parameters
    ----------
    a : array_like
        Each `a[i]` has the shape of X: a vector, a matrix or a tensor.
    b : array_like
        One number for each `a[i]`.
    """

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        a = real_array("A", a, (2, 3, 4))
        super().__init__(a.reshape(len(a), -1), real_array("B", b, (1,)))
        self.shape = a.shape[1:]

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return super().forward(x.ravel(), batch)

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        return super().adjoint(y, batch).reshape(self.shape)
