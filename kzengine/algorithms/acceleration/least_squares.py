"""Steps to the least-squares solution that are robust to the scaling of rows and columns,
and the tests of what they have reached.

Every step lies in the range of Aᵀ, so of many solutions they find the one nearest to the
start. Scaling the columns would change which one that is. It is therefore used only where
the solution is unique, or is projected back afterwards.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.algorithms.matrices import column_norms, dense, is_factorisable
from kzengine.runtime.arrays import Array, inner, reciprocal, squared_norm, squared_rows
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System

_SLACK = 1e-9  # a relative residual that rounding can explain
_ORTHOGONAL = 1e-10  # the largest cosine that counts as a right angle
_ROUNDING = 1e-14
# If rounding errors are more than this share of the residual, its direction is unreliable.
_NOISY = 1e-3
# Rounds of iterative refinement: each starts from the recomputed residual.
_ROUNDS = 3
_BALANCINGS = 12
_PROBES = 8
_ALIKE = 3.0  # columns whose norms are within this factor are not worth scaling
_PROBING_STEPS = 2000
_RECOVERED = 1e-6  # the relative error at which a test solution counts as recovered


class LeastSquares:
    """Solves a system by an equilibrated SVD if it is small, and otherwise by conjugate
    gradients on the normal equations. `weights` scale the rows to norm 1.
    """

    def __init__(self, system: System, weights: Array, tol: float) -> None:
        self._system = system
        self._weights = weights
        self._tol = max(tol, _SLACK)

    @cached_property
    def column_ratio(self) -> float:
        """The largest norm of a column over the least, once the rows have norm 1."""
        squares = column_norms(self._system, self._weights)
        squares = squares[squares > 0]
        return float(squares.max() / squares.min()) ** 0.5 if squares.size else 1.0

    def is_feasible(self, x: Array) -> bool:
        """Tell whether X meets the constraints, each on its own scale."""
        system, weights = self._system, self._weights
        if system.data[system.norms == 0].any():
            return False
        residual = self._residual(x)
        allowed = self._tol**2 * inner(system.data, weights * system.data)
        return inner(residual, weights * residual) <= allowed

    def is_least_squares(self, x: Array) -> bool:
        """Tell whether the residual is at right angles to every column of A, and more
        than rounding.
        """
        system = self._system
        residual = self._residual(x)
        norms = column_norms(system, np.ones_like(self._weights)) ** 0.5
        terms = squared_norm(system.data) ** 0.5 + squared_norm(norms * x) ** 0.5
        size, rounding = squared_norm(residual) ** 0.5, _ROUNDING * terms
        if rounding > _NOISY * size:
            return False
        allowed = (_ORTHOGONAL * size + rounding) * norms
        return bool((np.abs(system.adjoint(residual)) <= allowed).all())

    def steps(self, x: Array) -> Iterator[None]:
        """Move X, in place: to meet the constraints if it can, or else to least squares
        in the rows' own units.
        """
        if is_factorisable(self._system):
            return self._exact_steps(x, _Factors(dense(self._system)))
        return self._iterated_steps(x)

    def _exact_steps(self, x: Array, factors: "_Factors") -> Iterator[None]:
        """Project onto all the constraints at once."""
        for is_consistent in (True, False):
            for _ in range(_ROUNDS):
                residual = self._residual(x).reshape(len(self._weights), -1)
                wanted = residual if is_consistent else factors.projected(residual)
                x += factors.solve(wanted).reshape(x.shape)
            yield
            if self.is_feasible(x):
                return

    def _iterated_steps(self, x: Array) -> Iterator[None]:
        """Take conjugate gradients on the normal equations."""
        may_scale = self.column_ratio > _ALIKE and self._has_one_answer()
        if may_scale:
            yield from self._descend(x, self._system.data, self._balancing, True)
        for _ in range(_ROUNDS):
            if self.is_feasible(x) or self.is_least_squares(x):
                return
            plain = np.ones_like(self._weights)
            yield from self._descend(x, self._system.data, plain, may_scale)

    def _descend(
        self, x: Array, data: Array, weights: Array, scales_columns: bool
    ) -> Iterator[None]:
        system = self._system
        scales = reciprocal(column_norms(system, weights)) if scales_columns else 1.0
        search = ConjugateGradients(
            lambda v: system.adjoint(weights * system.forward(v)),
            system.adjoint(weights * (data - system.forward(x))),
            lambda residual: scales * residual,
        )
        while search.size > (_ORTHOGONAL / 100) ** 2 * search.first_size:
            search.step(x)
            yield

    @cached_property
    def _balancing(self) -> Array:
        """Row weights that equilibrate A together with its column scales, found from
        products alone (Bradley and Murray, 2011).
        """
        system = self._system
        rng = np.random.default_rng(0)
        weights = np.ones_like(self._weights)
        for _ in range(_BALANCINGS):
            checkpoint()
            scales = reciprocal(column_norms(system, weights)) ** 0.5
            probes = (
                scales * rng.standard_normal(system.shape) for _ in range(_PROBES)
            )
            squares = sum(squared_rows(system.forward(probe)) for probe in probes)
            weights = reciprocal(np.reshape(squares, weights.shape))
        return weights

    def _has_one_answer(self) -> bool:
        """Tell whether the columns are independent, by recovering a random X from its data."""
        system = self._system
        norms = column_norms(system, self._balancing) ** 0.5
        found = system._zeros()
        if np.count_nonzero(np.broadcast_to(norms, found.shape)) > system.data.size:
            return False
        hidden = np.random.default_rng(0).standard_normal(found.shape) * (norms > 0)
        data = system.forward(hidden * reciprocal(norms))
        steps = self._descend(found, data, self._balancing, True)
        for _ in zip(range(_PROBING_STEPS), steps, strict=False):
            checkpoint()
        return squared_norm(found * norms - hidden) <= _RECOVERED**2 * hidden.size

    def _residual(self, x: Array) -> Array:
        return self._system.data - self._system.forward(x)


class _Factors:
    """The SVD of R A C, where the diagonal R and C balance A (Ruiz, 2001).

    In the SVD of A itself, a column of small numbers would fall below the rank threshold.
    """

    def __init__(self, a: Array) -> None:
        self._rows, self._columns = np.ones((len(a), 1)), np.ones((a.shape[1], 1))
        balanced = a.copy()
        for _ in range(_BALANCINGS):
            for scales, lines in ((self._rows, balanced), (self._columns, balanced.T)):
                sizes = np.abs(lines).max(axis=1, keepdims=True)
                sizes[sizes == 0] = 1
                scales /= sizes**0.5
                lines /= sizes**0.5
        checkpoint()
        u, values, vh = np.linalg.svd(balanced, full_matrices=False)
        rank = np.count_nonzero(values > values[0] * max(a.shape) * np.finfo(float).eps)
        self._u, self._values, self._v = u[:, :rank], values[:rank, None], vh[:rank].T

    def solve(self, b: Array) -> Array:
        """Return the X of least norm for which A X = B, if there is one."""
        coordinates = self._u.T @ (self._rows * b) / self._values
        if self._v.shape[0] == self._v.shape[1]:
            return self._columns * (self._v @ coordinates)
        basis, triangle, order = self._range_of_transpose
        return basis @ scipy.linalg.solve_triangular(triangle, coordinates[order], "T")

    def projected(self, b: Array) -> Array:
        """Return the part of B that lies in the range of A."""
        return self._range @ (self._range.T @ b)

    @cached_property
    def _range(self) -> Array:
        return _graded_qr(self._u / self._rows)[0]

    @cached_property
    def _range_of_transpose(self) -> tuple[Array, Array, Array]:
        return _graded_qr(self._v / self._columns)


def _graded_qr(a: Array) -> tuple[Array, Array, Array]:
    """Return Q, R and the order of the columns.

    With the largest rows first, it is accurate in the small ones too (Cox and Higham,
    1998).
    """
    checkpoint()
    rows = np.argsort(-np.abs(a).max(axis=1, initial=0))
    q, r, columns = scipy.linalg.qr(a[rows], mode="economic", pivoting=True)
    return q[np.argsort(rows)], r, columns
