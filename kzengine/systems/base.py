"""The base class of the constraints."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from kzengine.runtime.arrays import (
    ALL,
    Array,
    Batch,
    inner,
    ratio,
    squared_distance,
    squared_norm,
    squared_rows,
)
from kzengine.runtime.progress import checkpoint

_FEW_UNKNOWNS = 24  # up to here a dense eigenvalue solver replaces Lanczos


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

    _is_consistent = False
    """Whether some X meets the constraints, whatever the data are."""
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

    def correct(
        self, z: Array, x: Array, batch: Batch, stepsize: float
    ) -> float | None:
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

        Returns
        -------
        float or None
            ⟨Y, B⟩ for the Y whose AᵀY was added, from which `Record.dual` follows. A
            subclass may return None.
        """
        if not (weight := self.norms[batch].sum()):
            return 0.0
        data = self.data[batch]
        y = (data - self.forward(x, batch)) * (stepsize / weight)
        z += self.adjoint(y, batch)
        return inner(y, data)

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

    def _residual_energy(self, x: Array) -> float:
        """Return ‖B − AX‖², over the data that the records cover."""
        return squared_distance(self.data, self.forward(x))

    def _data_energy(self) -> tuple[float, int]:
        """Return ‖B‖² and the count of its numbers, over the same data."""
        return squared_norm(self.data), self.data.size

    def _relative_noise(self, deviation: float) -> float:
        """Return the relative residual that noise of this standard deviation would leave."""
        energy, count = self._data_energy()
        return ratio(deviation**2 * count, energy)

    def _zeros(self) -> Array:
        """Return X = 0, in the type that the iterates have."""
        return np.zeros(self.shape, np.result_type(self.data, float))

    def _squared_operator_norm(self, weights: Array | float = 1.0) -> float:
        """Return the largest eigenvalue of AᵀWA, rounded up.

        Lanczos's method finds it from products alone.
        """
        zeros = self._zeros()
        real = zeros.real.dtype

        def apply(flat: Array) -> Array:
            checkpoint()
            x = np.ascontiguousarray(flat.ravel(), real).view(zeros.dtype)
            image = self.adjoint(weights * self.forward(x.reshape(self.shape)))
            return np.ascontiguousarray(image, zeros.dtype).view(real).ravel()

        start = np.random.default_rng(0).standard_normal(zeros.view(real).size)
        if not apply(start).any():
            return 1.0
        if len(start) <= _FEW_UNKNOWNS:
            values, _ = np.linalg.eigh([apply(unit) for unit in np.eye(len(start))])
            return float(values[-1])
        linalg = scipy.sparse.linalg
        operator = linalg.LinearOperator((len(start),) * 2, apply, dtype=float)
        values, _ = linalg.eigsh(operator, 1, which="LA", v0=start, tol=1e-3)
        return float(1.01 * values[0])


def stepsize_bound(
    norms: Array, peaks: Array, batch: int, whole: Callable[[], float]
) -> float:
    """Return a lower bound on 2 Σ‖A(i)‖² / ‖A(T)‖₂² over all batches T of this size.

    `peaks` holds each constraint's squared operator norm, and `whole` computes ‖A‖₂².
    """
    used = norms > 0
    if not used.any():
        return 2.0
    single = float((norms[used] / peaks[used]).min())
    if batch == 1:
        return 2 * single
    least_sum = float(np.sort(norms[used])[:batch].sum())
    return 2 * max(single, least_sum / whole())
