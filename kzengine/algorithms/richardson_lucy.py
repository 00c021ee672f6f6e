"""Richardson (1972) and Lucy (1974), with momentum (Biggs and Andrews, 1997).

    Y ← X + momentum (X − the X before)
    X ← Y (1 + t Hᵀ((B − H Y) / H Y) / Hᵀ1)

It is the paper's method with the entropy's Bregman distance in place of the Euclidean
one. Its steps multiply X, so X stays positive. They weigh each constraint by its
photon noise, and keep the flux.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kzengine.runtime.arrays import Array

_LEAST_KEPT = np.float32(0.1)  # of X: momentum may not take it to zero, where it stays


@dataclass
class RichardsonLucy:
    x: Array
    """The iterate. A step replaces it, and never changes it."""
    misfit: Callable[[Array], Array]
    """Gives (B − H Y) / H Y, with 0 wherever there is no constraint."""
    spread_back: Callable[[Array], Array]
    """Gives Hᵀ of that, over Hᵀ1."""
    floor: Array | float = 0.0
    ceiling: float = np.inf
    is_geometric: bool = False
    """Whether momentum repeats the last factor, which is kinder to a wrong model."""
    _previous: Array | None = None

    def step(self, momentum: float = 0.0, stepsize: float = 1.0) -> Array:
        ahead = self.x
        if momentum and self._previous is not None and self.is_geometric:
            growth = (self.x / self._previous).clip(0.5, 1.5) - 1
            ahead = self.x * (1 + np.float32(momentum) * growth)
        elif momentum and self._previous is not None:
            ahead = self.x - self._previous
            ahead *= np.float32(momentum)
            ahead += self.x
            np.maximum(ahead, _LEAST_KEPT * self.x, out=ahead)
        factor = self.spread_back(self.misfit(ahead))
        factor *= np.float32(stepsize)
        factor += 1
        factor *= ahead
        self._previous = self.x
        self.x = factor.clip(self.floor, self.ceiling, out=factor)
        return self.x

    def after(self, steps: int, momentum: float = 0.0, stepsize: float = 1.0) -> Array:
        """Return the iterate so many steps on."""
        for _ in range(steps):
            self.step(momentum, stepsize)
        return self.x
