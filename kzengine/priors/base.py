"""The base classes of the priors, and the prior of classical Kaczmarz."""

from abc import ABC, abstractmethod

import numpy as np

from kzengine.runtime.arrays import Array, inner, squared_distance, squared_norm
from kzengine.settings import PARAMETERS


class Prior(ABC):
    """The objective f(X) = ½‖X‖² + h(X).

    A subclass gives `penalty` and `prox`; the rest follows.
    """

    convex = True
    """False if `bregman` has no use for Z, which spares a copy of it at each record."""

    @abstractmethod
    def penalty(self, x: Array) -> float:
        """Return h(X).

        Parameters
        ----------
        x : ndarray
            A point, shaped like the system's X.
        """

    @abstractmethod
    def prox(self, z: Array) -> Array:
        """Return argmin ½‖X − Z‖² + h(X), which is ∇f*(Z). Z is left as it is.

        Parameters
        ----------
        z : ndarray
            A subgradient, shaped like X.
        """

    def value(self, x: Array) -> float:
        """Return f(X).

        Parameters
        ----------
        x : ndarray
            A point, shaped like the system's X.
        """
        return squared_norm(x) / 2 + self.penalty(x)

    def conjugate(self, z: Array) -> float:
        """Return f*(Z).

        Parameters
        ----------
        z : ndarray
            A subgradient, shaped like X.
        """
        x = self.prox(z)
        return inner(z, x) - self.value(x)

    def bregman(
        self, x: Array, z: Array, y: Array, penalty: float | None = None
    ) -> float:
        """Return the Bregman distance D(X, Y) = f(Y) − f(X) − ⟨Z, Y − X⟩.

        Parameters
        ----------
        x : ndarray
            The prox of `z`.
        z : ndarray
            A subgradient, shaped like X.
        y : ndarray
            The other point.
        penalty : float, optional
            h(Y), if the caller has it already.
        """
        at_y = self.penalty(y) if penalty is None else penalty
        gap = at_y - self._penalty_at_prox(x, z) - inner(z - x, y - x)
        # Near Y the gap's terms cancel, and their rounding error would exceed the true
        # distance.
        rounding = 8 * float(np.finfo(np.result_type(x, np.float32)).eps) * abs(at_y)
        return squared_distance(x, y) / 2 + (0.0 if gap < rounding else gap)

    @property
    def _formula(self) -> str:
        """Its f, as text."""
        return f"½‖X‖² + {type(self).__name__}"

    def _subgradient(self, x: Array) -> Array:
        """Return a Z whose prox is X. The default is X itself, whose prox is near X."""
        return x.copy()

    def _penalty_at_prox(self, x: Array, z: Array) -> float:
        """Return h(X) for an X that is the prox of Z."""
        return self.penalty(x)


class Norm(Prior):
    """A prior whose h is λ times a norm."""

    _norm = ""
    """That norm, as text."""

    def __init__(self, lam: float) -> None:
        self.lam: float = PARAMETERS["lam"].check(lam)

    @property
    def _formula(self) -> str:
        return f"½‖X‖² + {self.lam:g} {self._norm}" if self.lam else "½‖X‖²"

    def _penalty_at_prox(self, x: Array, z: Array) -> float:
        return inner(z - x, x)  # true of every norm, and needs no decomposition


class Plain(Norm):
    """f(X) = ½‖X‖², which gives the classical Kaczmarz method."""

    def __init__(self) -> None:
        super().__init__(0.0)

    def penalty(self, x: Array) -> float:
        return 0.0

    def prox(self, z: Array) -> Array:
        return z.copy()
