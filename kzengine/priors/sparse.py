"""Sparsity priors: the ℓ1 norm of X, or of an orthogonal transform of X."""

from collections.abc import Callable

import numpy as np

from kzengine.priors.base import Norm
from kzengine.runtime.arrays import Array, squared_distance, squared_norm


def soft_threshold(z: Array, lam: float) -> Array:
    """Return sign(Z) max(|Z| − λ, 0), the prox of λ‖·‖₁."""
    return z - np.clip(z, -lam, lam)


class L1(Norm):
    """h(X) = λ‖X‖₁. Its prox is the soft threshold sign(Z) max(|Z| − λ, 0).

    Parameters
    ----------
    lam : float
        The weight λ, at least 0, in the units of X.
    """

    _norm = "‖X‖₁"

    def penalty(self, x: Array) -> float:
        return self.lam * float(np.abs(x).sum())

    def prox(self, z: Array) -> Array:
        return soft_threshold(z, self.lam)

    def _subgradient(self, x: Array) -> Array:
        return x + self.lam * np.sign(x)


class TransformL1(Norm):
    """h(X) = λ‖UX‖₁ for an orthogonal U, given as a function and its inverse. Its prox
    is Uᵀ soft(UZ).

    Parameters
    ----------
    lam : float
        The weight λ, at least 0, in the units of X.
    transform : callable
        Applies U to an array shaped like X.
    inverse : callable
        Applies Uᵀ.
    """

    _norm = "‖UX‖₁"

    def __init__(
        self,
        lam: float,
        transform: Callable[[Array], Array],
        inverse: Callable[[Array], Array],
    ) -> None:
        super().__init__(lam)
        self._transform = transform
        self._inverse = inverse
        self._checked = False

    def penalty(self, x: Array) -> float:
        return self.lam * float(np.abs(self._transform(x)).sum())

    def prox(self, z: Array) -> Array:
        if not self._checked:
            self._check_orthogonal(z.shape)
        return self._inverse(soft_threshold(self._transform(z), self.lam))

    def _subgradient(self, x: Array) -> Array:
        return x + self.lam * self._inverse(np.sign(self._transform(x)))

    def _check_orthogonal(self, shape: tuple[int, ...]) -> None:
        """Test on a random array that U keeps the norm, and that the inverse undoes U."""
        probe = np.random.default_rng(0).standard_normal(shape)
        transformed = self._transform(probe)
        energy = squared_norm(probe)
        if (
            abs(squared_norm(transformed) - energy) > 1e-5 * energy
            or squared_distance(self._inverse(transformed), probe) > 1e-10 * energy
        ):
            raise ValueError("transform must be orthogonal, and inverse must undo it")
        self._checked = True
