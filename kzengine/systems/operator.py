"""A system whose matrix is given as a SciPy `LinearOperator`."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from kzengine.runtime.arrays import (
    ALL,
    Array,
    Batch,
    real_array,
    squared_norm,
    squared_rows,
)
from kzengine.runtime.progress import checkpoint
from kzengine.systems.base import System, stepsize_bound

_PROBES = 32  # random vectors, from which the rows' norms are estimated


class Operator(System):
    """A x = b or A X = B for an A that only gives its products, so that any step costs
    as much as one with all rows.

    Unless `exact_norms`, which costs a product for each row, the rows' norms are
    estimated.
    """

    _may_be_inconsistent = True

    def __init__(self, a: Any, b: ArrayLike, exact_norms: bool) -> None:
        self._a = scipy.sparse.linalg.aslinearoperator(a)
        self.data = real_array("B", b, (1, 2))
        rows, columns = self._a.shape
        if len(self.data) != rows:
            raise ValueError(
                f"A has shape {self._a.shape} but B has shape {self.data.shape}: they "
                "need as many rows"
            )
        self.shape = (columns, *self.data.shape[1:])
        try:
            real_array("A", self._a.rmatvec(np.ones(rows)))
        except NotImplementedError:
            raise ValueError(
                "A must also give the products of its transpose, as rmatvec"
            ) from None
        if exact_norms or rows <= _PROBES:
            self.norms = np.array([self._row_norm(row) for row in range(rows)])
        else:
            probes = np.random.default_rng(0).standard_normal((columns, _PROBES))
            self.norms = squared_rows(real_array("A", self._a @ probes)) / _PROBES

    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        return np.asarray(self._a @ x, float)[batch]

    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        padded = np.zeros(self.data.shape)
        padded[batch] = y
        return np.asarray(self._a.H @ padded, float)

    def safe_stepsize(self, batch: int) -> float:
        return stepsize_bound(
            self.norms, self.norms, batch, lambda: self._operator_norm
        )

    @cached_property
    def _operator_norm(self) -> float:
        return self._squared_operator_norm()

    def _row_norm(self, row: int) -> float:
        checkpoint()
        return squared_norm(self._a.rmatvec(np.eye(1, len(self.data), row)[0]))
