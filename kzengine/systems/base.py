from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from kzengine.priors import Prior
from kzengine.runtime.arrays import (
    ALL,
    Array,
    Batch,
    squared_distance,
    squared_norm,
    squared_rows,
)
from kzengine.runtime.progress import checkpoint

_FEW_UNKNOWNS = 24  # up to here a dense eigenvalue solver replaces Lanczos
_PROBES = 12


class System(ABC):
    """Linear constraints A(i) X = B(i).

    A subclass sets the three attributes and gives `forward` and `adjoint`.
    """

    shape: tuple[int, ...]
    """The shape of X."""
    data: Array
    """B, with one constraint in each data[i]."""
    norms: Array
    """‖A(i)‖² for each constraint."""

    _may_be_inconsistent = False
    """Whether accelerated steps should allow for data that no X meets."""

    @abstractmethod
    def forward(self, x: Array, batch: Batch = ALL) -> Array:
        """A(batch) X, shaped like data[batch].

        Parameters
        ----------
        x : ndarray
            An iterate.
        batch : ndarray or slice, default all
            The indices of the constraints.
        """

    @abstractmethod
    def adjoint(self, y: Array, batch: Batch = ALL) -> Array:
        """A(batch)ᵀ Y, shaped like X.

        Parameters
        ----------
        y : ndarray
            Shaped like data[batch].
        batch : ndarray or slice, default all
            The indices of the constraints.
        """

    def correct(self, z: Array, x: Array, batch: Batch, stepsize: float) -> None:
        """Z += t Aᵀ(B − AX) / Σ‖A(i)‖², over the batch and in place.

        Parameters
        ----------
        z : ndarray
            The subgradient, which is changed.
        x : ndarray
            An iterate.
        batch : ndarray or slice
            The indices of the constraints.
        stepsize : float
            The paper's t.
        """
        if weight := self.norms[batch].sum():
            z += self.adjoint(
                (self.data[batch] - self.forward(x, batch)) * (stepsize / weight), batch
            )

    def safe_stepsize(self, batch: int) -> float:
        """Below this, every step with any batch of this size brings X closer to the
        solution.

        Parameters
        ----------
        batch : int
            The number of constraints in a step.
        """
        return 2.0

    def residuals(self, x: Array) -> Array:
        """Return ‖B(i) − A(i) X‖² for each constraint.

        Parameters
        ----------
        x : ndarray
            An iterate.
        """
        return squared_rows(self.data - self.forward(x))

    def _misfit(self, x: Array) -> float:
        return squared_distance(self.data, self.forward(x))

    def _measured(self) -> tuple[float, int]:
        """Return ‖B‖² and the count of its numbers, over what `_misfit` covers."""
        return squared_norm(self.data), self.data.size

    def _change_of_basis(self, prior: Prior) -> "ChangeOfBasis | None":
        return None

    def _zeros(self) -> Array:
        return np.zeros(self.shape, np.result_type(self.data, float))

    def _weighted_norm(self, weights: Array | float = 1.0) -> float:
        """Return the largest eigenvalue of AᵀWA, rounded up.

        Lanczos's method finds it from products alone.
        """
        zeros = self._zeros()
        parts = zeros.real.dtype

        def apply(flat: Array) -> Array:
            checkpoint()
            x = (
                np.ascontiguousarray(flat.ravel(), parts)
                .view(zeros.dtype)
                .reshape(self.shape)
            )
            return (
                np.ascontiguousarray(
                    self.adjoint(weights * self.forward(x)), zeros.dtype
                )
                .view(parts)
                .ravel()
            )

        start = np.random.default_rng(0).standard_normal(zeros.view(parts).size)
        if not apply(start).any():
            return 1.0
        if len(start) <= _FEW_UNKNOWNS:
            return float(
                np.linalg.eigh([apply(unit) for unit in np.eye(len(start))])[0][-1]
            )
        operator = scipy.sparse.linalg.LinearOperator(
            (len(start),) * 2, apply, dtype=float
        )
        return float(
            1.01
            * scipy.sparse.linalg.eigsh(operator, 1, which="LA", v0=start, tol=1e-3)[0][
                0
            ]
        )

    def _column_norms(self, weights: Array) -> Array:
        """Return the diagonal of AᵀWA, shaped to multiply X. Random probes estimate it."""
        rng = np.random.default_rng(0)
        probes = (rng.standard_normal(self.data.shape) for _ in range(_PROBES))
        squares = (np.abs(self.adjoint(weights**0.5 * one)) ** 2 for one in probes)
        return np.asarray(sum(squares)) / _PROBES

    def _matrix(self) -> Array | None:
        """Return A as a dense matrix, if the system is A X = B and small enough to be
        factorised in a moment.
        """
        return None

    def _sweep_both_ways(self, x: Array, data: Array) -> Array | None:
        """X after classical steps toward these data, first row to last and back; or
        None if that is not compiled.
        """
        return None

    def _damped(self, damping: float) -> "System":
        """Return the system whose `correct` trusts noisy data less, by this γ. Exact
        data need no damping.
        """
        return self

    def _sweep(
        self, prior: Prior, z: Array, x: Array, batches: Array, stepsize: float
    ) -> Array | None:
        """Take all these steps in compiled code and return the new X, or None if this
        case has no such path.
        """
        return None


@dataclass(frozen=True)
class ChangeOfBasis:
    """The same problem in coordinates where a step is cheap.

    `decode` keeps inner products, so measures carry over.
    """

    system: System
    prior: Prior
    original_prior: Prior
    encode: Callable[[Array], Array] = np.asarray
    decode: Callable[[Array], Array] = np.asarray


def stepsize_bound(
    norms: Array, peaks: Array, batch: int, whole: Callable[[], float]
) -> float:
    """Return a floor for 2 Σ‖A(i)‖² / ‖A(T)‖₂² over all batches T, from the squared
    operator norms of parts and whole.
    """
    used = norms > 0
    if not used.any():
        return 2.0
    single = float((norms[used] / peaks[used]).min())
    return 2 * (
        single
        if batch == 1
        else max(single, float(np.sort(norms[used])[:batch].sum()) / whole())
    )


def is_factorisable(shape: tuple[int, ...]) -> bool:
    """Tell whether a dense SVD of such a matrix takes a second or two at most."""
    return shape[0] * shape[1] * max(min(shape), 100) <= 1.2e9
