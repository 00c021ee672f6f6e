from abc import ABC, abstractmethod

import numpy as np

from kzengine.arrays import Array, inner, squared_distance, squared_norm
from kzengine.settings import PARAMETERS


class Prior(ABC):
    """The objective f(X) = ½‖X‖² + h(X). A subclass gives `penalty` and `prox`; the rest follows."""

    convex = True

    @abstractmethod
    def penalty(self, x: Array) -> float:
        """h(X)."""

    @abstractmethod
    def prox(self, z: Array) -> Array:
        """argmin ½‖X − Z‖² + h(X), which is ∇f*(Z). Z is left as it is."""

    def value(self, x: Array) -> float:
        """f(X)."""
        return squared_norm(x) / 2 + self.penalty(x)

    def conjugate(self, z: Array) -> float:
        """f*(Z)."""
        x = self.prox(z)
        return inner(z, x) - self.value(x)

    def bregman(self, x: Array, z: Array, y: Array, penalty: float | None = None) -> float:
        """D(X, Y) at the subgradient Z, where X = prox(Z). `penalty` is h(Y), if the caller has it already."""
        at_y = self.penalty(y) if penalty is None else penalty
        gap = at_y - self._penalty_at_prox(x, z) - inner(z - x, y - x)
        # Near Y the gap's terms cancel. What rounding leaves, of either sign, would dwarf the true distance.
        rounding = 8 * float(np.finfo(np.result_type(x, np.float32)).eps) * abs(at_y)
        return squared_distance(x, y) / 2 + (0.0 if gap < rounding else gap)

    def _penalty_at_prox(self, x: Array, z: Array) -> float:
        return self.penalty(x)


class Norm(Prior):
    """A prior whose h is λ times a norm."""

    def __init__(self, lam: float) -> None:
        self.lam: float = PARAMETERS["lam"].check(lam)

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
