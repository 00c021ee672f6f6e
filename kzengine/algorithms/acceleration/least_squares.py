"""Steps to the least-squares answer that do not mind the units of rows and columns, and
the checks of what they have reached.

Every step lies in the range of Aᵀ, so of many answers they find the nearest. Scaling
the columns would find another, and is used only where that is mended or cannot matter.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy

from kzengine.algorithms.conjugate_gradients import ConjugateGradients
from kzengine.runtime.arrays import Array, inner, squared_norm, squared_rows
from kzengine.runtime.progress import checkpoint
from kzengine.systems import System

_SLACK = 1e-9  # a relative residual that rounding can explain
_SQUARE = 1e-10  # the cosine of a right angle, as far as it can be computed
_ROUNDING = 1e-14
_BLURRED = 1e-3  # a residual with this share of rounding has no angle to speak of
# Each starts anew from the true residual, which mends the last one's rounding.
_ROUNDS = 3
_BALANCINGS = 12
_PROBES = 8
_ALIKE = 3.0  # columns whose norms are within this factor are not worth scaling
_PROBING_STEPS = 2000
_FOUND_AGAIN = 1e-6


class LeastSquares:
    def __init__(self, system: System, weights: Array, tol: float) -> None:
        """`weights` make the rows alike."""
        self._system = system
        self._weights = weights
        self._tol = max(tol, _SLACK)

    @cached_property
    def unevenness(self) -> float:
        """The largest norm of a column over the least, once the rows are alike."""
        squares = self._system._column_norms(self._weights)
        squares = squares[squares > 0]
        return float(squares.max() / squares.min()) ** 0.5 if squares.size else 1.0

    def is_met(self, x: Array) -> bool:
        """Tell whether X meets the constraints, each on its own scale."""
        system, weights = self._system, self._weights
        if system.data[system.norms == 0].any():
            return False
        residual = self._residual(x)
        allowed = self._tol**2 * inner(system.data, weights * system.data)
        return inner(residual, weights * residual) <= allowed

    def is_least(self, x: Array) -> bool:
        """Tell whether the residual is at right angles to every column of A, and more
        than rounding.
        """
        system = self._system
        residual = self._residual(x)
        norms = system._column_norms(np.ones_like(self._weights)) ** 0.5
        terms = squared_norm(system.data) ** 0.5 + squared_norm(norms * x) ** 0.5
        size, rounding = squared_norm(residual) ** 0.5, _ROUNDING * terms
        if rounding > _BLURRED * size:
            return False
        allowed = (_SQUARE * size + rounding) * norms
        return bool((np.abs(system.adjoint(residual)) <= allowed).all())

    def steps(self, x: Array) -> Iterator[None]:
        """Move X, in place: to meet the constraints if it can, or else to least squares
        in the rows' own units.
        """
        matrix = self._system._matrix()
        if matrix is None:
            return self._iterated_steps(x)
        return self._exact_steps(x, _Factors(matrix))

    def _exact_steps(self, x: Array, factors: "_Factors") -> Iterator[None]:
        """Project onto all the constraints at once."""
        for is_consistent in (True, False):
            for _ in range(_ROUNDS):
                residual = self._residual(x).reshape(len(self._weights), -1)
                wanted = residual if is_consistent else factors.reachable(residual)
                x += factors.solve(wanted).reshape(x.shape)
            yield
            if self.is_met(x):
                return

    def _iterated_steps(self, x: Array) -> Iterator[None]:
        """Take conjugate gradients on the normal equations."""
        may_scale = self.unevenness > _ALIKE and self._has_one_answer()
        if may_scale:
            yield from self._descend(x, self._system.data, self._balancing, True)
        for _ in range(_ROUNDS):
            if self.is_met(x) or self.is_least(x):
                return
            plain = np.ones_like(self._weights)
            yield from self._descend(x, self._system.data, plain, may_scale)

    def _descend(
        self, x: Array, data: Array, weights: Array, scales_columns: bool
    ) -> Iterator[None]:
        system = self._system
        scales = _inverse(system._column_norms(weights)) if scales_columns else 1.0
        search = ConjugateGradients(
            lambda v: system.adjoint(weights * system.forward(v)),
            system.adjoint(weights * (data - system.forward(x))),
            lambda remainder: scales * remainder,
        )
        while search.size > (_SQUARE / 100) ** 2 * search.first_size:
            search.step(x)
            yield

    @cached_property
    def _balancing(self) -> Array:
        """Weights that make the rows alike once the columns are, found from products
        alone (Bradley and Murray, 2011).
        """
        system = self._system
        rng = np.random.default_rng(0)
        weights = np.ones_like(self._weights)
        for _ in range(_BALANCINGS):
            checkpoint()
            scales = _inverse(system._column_norms(weights)) ** 0.5
            probes = (
                scales * rng.standard_normal(system.shape) for _ in range(_PROBES)
            )
            squares = sum(squared_rows(system.forward(probe)) for probe in probes)
            weights = _inverse(np.reshape(squares, weights.shape))
        return weights

    def _has_one_answer(self) -> bool:
        """Tell whether the columns are independent: then a random X is found again."""
        system = self._system
        norms = system._column_norms(self._balancing) ** 0.5
        found = system._zeros()
        if np.count_nonzero(np.broadcast_to(norms, found.shape)) > system.data.size:
            return False
        hidden = np.random.default_rng(0).standard_normal(found.shape) * (norms > 0)
        data = system.forward(hidden * _inverse(norms))
        steps = self._descend(found, data, self._balancing, True)
        for _ in zip(range(_PROBING_STEPS), steps, strict=False):
            checkpoint()
        return squared_norm(found * norms - hidden) <= _FOUND_AGAIN**2 * hidden.size

    def _residual(self, x: Array) -> Array:
        return self._system.data - self._system.forward(x)


class _Factors:
    """The SVD of R A C, where the diagonal R and C balance A (Ruiz, 2001).

    A's own SVD would take a column of small numbers for rounding.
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

    def reachable(self, b: Array) -> Array:
        """Return the part of B that lies in the range of A."""
        return self._range @ (self._range.T @ b)

    @cached_property
    def _range(self) -> Array:
        return _graded_qr(self._u / self._rows)[0]

    @cached_property
    def _range_of_transpose(self) -> tuple[Array, Array, Array]:
        return _graded_qr(self._v / self._columns)


def _inverse(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _graded_qr(a: Array) -> tuple[Array, Array, Array]:
    """Return Q, R and the order of the columns.

    With the largest rows first, it is accurate in the small ones too (Cox and Higham,
    1998).
    """
    checkpoint()
    rows = np.argsort(-np.abs(a).max(axis=1, initial=0))
    q, r, columns = scipy.linalg.qr(a[rows], mode="economic", pivoting=True)
    return q[np.argsort(rows)], r, columns
