from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine import compiled
from kzengine.priors import L1, Plain, Prior
from kzengine.runtime.arrays import ALL, Array, Batch, real_array, squared_rows
from kzengine.systems.base import System, is_factorisable, stepsize_bound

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

    def _column_norms(self, weights: Array) -> Array:
        a, weights = self._a, weights.ravel()
        if isinstance(a, np.ndarray):
            squares = np.einsum("i,ij,ij->j", weights, a, a)
        else:
            squares = weights @ a.power(2)
        return squares.reshape(self.shape if self.data.ndim == 1 else (-1, 1))

    def _matrix(self) -> Array | None:
        if not is_factorisable(self._a.shape):
            return None
        return self._a if isinstance(self._a, np.ndarray) else self._a.toarray()

    def _rows(self, batch: Batch) -> Any:
        return self._a if batch is ALL else self._a[batch]

    @cached_property
    def _operator_norm(self) -> float:
        """‖A‖₂²."""
        a = self._a
        if min(a.shape) > _EXACT_NORM:
            return self._weighted_norm()
        gram = a @ a.T if a.shape[0] < a.shape[1] else a.T @ a
        return float(
            np.linalg.eigh(gram if isinstance(gram, np.ndarray) else gram.toarray())[0][
                -1
            ]
        )

    def _sweep(
        self, prior: Prior, z: Array, x: Array, batches: Array, stepsize: float
    ) -> Array | None:
        if not (
            self._is_compiled and batches.shape[1] == 1 and type(prior) in (Plain, L1)
        ):
            return None
        x = x.copy()
        self._sweep_rows(
            self.data, batches.ravel(), stepsize, getattr(prior, "lam", 0.0), z, x
        )
        return x

    def _sweep_both_ways(self, x: Array, data: Array) -> Array | None:
        if not self._is_compiled:
            return None
        x = x.copy()
        forth = np.arange(len(data))
        self._sweep_rows(
            data, np.concatenate([forth, forth[-2::-1]]), 1.0, 0.0, x.copy(), x
        )
        return x

    @property
    def _is_compiled(self) -> bool:
        return self.data.ndim == 1 and type(self) is Rows

    def _sweep_rows(
        self, data: Array, rows: Array, stepsize: float, lam: float, z: Array, x: Array
    ) -> None:
        a = self._a
        if isinstance(a, np.ndarray):
            compiled.sweeps.sweep_rows(a, data, self.norms, rows, stepsize, lam, z, x)
        else:
            compiled.sweeps.sweep_sparse_rows(
                a.data, a.indices, a.indptr, data, self.norms, rows, stepsize, lam, z, x
            )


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
